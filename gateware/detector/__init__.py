"""The comparator-bank detector: which channels have failed."""

from gateware.detector.detector import Detector
from gateware.detector.interface import COMMAND, pins_signature

__all__ = ["COMMAND", "Detector", "pins_signature"]
