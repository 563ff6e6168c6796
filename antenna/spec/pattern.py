"""The `[pattern]` section: the directions over which a pattern is judged."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from antenna.spec.section import Section


class Cut(Section):
    """A cone of constant theta, or a half circle through the z axis at constant phi."""

    theta: float | None = Field(None, gt=0, lt=180)
    phi: float | None = Field(None, ge=-360, le=360)

    @property
    def label(self) -> str:
        return f"phi = {self.phi:g}" if self.theta is None else f"theta = {self.theta:g}"

    @model_validator(mode="after")
    def _one_angle(self) -> Self:
        if (self.theta is None) == (self.phi is None):
            raise ValueError("a cut fixes one angle: write { theta = 90 } or { phi = 0 }")
        return self


Cuts = Annotated[tuple[Cut, ...], Field(min_length=1, max_length=360)]


class Pattern(Section):
    #: Left out of the file, the loader derives them from the layout.
    cuts: Literal["hemisphere"] | Cuts = "hemisphere"
    step_deg: float = Field(1.0, ge=1e-4, le=90)
