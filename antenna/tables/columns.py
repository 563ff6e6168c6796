"""The columns that a caller asks for, and the headings and units that people give them."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from antenna.geometry import Reals

Kind = Literal["number", "integer", "length", "angle", "level", "amplitude", "flag", "text"]


@dataclass(frozen=True)
class Column:
    """A wanted column. Its heading may have any letter case and carry a unit.

    The kind says how values come back: a `length` in metres, or as written where the heading has
    no unit; an `angle` in degrees; a `level` in dB; an `amplitude` as a linear ratio.
    """

    name: str
    kind: Kind = "number"
    aliases: tuple[str, ...] = ()
    required: bool = False

    def unit_in(self, heading: str) -> str | None:
        """What follows this column's name in a heading; None if it names something else."""
        found, units = words(heading), UNITS.get(self.kind, {})
        for name in (self.name, *self.aliases):
            stem = words(name)
            if len(stem) > 1 and stem[-1] in units:
                stem = stem[:-1]
            rest = [word for word in found if word not in _FILLERS or word in stem]
            if rest[: len(stem)] == stem or rest[:1] == ["".join(stem)]:
                unit = "".join(rest[len(stem) if rest[: len(stem)] == stem else 1 :])
                if not unit or unit in units or re.search(r"[(\[]", heading):
                    return unit
            if len(found) == 1 and (unit := found[0].removeprefix("".join(stem))) in units:
                if unit != found[0]:
                    return unit
        return None


@dataclass(frozen=True)
class Unit:
    #: The unit that `convert` gives.
    base: str
    convert: Callable[[Reals], Reals] = np.asarray


def _metres(size: float) -> Unit:
    return Unit("m", lambda values: values * size)


def _spelled(spellings: dict[str, Unit]) -> dict[str, Unit]:
    return {word: unit for names, unit in spellings.items() for word in names.split(" ")}


_DECIBELS = "db dbi dbm dbw dbc dbv dbuv dbr"
_LINEAR = "lin linear v vm volt volts"
UNITS: dict[str, dict[str, Unit]] = {
    "length": _spelled(
        {
            " wl λ lambda wavelength wavelengths": Unit(""),
            "m metre metres meter meters": Unit("m"),
            "cm": _metres(1e-2),
            "mm millimetre millimetres millimeter millimeters": _metres(1e-3),
            "um μm": _metres(1e-6),
            "km": _metres(1e3),
            "in inch inches": _metres(0.0254),
            "mil mils": _metres(0.0254e-3),
            "ft foot feet": _metres(0.3048),
        }
    ),
    "angle": _spelled(
        {" deg degs degree degrees": Unit("deg"), "rad radian radians": Unit("deg", np.degrees)}
    ),
    "level": _spelled(
        {
            f" {_DECIBELS}": Unit("db"),
            _LINEAR: Unit("db", lambda values: 20 * np.log10(np.maximum(values, 1e-15))),
        }
    ),
    "amplitude": _spelled(
        {f" {_LINEAR}": Unit(""), _DECIBELS: Unit("", lambda values: 10 ** (values / 20))}
    ),
}
_FILLERS = {"pos", "position", "coord", "coordinate", "angle"}
_SYMBOLS = {"°": " deg ", "º": " deg ", "θ": "theta", "φ": "phi", "ϕ": "phi"}


def words(heading: str) -> list[str]:
    """The words of a heading, such as ["x", "mm"] for "X (mm)", "x_mm" or "x in mm"."""
    text = heading.casefold()
    for symbol, word in _SYMBOLS.items():
        text = text.replace(symbol, word)
    found = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text))
    return [word for word in found[:-1] if word != "in"] + found[-1:]
