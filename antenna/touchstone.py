"""Touchstone files, through scikit-rf."""

import io
import warnings
from pathlib import Path

import numpy as np

from antenna.errors import InputError
from antenna.files import read_text
from antenna.geometry import Complexes, Reals

#: A file's frequency within this ratio counts as the one wanted.
_SAME_FREQUENCY = 1e-6


def read_touchstone(path: Path, line_ohm: float | None = None) -> tuple[Reals, Complexes]:
    """Ascending frequencies and the S matrix at each, referred to `line_ohm` if it is given."""
    try:
        from skrf.io.touchstone import Touchstone
        from skrf.network import renormalize_s
    except ImportError:
        raise InputError(
            f"{path} needs scikit-rf: install it with pip install 'rebeam[calibrate]'"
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


def neighbours(
    path: Path, frequencies: Reals, wanted: float | None, setting: str
) -> tuple[int, int, float]:
    """The points below and above `wanted`, and the upper one's share. `setting` chooses it."""
    low, high = frequencies[0], frequencies[-1]
    span = f"{low / 1e6:g} MHz" if low == high else f"{low / 1e6:g} to {high / 1e6:g} MHz"
    if wanted is None:
        if low != high:
            raise InputError(f"{path} covers {span}: choose with {setting}")
        return 0, 0, 0
    if not low * (1 - _SAME_FREQUENCY) <= wanted <= high * (1 + _SAME_FREQUENCY):
        raise InputError(f"{path} covers {span}, and the array works at {wanted / 1e6:g} MHz")
    place = float(np.interp(wanted, frequencies, np.arange(len(frequencies))))
    return int(np.floor(place)), int(np.ceil(place)), place % 1
