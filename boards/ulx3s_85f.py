"""Radiona ULX3S with the ECP5-85F: the same circuit board as the 25F."""

from dataclasses import replace

from boards import ulx3s_25f
from boards.board import Chip
from firmware.capacity import Capacity

BOARD = replace(
    ulx3s_25f.BOARD,
    name="ulx3s-85f",
    title="Radiona ULX3S 85F",
    capacity=Capacity(
        channels=1024,
        directions=8192,
        lanes=16,
        genes=16384,
        description_bytes=16384,
        table_words=12288,
        network_weights=16384,
        linear=1,
        stages=("ga", "refine", "descent", "polish", "table", "network", "chc", "pso"),
    ),
    clock_hz=75_000_000,
    chip=Chip(
        family="ECP5",
        device="LFE5U-85F-6BG381C",
        logic=83_640,
        ram_blocks=208,
        ram_kind="DP16KD",
        multipliers=156,
    ),
)
