"""The `[search]` section. What is left unset is derived from the array."""

from typing import Self

from pydantic import Field, model_validator

from antenna.spec.section import Section


class Genetic(Section):
    """The `[search.ga]` section."""

    population: int | None = Field(None, ge=4, le=64)
    generations: int | None = Field(None, ge=1, le=65535)
    #: The share of the population that each generation's children replace.
    replacement_rate: float = Field(0.5, gt=0, le=1)
    #: The fittest members, which are never replaced, mutated or rejuvenated.
    elite: int = Field(2, ge=1, le=63)
    #: The chance that a child is mutated at all.
    mutation_probability: float = Field(0.9, ge=0, le=1)
    #: In a mutated child, the chance that a gene has one bit flipped.
    mutation_rate: float | None = Field(None, ge=0, le=1)
    #: A stall is this many generations without a gain of `margin_db`.
    stall_generations: int = Field(20, ge=1, le=255)
    margin_db: float = Field(0.01, ge=0, le=1)
    #: In the first generation and after a stall, the chance that a gene is drawn afresh.
    rejuvenation_rate: float | None = Field(None, ge=0, le=1)

    @model_validator(mode="after")
    def _leaves_room_for_children(self) -> Self:
        if self.population is not None and self.elite >= self.population:
            raise ValueError("elite must be smaller than population")
        return self


class Search(Section):
    seed: int = Field(1, ge=0, lt=2**32)
    time_budget_ms: float | None = Field(None, gt=0)
    ga: Genetic = Genetic()
