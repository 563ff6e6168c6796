"""What the readers of all formats share: blocks of samples, and rows of numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from antenna.errors import InputError
from antenna.geometry import Reals


@dataclass(frozen=True, eq=False)
class Block:
    """One table of a file, with one entry a direction."""

    frequency_hz: float | None
    theta: Reals
    phi: Reals
    #: Linear in the field, so that 20 log10 of it is in `unit`.
    magnitude: Reals
    unit: str


def number(word: str, line: int) -> float:
    """`line` counts from 0. Columns are apart by spaces, so a comma is a decimal mark."""
    try:
        value = float(word.replace(",", "."))
    except ValueError:
        value = np.nan
    if not value < 1e30:
        raise InputError(f"line {line + 1}: {word!r:.40} is not a number")
    return value


def begins_with_number(line: str) -> bool:
    return line.lstrip().lstrip("+-").lstrip(".")[:1].isdigit()


def numeric_rows(lines: Sequence[str], start: int, width: int, exact: bool = True) -> Reals:
    """The first `width` numbers of each line from `start`, up to the next line of text."""
    values: list[float] = []
    for index in range(start, len(lines)):
        cells = lines[index].split()
        if not cells:
            continue
        if not begins_with_number(cells[0]):
            break
        if len(cells) < width or (exact and len(cells) > width):
            raise InputError(f"line {index + 1}: {len(cells)} values where {width} belong")
        values += [number(cell, index) for cell in cells[:width]]
    return np.array(values).reshape(-1, width)


def from_decibels(level_db: Reals) -> Reals:
    return 10 ** (np.minimum(level_db, 600) / 20)
