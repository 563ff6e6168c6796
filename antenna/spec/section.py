"""What every section of the array file has in common."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A TOML table whose keys are all known and whose numbers are all finite."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
