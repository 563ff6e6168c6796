"""The `[layout]` section: where the elements stand, and which of them share a channel."""

from typing import Any, Literal, Self

from pydantic import Field, PositiveFloat, PositiveInt, field_validator, model_validator

from antenna import limits
from antenna.spec.section import Section


class Layout(Section):
    grid: tuple[PositiveInt, PositiveInt] | None = None
    #: Along x and y. One number in the file stands for both.
    spacing: tuple[PositiveFloat, PositiveFloat] | None = None
    file: str | None = Field(None, min_length=1)
    #: The headings of a file that has no header row.
    columns: tuple[str, ...] | None = Field(None, min_length=1)
    #: The unit of x, y and z where their headings have none.
    unit: Literal["m", "cm", "mm", "in", "ft"] | None = None
    group: Literal["row", "column"] | tuple[PositiveInt, PositiveInt] | None = None

    @field_validator("spacing", mode="before")
    @classmethod
    def _both_axes(cls, value: Any) -> Any:
        return (value, value) if type(value) in (int, float, str) else value

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.grid is None) == (self.file is None):
            raise ValueError("give either grid = [columns, rows] or file, and not both")
        if self.grid is None:
            if self.spacing or self.group:
                raise ValueError(
                    "spacing and group belong to a grid; a table has x, y, z and group columns"
                )
            return self
        if self.columns or self.unit:
            raise ValueError("columns and unit belong to a file; a grid is spaced in wavelengths")
        columns, rows = self.grid
        if columns * rows > limits.ELEMENTS:
            raise ValueError(
                f"{columns * rows:,} elements are past the limit of {limits.ELEMENTS:,}"
            )
        if self.spacing is None:
            raise ValueError("a grid needs a spacing, in wavelengths")
        if isinstance(self.group, tuple) and (columns % self.group[0] or rows % self.group[1]):
            raise ValueError(f"tiles of {list(self.group)} do not fill a grid of {list(self.grid)}")
        return self
