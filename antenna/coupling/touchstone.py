"""An array's S matrix from a Touchstone file."""

from pathlib import Path

import numpy as np

from antenna.errors import InputError
from antenna.geometry import Complexes
from antenna.touchstone import neighbours, read_touchstone

#: A passive network's gain is at most 1. This leaves room for a network analyser's errors.
_MOST_GAIN = 1.1


def read_scattering(
    path: Path, ports: int, frequency_hz: float | None, line_ohm: float | None
) -> Complexes:
    """S at `frequency_hz`, referred to `line_ohm` or else to the file's own impedance."""
    frequencies, matrices = read_touchstone(path, line_ohm)
    if matrices.shape[1] != ports:
        raise InputError(
            f"{path} has {matrices.shape[1]} ports, and the array has {ports} elements"
        )
    setting = "frequency_hz in the array file"
    below, above, share = neighbours(path, frequencies, frequency_hz, setting)
    matrix = (1 - share) * matrices[below] + share * matrices[above]
    if not np.isfinite(matrix).all():
        raise InputError(f"{path} holds values that are not finite")
    if (gain := np.linalg.norm(matrix, 2)) > _MOST_GAIN:
        raise InputError(
            f"{path} is not a passive network: it has a gain of {gain:.3g}. "
            "Check the number format (DB, MA or RI) on its # line"
        )
    return matrix
