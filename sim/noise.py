"""A bad cable: a port that spoils, drops, doubles and cuts off bytes."""

import random
from typing import Any

FAULTS = ("spoil", "drop", "double", "cut")


class NoisyPort:
    """Wraps a virtual board's port. The rates are faults a byte, and may be changed at any time.

    A cut loses the rest of the frame that it falls in, delimiter and all.
    """

    def __init__(self, port: Any, seed: int, faults: tuple[str, ...] = FAULTS) -> None:
        self.to_device = self.to_host = 0.0
        #: Faults so far.
        self.count = 0
        self.monotonic, self.sleep, self.close = port.monotonic, port.sleep, port.close
        self.timeout = port.timeout
        self._port, self._faults, self._random = port, faults, random.Random(seed)
        self._cutting = {"to_device": False, "to_host": False}

    @property
    def in_waiting(self) -> int:
        return int(self._port.in_waiting)

    def write(self, data: bytes) -> int:
        self._port.write(self._damaged(data, "to_device"))
        return len(data)

    def read(self, size: int) -> bytes:
        """May give fewer bytes than `size` early, or more."""
        self._port.timeout = self.timeout
        return self._damaged(self._port.read(size), "to_host")

    def _damaged(self, data: bytes, direction: str) -> bytes:
        rate, passed = getattr(self, direction), bytearray()
        for byte in data:
            fault = self._random.choice(self._faults) if self._random.random() < rate else None
            self.count += fault is not None
            if fault == "cut" or self._cutting[direction]:
                self._cutting[direction] = byte != 0
            elif fault == "spoil":
                passed.append(byte ^ self._random.randrange(1, 256))
            elif fault != "drop":
                passed += bytes([byte]) * (2 if fault == "double" else 1)
        return bytes(passed)
