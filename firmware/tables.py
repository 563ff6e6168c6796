"""Tables: the memories and settings that an image fills, each declared once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from amaranth.hdl import Shape
from amaranth.lib import data
from numpy.typing import ArrayLike, NDArray

#: The widest entry that the loader assembles.
ENTRY_BITS = 96
#: Width of an entry's index within its table.
INDEX_BITS = 16

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Table:
    """A list of entries with named fields. A block's settings are a table of one entry."""

    name: str
    #: Names the table in an image and on the wire, from 0 to 255.
    number: int
    fields: tuple[tuple[str, Shape], ...]

    @classmethod
    def declare(cls, name: str, number: int, /, **fields: Any) -> "Table":
        """Declare a table from its fields' shapes, lowest bits first."""
        table = cls(name, number, tuple((key, Shape.cast(value)) for key, value in fields.items()))
        if table.layout.size > ENTRY_BITS:
            raise ValueError(f"an entry of {name} is wider than {ENTRY_BITS} bits")
        return table

    @property
    def layout(self) -> data.StructLayout:
        return data.StructLayout(dict(self.fields))

    def bank(self, index: int) -> "Table":
        """One of several memories that share this table's fields, such as one lane's."""
        return replace(self, name=f"{self.name}_{index}", number=self.number + index)

    def pack(self, **columns: ArrayLike) -> tuple[int, ...]:
        """Entries from one column, or one value, for each field."""
        if set(columns) != {key for key, _ in self.fields}:
            raise ValueError(f"{self.name} needs exactly {[key for key, _ in self.fields]}")
        values = np.broadcast_arrays(*(np.atleast_1d(columns[key]) for key, _ in self.fields))
        entries = np.zeros(len(values[0]), dtype=object)
        offset = 0
        for (key, shape), column in zip(self.fields, values, strict=True):
            low = -(1 << shape.width - 1) if shape.signed else 0
            whole = column.astype(np.int64)
            if np.any((whole != column) | (whole < low) | (whole >= low + (1 << shape.width))):
                raise ValueError(f"{self.name}.{key} does not fit {shape!r}")
            entries |= (whole & (1 << shape.width) - 1).astype(object) << offset
            offset += shape.width
        return tuple(entries)

    def unpack(self, entries: tuple[int, ...]) -> dict[str, Integers]:
        """One column for each field."""
        remaining = np.array(entries, dtype=object)
        columns = {}
        for key, shape in self.fields:
            column = (remaining & (1 << shape.width) - 1).astype(np.int64)
            columns[key] = column - (column >> shape.width - 1 << shape.width) * shape.signed
            remaining = remaining >> shape.width
        return columns

    def settings(self, contents: "Contents") -> Any:
        """The fields of a one-entry table as attributes. An absent table is all zeros."""
        columns = self.unpack(contents.get(self.number, (0,)))
        return SimpleNamespace(**{key: int(column[0]) for key, column in columns.items()})


#: The entries of each table, by the table's number: what an image holds.
Contents = Mapping[int, tuple[int, ...]]
