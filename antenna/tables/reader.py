"""Finds a table's header, and reads the wanted columns beneath it."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from antenna import limits
from antenna.errors import InputError
from antenna.files import read_text
from antenna.geometry import Integers
from antenna.tables.columns import UNITS, Column


@dataclass(frozen=True, eq=False)
class Table:
    """The wanted columns that a file has, by name. Its length is the number of rows."""

    source: str
    columns: dict[str, NDArray[Any]]
    #: For a length: "m", or "" where the heading has no unit.
    units: dict[str, str]
    #: The line of the file on which each row stands, from 1.
    lines: Integers

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def get(self, name: str, default: Any = None) -> Any:
        return self.columns.get(name, default)

    def where(self, row: int | np.integer[Any]) -> str:
        """The file and line of a row, to begin a message with."""
        return f"{self.source}, line {self.lines[row]}"


def read_table(
    path: str | Path, wanted: Sequence[Column], max_rows: int = limits.TABLE_ROWS
) -> Table:
    header, *rows = csv.reader(read_text(path).splitlines())
    if len(rows) > max_rows:
        raise InputError(f"{path} has more rows than the limit of {max_rows:,}")
    columns, units = {}, {}
    for column in wanted:
        for index, heading in enumerate(header):
            if (unit := column.unit_in(heading)) is not None:
                values = np.array([row[index] for row in rows])
                if column.kind != "text":
                    kinds = {"flag": bool, "integer": int}
                    values = values.astype(float).astype(kinds.get(column.kind, float))
                if column.kind in UNITS:
                    values = UNITS[column.kind][unit].convert(values)
                    units[column.name] = UNITS[column.kind][unit].base
                columns[column.name] = values
        if column.required and column.name not in columns:
            raise InputError(f"{path} has no column {column.name}")
    return Table(str(path), columns, units, np.arange(len(rows)) + 2)
