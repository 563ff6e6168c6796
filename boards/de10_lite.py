"""Terasic DE10-Lite."""

from boards.board import Board, Chip, Pinout
from boards.platforms import header_pins, read_pinout
from firmware.capacity import Capacity


def _pinout() -> Pinout:
    from amaranth_boards.de10_lite import DE10LitePlatform

    platform = DE10LitePlatform()
    # The platform leaves the header's power pins out, so these are the board's signal names.
    header = {
        f"{name}[{index}]": ball
        for name, number in (("GPIO", 0), ("ARDUINO_IO", 5))
        for index, ball in enumerate(header_pins(platform, ("gpio", number)).values())
        if ball != "F16"  # the Arduino header's reset
    }
    return read_pinout(platform, header, uart=("GPIO[0]", "GPIO[1]"))


BOARD = Board(
    name="de10-lite",
    title="Terasic DE10-Lite",
    capacity=Capacity(
        channels=512,
        directions=4096,
        lanes=16,
        genes=8192,
        description_bytes=8192,
        table_words=8192,
    ),
    clock_hz=50_000_000,
    chip=Chip(
        family="MAX 10",
        device="10M50DAF484C7G",
        logic=49_760,
        ram_blocks=182,
        ram_kind="M9K",
        multipliers=144,
        quartus="Quartus Prime Lite",
        # In any other mode a MAX 10 cannot start with tables in its block RAM.
        settings=(("INTERNAL_FLASH_UPDATE_MODE", "SINGLE IMAGE WITH ERAM"),),
    ),
    pinout=_pinout,
)
