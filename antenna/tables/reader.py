"""Reads the wanted columns of a table, and refuses what it could misread."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from antenna import limits
from antenna.errors import InputError
from antenna.files import decode, read_bytes
from antenna.geometry import Integers
from antenna.tables.cells import Cell, decimal_mark, looks_numeric, parse
from antenna.tables.columns import UNITS, Column
from antenna.tables.header import Found, bind, with_units
from antenna.tables.text import Row, text_rows
from antenna.tables.workbook import workbook_rows

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|mean|average)\W*", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Table:
    """The wanted columns that a file has, by name. Its length is the number of rows."""

    source: str
    columns: dict[str, NDArray[Any]]
    #: For a length: "m", "wavelength", or "" where the heading has no unit.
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
    path: str | Path,
    wanted: Sequence[Column],
    max_rows: int = limits.TABLE_ROWS,
    headings: Sequence[str] | None = None,
) -> Table:
    """Read text or `.xlsx`. `headings` name the columns of a file that has no header row."""
    source = str(path)
    rows, delimiter = _open(source, wanted, max_rows, headings)
    where = source
    if headings is None:
        number, cells = next(rows)
        headings, where = [str(cell) for cell in cells], f"{source}, line {number}"
    if len(headings) > limits.TABLE_COLUMNS:
        raise InputError(f"{where}: more columns than the limit of {limits.TABLE_COLUMNS}")
    plain_headings = headings
    if first := next(rows, None):
        joined = with_units(headings, [str(cell) for cell in first[1]])
        headings, rows = joined or headings, rows if joined else chain([first], rows)
    found = bind(headings, wanted, where)
    lines, columns = _gather(rows, plain_headings, found, delimiter, max_rows, source)
    if not lines:
        raise InputError(f"{where}: there are no rows beneath this header")
    table = Table(source, {}, {}, np.array(lines))
    numeric = [one.column.kind not in ("text", "flag") for one in found]
    numbers = [cells for cells, is_numeric in zip(columns, numeric, strict=True) if is_numeric]
    mark = decimal_mark(numbers, delimiter == ";", table.where)
    for one, cells in zip(found, columns, strict=True):
        table.columns[one.column.name] = parse(one, cells, mark, table.where)
        if one.column.kind in UNITS:
            table.units[one.column.name] = UNITS[one.column.kind][one.unit].base
    return table


def _open(
    source: str, wanted: Sequence[Column], max_rows: int, headings: Sequence[str] | None
) -> tuple[Iterator[Row], str | None]:
    data = read_bytes(source)
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{source} is an .xls or password-protected workbook: save it as .xlsx")
    if data.startswith(_ZIP):
        return workbook_rows(data, wanted, headings, source), None
    text = decode(data, source)
    if not text.strip():
        raise InputError(f"{source} is empty")
    # Splitting costs memory for every line, so a file far too long is refused before that.
    if text.count("\n") > 2 * max(max_rows, 2**20) + limits.LINES_ABOVE_HEADER:
        raise _too_long(source, max_rows)
    return text_rows(text, wanted, headings, source)


def _too_long(source: str, max_rows: int) -> InputError:
    return InputError(f"{source} has more rows than the limit of {max_rows:,}")


def _gather(
    rows: Iterator[Row],
    headings: Sequence[str],
    found: Sequence[Found],
    delimiter: str | None,
    max_rows: int,
    source: str,
) -> tuple[list[int], list[list[Cell]]]:
    lines: list[int] = []
    columns: list[list[Cell]] = [[] for _ in found]
    named = max((index + 1 for index, heading in enumerate(headings) if heading), default=1)
    # Between spaces an empty cell leaves no trace, and a workbook's rows end where they like.
    needed = named if delimiter == " " else max((one.index + 1 for one in found), default=1)
    footnote = None
    for number, cells in rows:
        if len(cells) < needed or not (
            looks_numeric(cells[0]) and looks_numeric(cells[needed - 1])
        ):
            filled = [cell for cell in cells if cell != ""]
            if not filled or list(cells) == list(headings):
                continue
            if isinstance(filled[0], str) and _SUMMARY.fullmatch(filled[0]):
                raise InputError(f"{source}, line {number}: remove this {filled[0]!r} row")
            if lines and _is_prose(filled, delimiter):
                footnote = footnote or number
                continue
        if footnote:
            raise InputError(
                f"{source}, line {footnote}: there is text amid the rows; start it with # "
                "if it is a comment"
            )
        if len(cells) != named:
            _check_width(cells, named, needed, delimiter, f"{source}, line {number}")
            cells = [*cells, *[""] * needed]
        lines.append(number)
        if len(lines) > max_rows:
            raise _too_long(source, max_rows)
        for one, column in zip(found, columns, strict=True):
            column.append(cells[one.index])
    return lines, columns


def _is_prose(filled: Sequence[Cell], delimiter: str | None) -> bool:
    """Whether a row is a note of several words, such as a spreadsheet has under its table."""
    parts = re.split(r"[\s;,|]+", " ".join(map(str, filled)))
    if delimiter == " ":
        return len(parts) > 1 and not any(map(looks_numeric, parts))
    few_numbers = not looks_numeric(parts[0]) and sum(map(looks_numeric, parts)) < 3
    return len(filled) == 1 and len(parts) > 1 and few_numbers


def _check_width(
    cells: Sequence[Cell], named: int, needed: int, delimiter: str | None, where: str
) -> None:
    if delimiter is None:
        return
    spills = any(cell != "" for cell in cells[named:])
    if spills or len(cells) < needed:
        hint = "; decimal commas need semicolons between columns" * (spills and delimiter == ",")
        raise InputError(f"{where}: {len(cells)} cells under {named} headings{hint}")
