"""Where the elements stand and which channel drives each: from a grid or from a table."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from antenna import limits
from antenna.errors import InputError
from antenna.geometry import SPEED_OF_LIGHT, Flags, Integers, Reals
from antenna.spec.layout import Layout
from antenna.tables import Column, Table, read_table
from antenna.tables.columns import UNITS

_WEIGHT_COLUMNS = (
    Column("element", "text", aliases=("element_id", "element_no", "element_nr", "element_number")),
    Column("amplitude", "amplitude", aliases=("amp", "magnitude", "mag", "weight_mag", "weight")),
    Column("phase_deg", "angle", aliases=("weight_phase",)),
    Column("weight_real", aliases=("real", "re")),
    Column("weight_imag", aliases=("imag", "im")),
)
_LAYOUT_COLUMNS = (
    Column("x", "length", aliases=("east", "easting"), required=True),
    Column("y", "length", aliases=("north", "northing")),
    Column("z", "length", aliases=("up", "height")),
    *_WEIGHT_COLUMNS,
    Column("failed", "flag", aliases=("fail", "dead")),
    Column("group", "text", aliases=("subarray",)),
)


@dataclass(frozen=True, eq=False)
class Placement:
    """One row an element, as the user gave it."""

    coordinates: Reals
    wavelengths_per_unit: float
    channel_of: Integers
    amplitude: Reals | None = None
    phase_deg: Reals | None = None
    failed: Flags | None = None

    @property
    def positions(self) -> Reals:
        return self.coordinates * self.wavelengths_per_unit

    @cached_property
    def centres(self) -> Reals:
        sums = [np.bincount(self.channel_of, axis) for axis in self.positions.T]
        return np.stack(sums, axis=1) / np.bincount(self.channel_of)[:, None]


def grid_placement(layout: Layout) -> Placement:
    assert layout.grid and layout.spacing
    columns, rows = layout.grid
    row, column = np.divmod(np.arange(columns * rows), columns)
    named = {None: (1, 1), "row": (columns, 1), "column": (1, rows)}
    wide, high = layout.group if isinstance(layout.group, tuple) else named[layout.group]
    coordinates = np.stack([column, row, 0 * row], axis=1) * [*layout.spacing, 0.0]
    return Placement(coordinates, 1.0, row // high * (columns // wide) + column // wide)


def table_placement(path: Path, layout: Layout, frequency_hz: float | None) -> Placement:
    table = _in_order(read_table(path, _LAYOUT_COLUMNS, limits.ELEMENTS, layout.columns), "element")
    coordinates = np.stack([table.get(axis, np.zeros(len(table))) for axis in "xyz"], axis=1)
    _refuse_twins(table, coordinates)
    return Placement(
        coordinates,
        _wavelengths_per_unit(table, layout.unit, frequency_hz),
        _channels(table) if "group" in table else np.arange(len(table)),
        *_weights(table),
        table.get("failed"),
    )


def read_weights(path: Path) -> tuple[Reals | None, Reals | None]:
    """The amplitudes and the phases in degrees of a table with one row a channel."""
    table = read_table(path, (*_WEIGHT_COLUMNS, Column("channel", "text")), limits.ELEMENTS)
    amplitude, phase_deg = _weights(
        _in_order(table, "channel" if "channel" in table else "element")
    )
    if amplitude is None and phase_deg is None:
        raise InputError(f"{path} has neither an amplitude nor a phase_deg column")
    return amplitude, phase_deg


def _in_order(table: Table, key: str) -> Table:
    """Rows numbered 1 to N keep their numbers, however a spreadsheet has sorted them since."""
    try:
        numbers = table[key].astype(float)
    except (KeyError, ValueError):
        return table
    order = np.argsort(numbers)
    if not np.array_equal(numbers[order], np.arange(len(table)) + 1):
        return table
    columns = {name: values[order] for name, values in table.columns.items()}
    return replace(table, columns=columns, lines=table.lines[order])


def _wavelengths_per_unit(table: Table, stated: str | None, frequency_hz: float | None) -> float:
    units = {table.units[axis] for axis in "xyz" if axis in table}
    if len(units) > 1:
        raise InputError(
            f"{table.source}: give each of x, y and z a unit of the same kind, or none"
        )
    scale, unit = 1.0, units.pop()
    if stated and unit:
        raise InputError(f"layout.unit: the header of {table.source} already gives the unit")
    if stated:
        meant = UNITS["length"][stated]
        scale, unit = float(meant.convert(np.ones(1))[0]), meant.base
    if unit != "m":
        return scale
    if frequency_hz is None:
        raise InputError(f"{table.source} has lengths with a unit, so frequency_hz is needed")
    return scale * frequency_hz / SPEED_OF_LIGHT


def _weights(table: Table) -> tuple[Reals | None, Reals | None]:
    amplitude, phase_deg = table.get("amplitude"), table.get("phase_deg")
    if "weight_real" not in table and "weight_imag" not in table:
        return amplitude, phase_deg
    if "weight_real" not in table or "weight_imag" not in table:
        raise InputError(f"{table.source} needs both weight_real and weight_imag, or neither")
    weights = table["weight_real"] + 1j * table["weight_imag"]
    polar = np.abs(weights) if amplitude is None else amplitude
    polar = polar * np.exp(1j * (np.angle(weights) if phase_deg is None else np.radians(phase_deg)))
    # A spreadsheet rounds the two forms apart by less than this. An edit to just one does more.
    for row in np.flatnonzero(np.abs(polar - weights) > 0.02 * np.abs(weights).max())[:1]:
        raise InputError(
            f"{table.where(row)}: the real and imaginary parts disagree with the amplitude and "
            "phase; remove one pair of columns"
        )
    return np.abs(weights), np.angle(weights, deg=True)


def _refuse_twins(table: Table, coordinates: Reals) -> None:
    _, first, inverse = np.unique(coordinates, axis=0, return_index=True, return_inverse=True)
    original = first[inverse.ravel()]
    for row in np.flatnonzero(original != np.arange(len(table)))[:1]:
        axes = ", ".join(axis for axis in "xyz" if axis in table)
        raise InputError(
            f"{table.where(row)}: this element has the same {axes} as the one on line "
            f"{table.lines[original[row]]}"
        )


def _channels(table: Table) -> Integers:
    """Numbered groups become channels in rising order, and named ones in order of appearance."""
    labels = table["group"]
    for row in np.flatnonzero(labels == "")[:1]:
        raise InputError(f"{table.where(row)}: group is empty")
    try:
        return np.unique(labels.astype(float), return_inverse=True)[1]
    except ValueError:
        pass
    names = [" ".join(unicodedata.normalize("NFC", label).casefold().split()) for label in labels]
    for row, name in enumerate(names):
        if re.search(r"[\x00-\x1f\x7f-\x9f\u200b\ufffd]", name):
            raise InputError(f"{table.where(row)}: the group {name!r} has a stray character")
    order: dict[str, int] = {}
    return np.array([order.setdefault(name, len(order)) for name in names])
