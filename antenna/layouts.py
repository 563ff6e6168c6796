"""Where the elements stand and which channel drives each: from a grid or from a table."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from antenna import limits
from antenna.errors import InputError
from antenna.geometry import SPEED_OF_LIGHT, Flags, Integers, Reals
from antenna.spec.layout import Layout
from antenna.tables import Column, Table, read_table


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


_COLUMNS = (
    Column("x", "length", aliases=("east", "easting"), required=True),
    Column("y", "length", aliases=("north", "northing")),
    Column("z", "length", aliases=("up", "height")),
    Column("amplitude", "amplitude", aliases=("amp", "magnitude", "mag", "weight_mag")),
    Column("phase_deg", "angle", aliases=("phase", "weight_phase")),
    Column("failed", "flag", aliases=("fail", "dead")),
    Column("group", "text", aliases=("subarray",)),
)


def table_placement(path: Path, frequency_hz: float | None) -> Placement:
    table = read_table(path, _COLUMNS, max_rows=limits.ELEMENTS)
    count = len(table)
    in_metres = {table.units[axis] == "m" for axis in "xyz" if axis in table}
    if len(in_metres) > 1:
        raise InputError(f"{path}: some of x, y and z have a unit and some have none")
    scale = 1.0
    if in_metres == {True}:
        if frequency_hz is None:
            raise InputError(f"{path} gives lengths with a unit, so frequency_hz is needed")
        scale = frequency_hz / SPEED_OF_LIGHT
    coordinates = np.stack([table.get(axis, np.zeros(count)) for axis in "xyz"], axis=1)
    _refuse_twins(table, coordinates)
    return Placement(
        coordinates,
        scale,
        _channels(table) if "group" in table else np.arange(count),
        table.get("amplitude"),
        table.get("phase_deg"),
        table.get("failed"),
    )


def _refuse_twins(table: Table, coordinates: Reals) -> None:
    _, first, inverse = np.unique(coordinates, axis=0, return_index=True, return_inverse=True)
    original = first[inverse.ravel()]
    for row in np.flatnonzero(original != np.arange(len(table)))[:1]:
        raise InputError(
            f"{table.where(row)}: this element stands where the one on line "
            f"{table.lines[original[row]]} does"
        )


def _channels(table: Table) -> Integers:
    """Numbered groups become channels in rising order, and named ones in order of appearance."""
    labels = table["group"]
    try:
        return np.unique(labels.astype(float), return_inverse=True)[1]
    except ValueError:
        order: dict[str, int] = {}
        return np.array([order.setdefault(label.casefold(), len(order)) for label in labels])
