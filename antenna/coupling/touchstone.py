"""An array's S matrix from a Touchstone file."""

import io
import warnings
from pathlib import Path

import numpy as np

from antenna.errors import InputError
from antenna.files import read_text
from antenna.geometry import Complexes, Reals

#: A passive network's gain is at most 1. This leaves room for a network analyser's errors.
_MOST_GAIN = 1.1
#: A file's frequency within this ratio counts as the array's.
_SAME_FREQUENCY = 1e-6


def read_scattering(
    path: Path, ports: int, frequency_hz: float | None, line_ohm: float | None
) -> Complexes:
    """S at `frequency_hz`, referred to `line_ohm` or else to the file's own impedance."""
    frequencies, matrices = _read(path, line_ohm)
    if matrices.shape[1] != ports:
        raise InputError(
            f"{path} has {matrices.shape[1]} ports, and the array has {ports} elements"
        )
    matrix = _interpolate(path, frequencies, matrices, frequency_hz)
    if not np.isfinite(matrix).all():
        raise InputError(f"{path} holds values that are not finite")
    if (gain := np.linalg.norm(matrix, 2)) > _MOST_GAIN:
        raise InputError(
            f"{path} is not a passive network: it has a gain of {gain:.3g}. "
            "Check the number format (DB, MA or RI) on its # line"
        )
    return matrix


def _read(path: Path, line_ohm: float | None) -> tuple[Reals, Complexes]:
    try:
        from skrf.io.touchstone import Touchstone
        from skrf.network import renormalize_s
    except ImportError:
        raise InputError(
            "coupling.file needs scikit-rf: install it with pip install 'rebeam[calibrate]'"
        ) from None
    # The parser is given text, since skrf.Network would first try the file as a pickle.
    text = io.StringIO(read_text(path))
    text.name = path.name
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parsed = Touchstone(text)
            frequencies, matrices = parsed.get_sparameter_arrays()
            if line_ohm is not None and len(frequencies):
                matrices = renormalize_s(matrices, parsed.z0, line_ohm)
    except Exception as error:  # the parser raises whatever a damaged file makes it trip over
        raise InputError(f"{path} is not a Touchstone file that can be read: {error}") from None
    if not len(frequencies):
        raise InputError(f"{path} holds no S-parameters")
    order = np.argsort(frequencies)
    return frequencies[order], matrices[order]


def _interpolate(
    path: Path, frequencies: Reals, matrices: Complexes, wanted: float | None
) -> Complexes:
    low, high = frequencies[0], frequencies[-1]
    span = f"{low / 1e6:g} MHz" if low == high else f"{low / 1e6:g} to {high / 1e6:g} MHz"
    if wanted is None:
        if low != high:
            raise InputError(f"{path} covers {span}: choose with frequency_hz in the array file")
        return matrices[0]
    if not low * (1 - _SAME_FREQUENCY) <= wanted <= high * (1 + _SAME_FREQUENCY):
        raise InputError(f"{path} covers {span}, and the array works at {wanted / 1e6:g} MHz")
    place = float(np.interp(wanted, frequencies, np.arange(len(frequencies))))
    below, above, share = int(np.floor(place)), int(np.ceil(place)), place % 1
    return (1 - share) * matrices[below] + share * matrices[above]
