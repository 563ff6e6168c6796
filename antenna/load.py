"""From an array file to an `Array`."""

import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from antenna import limits
from antenna.array import Array
from antenna.calibration.file import Calibration, read_calibration
from antenna.calibration.states import realise
from antenna.elements import ElementPattern, formula
from antenna.errors import InputError
from antenna.files import read_text
from antenna.geometry import unit_vectors
from antenna.layouts import Placement, grid_placement, table_placement
from antenna.spec.file import Spec
from antenna.spec.validation import validate
from antenna.tapers import design_weights


def load_array(path: str | Path) -> Array:
    path = Path(path)
    text = read_text(path, limits.ARRAY_FILE_BYTES)
    try:
        return parse_array({"name": path.stem, **tomllib.loads(text)}, path.parent)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_array(keys: Mapping[str, Any], base_dir: str | Path = ".") -> Array:
    """The array that a file with these keys describes. Its paths start at `base_dir`."""
    spec, base_dir = validate(keys), Path(base_dir)
    if spec.layout.file is None:
        placement = grid_placement(spec.layout)
    else:
        placement = table_placement(base_dir / spec.layout.file, spec.frequency_hz)
    measured = spec.hardware.calibration
    calibration = None if measured is None else read_calibration(base_dir / measured)
    return replace(
        assemble(spec, placement, formula(spec), calibration), base_dir=base_dir.absolute()
    )


def assemble(
    spec: Spec, placement: Placement, element: ElementPattern, calibration: Calibration | None
) -> Array:
    """The array, once every file that it names has been read."""
    beam = unit_vectors(spec.excitation.beam.theta, spec.excitation.beam.phi)
    design, element_feed = design_weights(spec.excitation, placement, beam)
    failed = () if placement.failed is None else np.unique(placement.channel_of[placement.failed])
    return Array(
        name=spec.name,
        spec=spec,
        positions=placement.positions,
        channel_of=placement.channel_of,
        element_feed=element_feed,
        design=design,
        beam=beam,
        failed=tuple(map(int, failed)),
        element=element,
        codes=realise(spec, len(design), calibration).codes,
        calibration=calibration,
        placement=placement,
    )
