"""The virtual board: the whole design, compiled by Verilator and reached only through its pins."""

from firmware.capacity import Capacity
from sim.virtual.board import VirtualBoard
from sim.virtual.verilator import SimulatorMissing

__all__ = ["SMALL", "SimulatorMissing", "VirtualBoard"]

#: A build that compiles and runs quickly, for tests.
SMALL = Capacity(channels=32, directions=512, lanes=2, genes=1024, description_bytes=1024)
