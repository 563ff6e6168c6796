"""The `[goal]` section: what recovery aims for."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from antenna.spec.section import Section

Theta = Annotated[float, Field(ge=-180, le=180)]
Phi = Annotated[float, Field(ge=-360, le=360)]

_KEYS = {
    "match": ("tolerance_db", "floor_db"),
    "sidelobes": ("main_lobe_deg", "max_gain_loss_db", "sidelobe_db"),
    "deviation": ("main_lobe_deg",),
}


class Sector(Section):
    """A range of directions that weighs more or less (`match`) or has a mask (`sidelobes`)."""

    theta: tuple[Theta, Theta] | None = None
    #: Counted upwards, so [350, 10] passes through 0.
    phi: tuple[Phi, Phi] | None = None
    weight: float | None = Field(None, ge=0, le=1e6)
    level_db: float | None = Field(None, ge=-150, le=0)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.theta is None and self.phi is None:
            raise ValueError("a sector needs theta = [from, to], phi = [from, to] or both")
        if self.theta and self.theta[0] > self.theta[1]:
            raise ValueError(f"theta runs backwards: write {list(self.theta[::-1])}")
        if (self.weight is None) == (self.level_db is None):
            raise ValueError("a sector needs either a weight or a level_db")
        return self


class Goal(Section):
    kind: Literal["match", "sidelobes", "deviation"] = "match"
    floor_db: float = Field(-40.0, ge=-150, lt=0)
    tolerance_db: float | None = Field(None, ge=0, le=150)
    #: Where it is needed and left out, the loader derives it from the healthy pattern.
    main_lobe_deg: float = Field(0.0, gt=0, lt=180)
    max_gain_loss_db: float = Field(3.0, ge=-40, le=60)
    sidelobe_db: float | None = Field(None, ge=-150, lt=0)
    sectors: tuple[Sector, ...] = Field((), max_length=64)

    @property
    def figure(self) -> str:
        """The figure of merit that the goal is about."""
        figures = {"match": "error_db", "sidelobes": "sidelobe_db", "deviation": "deviation_db"}
        return figures[self.kind]

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        for kind, keys in _KEYS.items():
            for key in keys:
                stated = getattr(self, key) != Goal.model_fields[key].default
                if stated and key not in _KEYS[self.kind]:
                    raise ValueError(f'{key} belongs to kind = "{kind}", not "{self.kind}"')
        wanted = "level_db" if self.kind == "sidelobes" else "weight"
        if any(getattr(sector, wanted) is None for sector in self.sectors):
            raise ValueError(f'with kind = "{self.kind}", every sector takes a {wanted}')
        return self
