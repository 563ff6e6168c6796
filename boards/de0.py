"""Terasic DE0."""

from boards.board import Board, Chip, Pinout
from boards.platforms import header_pins, read_pinout
from firmware.capacity import Capacity


def _pinout() -> Pinout:
    from amaranth_boards.de0 import DE0Platform

    platform = DE0Platform()
    # Pins 1 and 3 of each header are clock inputs, which cannot drive.
    header = {
        f"J{number}.{position}": ball
        for number in (4, 5)
        for position, ball in header_pins(platform, ("j", number)).items()
        if position not in ("1", "3")
    }
    # The board's own UART has RS-232 levels and no connector.
    return read_pinout(platform, header, uart=("J5.39", "J5.40"))


BOARD = Board(
    name="de0",
    title="Terasic DE0",
    capacity=Capacity(channels=128, directions=1536, lanes=6, genes=1024, description_bytes=2048),
    clock_hz=50_000_000,
    chip=Chip(
        family="Cyclone III",
        device="EP3C16F484C6",
        logic=15_408,
        ram_blocks=56,
        ram_kind="M9K",
        multipliers=56,
        quartus="Quartus II 13.1 Web Edition",
    ),
    pinout=_pinout,
)
