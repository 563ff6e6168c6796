"""An array as a few self-contained bytes, which a device keeps for any host that asks.

The bytes are a mark, a version and deflated JSON: the array file's keys, with the contents of
whatever files they name.
"""

import json
import zlib
from dataclasses import fields
from typing import Any

import numpy as np

from antenna import limits
from antenna.array import Array
from antenna.calibration.file import Calibration
from antenna.elements import formula
from antenna.errors import InputError
from antenna.layouts import Placement, grid_placement
from antenna.load import assemble
from antenna.spec.validation import validate

_MARK = b"RA"
VERSION = 1


def describe(array: Array) -> bytes:
    spec = array.spec
    keys = spec.model_dump(mode="json", by_alias=True, exclude_defaults=True)
    record: dict[str, Any] = {"spec": keys}
    if spec.layout.file is not None:
        record["placement"] = _packed(array.placement)
    if array.calibration:
        record["calibration"] = array.calibration.record()
    text = json.dumps(record, separators=(",", ":"), sort_keys=True)
    return _MARK + bytes([VERSION]) + zlib.compress(text.encode(), 9)


def restore(description: bytes) -> Array:
    if len(description) <= len(_MARK) or not description.startswith(_MARK):
        raise InputError("these bytes are not an array's description")
    if (version := description[len(_MARK)]) != VERSION:
        raise InputError(
            f"the array's description has version {version}, and this rebeam reads version "
            f"{VERSION}: load the array again"
        )
    try:
        text = zlib.decompressobj().decompress(
            description[len(_MARK) + 1 :], limits.DATA_FILE_BYTES
        )
        return _array(json.loads(text))
    except (zlib.error, ValueError, LookupError, TypeError) as error:
        raise InputError(f"the array's description is damaged: {error}") from None


def _array(record: dict[str, Any]) -> Array:
    spec = validate(record["spec"])
    if spec.layout.file is None:
        placement = grid_placement(spec.layout)
    else:
        placement = Placement(**_unpacked(record["placement"]))
    calibration = Calibration(**record["calibration"]) if "calibration" in record else None
    return assemble(spec, placement, formula(spec), calibration)


def _packed(source: Any) -> dict[str, Any]:
    """A dataclass of arrays and plain values, in JSON's types."""
    packed = {}
    for member in fields(source):
        value = getattr(source, member.name)
        if np.iscomplexobj(value):
            value = {"real": value.real.tolist(), "imag": value.imag.tolist()}
        packed[member.name] = value.tolist() if isinstance(value, np.ndarray) else value
    return packed


def _unpacked(packed: dict[str, Any]) -> dict[str, Any]:
    def value_of(item: Any) -> Any:
        if isinstance(item, dict):
            return np.array(item["real"]) + 1j * np.array(item["imag"])
        return np.array(item) if isinstance(item, list) else item

    return {name: value_of(item) for name, item in packed.items()}
