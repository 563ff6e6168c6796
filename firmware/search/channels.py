"""What each channel's codes do, and how far they may move, in fixed point."""

from dataclasses import dataclass

import numpy as np

from antenna.array import Array
from antenna.freedom import Freedom
from antenna.geometry import Complexes
from firmware.capacity import CapacityError
from firmware.formats import AMPLITUDE_BITS, ANGLE_BITS, FIELD_BITS, MAGNITUDE_BITS
from firmware.outcomes import CODE_BITS
from firmware.search.radiators import Radiators
from firmware.search.tables import AMPLITUDE_CODES, GAINS, LIMITS, PHASE_CODES
from firmware.tables import Contents, Integers

#: Amplitude units in one unit of field.
_FIELD_UNIT = 4
#: Leaves room for rounding when every channel is at its loudest and all are in phase.
_FIELD_FILL = 0.99


@dataclass(frozen=True, eq=False)
class Channels:
    array: Array
    freedom: Freedom
    #: Units of field that a weight of 1 gives through a feed of 1.
    field_scale: float

    @classmethod
    def of(cls, radiators: Radiators) -> "Channels":
        array = radiators.array
        if max(len(array.codes.amplitude), len(array.codes.phase)) > 1 << CODE_BITS:
            raise CapacityError(f"the gateware takes codes of up to {CODE_BITS} bits")
        freedom = Freedom.of(array)
        levels = np.abs(array.codes.amplitude)
        loudest = np.maximum(levels[freedom.low], levels[freedom.high]) / levels.max()
        full = np.abs(_full_scale(array))
        peak = float((full * loudest) @ np.abs(radiators.feeds).sum(axis=1))
        scale = min(
            _FIELD_FILL * (1 << FIELD_BITS - 1) / peak,
            ((1 << AMPLITUDE_BITS) - 1) / _FIELD_UNIT / full.max(),
        )
        return cls(array, freedom, scale)

    @property
    def descending(self) -> bool:
        levels = np.abs(self.array.codes.amplitude)
        return bool(levels[0] > levels[-1])

    @property
    def gains(self) -> Integers:
        amplitudes = np.abs(_full_scale(self.array)) * self.field_scale * _FIELD_UNIT
        return np.rint(amplitudes).astype(np.int64)

    def contents(self) -> Contents:
        book, freedom = self.array.codes, self.freedom
        return {
            AMPLITUDE_CODES.number: AMPLITUDE_CODES.pack(**polar(book.amplitude)),
            PHASE_CODES.number: PHASE_CODES.pack(**polar(book.phase)),
            GAINS.number: GAINS.pack(amplitude=self.gains, angle=polar(book.channel_gain)["angle"]),
            LIMITS.number: LIMITS.pack(
                amplitude=freedom.design[0],
                phase=freedom.design[1],
                low=freedom.low,
                high=freedom.high,
                turns=freedom.turns,
            ),
        }


def polar(states: Complexes) -> dict[str, Integers]:
    """Magnitudes relative to the largest, and angles."""
    magnitude = np.abs(states) / np.abs(states).max() * ((1 << MAGNITUDE_BITS) - 1)
    angle = np.angle(states) / (2 * np.pi) * (1 << ANGLE_BITS)
    return {
        "magnitude": np.rint(magnitude).astype(np.int64),
        "angle": np.rint(angle).astype(np.int64) % (1 << ANGLE_BITS),
    }


def _full_scale(array: Array) -> Complexes:
    book = array.codes
    return book.channel_gain * book.full_scale * np.abs(book.phase).max()
