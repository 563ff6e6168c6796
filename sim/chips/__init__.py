"""Behavioural models of the RF parts' digital side, which see nothing but the pins."""

from sim.chips.rack import Rack
from sim.chips.serial import ChipError

__all__ = ["ChipError", "Rack"]
