"""The `[channel]` section: the steps in which a channel's amplitude and phase can be set."""

from typing import Literal, Self

from pydantic import Field, model_validator

from antenna.spec.section import Section

_DEFAULT_AMPLITUDE_BITS = 8


class Attenuator(Section):
    bits: int = Field(ge=1, le=16)
    step_db: float = Field(ge=1e-4, le=60)


class Channel(Section):
    amplitude_bits: int | None = Field(None, ge=1, le=16)
    attenuator: Attenuator | None = None
    phase_bits: int = Field(8, ge=1, le=16)
    control: Literal["both", "amplitude", "phase"] = "both"
    headroom_db: float = Field(0.0, ge=0, le=40)

    @property
    def amplitude_code_bits(self) -> int:
        """The width of an amplitude code, linear or attenuator."""
        if self.attenuator:
            return self.attenuator.bits
        return self.amplitude_bits or _DEFAULT_AMPLITUDE_BITS

    @model_validator(mode="after")
    def _one_amplitude_law(self) -> Self:
        if self.attenuator and self.amplitude_bits:
            raise ValueError("give either amplitude_bits or attenuator, and not both")
        return self
