"""Terasic DE2. These pins do not fit the DE2-70 or the DE2-115."""

from boards.board import Board, Chip, Pinout
from firmware.capacity import Capacity

_SWITCHES = "N25 N26 P25 AE14 AF14 AD13 AC13 C13 B13 A13 N1 P1 P2 T7 U3 U4 V1 V2"
_LEDS = "AE23 AF23 AB21 AC22 AD22 AD23 AD21 AC21 AA14 Y13 AA13 AC14 AD15 AE15 AF13 AE13 AE12 AD12"
_GPIO_0 = (
    "D25 J22 E26 E25 F24 F23 J21 J20 F25 F26 N18 P18 G23 G24 K22 G25 H23 H24 "
    "J23 J24 H25 H26 H19 K18 K19 K21 K23 K24 L21 L20 J25 J26 L23 L24 L25 L19"
)
_GPIO_1 = "K25 K26 M22 M23 M19 M20 N20 M21"


def _pinout() -> Pinout:
    return Pinout(
        clock="N2",
        rx="C25",
        tx="B25",
        uart_labels=("RS-232 port", "RS-232 port"),
        header={
            f"GPIO_{number}[{index}]": ball
            for number, balls in enumerate((_GPIO_0, _GPIO_1))
            for index, ball in enumerate(balls.split())
        },
        button="G26",
        button_active_low=True,
        switches=tuple(_SWITCHES.split()),
        leds=tuple(_LEDS.split()),
    )


BOARD = Board(
    name="de2",
    title="Terasic DE2",
    capacity=Capacity(channels=128, directions=1536, lanes=4, genes=1024, description_bytes=2048),
    clock_hz=50_000_000,
    chip=Chip(
        family="Cyclone II",
        device="EP2C35F672C6",
        logic=33_216,
        ram_blocks=105,
        ram_kind="M4K",
        multipliers=35,
        quartus="Quartus II 13.0sp1 Web Edition",
    ),
    pinout=_pinout,
)
