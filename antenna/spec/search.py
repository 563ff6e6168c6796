"""The `[search]` section. What is left unset is derived from the array."""

from pydantic import Field

from antenna.spec.section import Section


class Search(Section):
    seed: int = Field(1, ge=0, lt=2**32)
    time_budget_ms: float | None = Field(None, gt=0)
