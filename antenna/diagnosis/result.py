"""What a diagnosis found, and how far to trust it. Channels count from 0 here."""

from dataclasses import dataclass
from typing import Literal

Cause = Literal["mirror", "single_cut", "few_samples", "poor_fit"]


@dataclass(frozen=True)
class Fault:
    """A channel that radiates, but not as designed."""

    channel: int
    #: "weak", "strong", "phase" or "amplitude_and_phase".
    kind: str
    #: Against its design.
    gain_db: float
    phase_deg: float


@dataclass(frozen=True)
class Doubt:
    cause: Cause
    message: str
    #: What to measure next.
    remedy: str


@dataclass(frozen=True)
class Diagnosis:
    #: The dead channels and the `degraded` ones: all that a recovery should do without.
    failed: tuple[int, ...]
    degraded: tuple[Fault, ...]
    #: Other values of `failed` that fit as well.
    alternatives: tuple[tuple[int, ...], ...]
    #: Whether more fit as well than are listed.
    more_alternatives: bool
    #: Channels taken as working whose failure would have been lost in the noise.
    unchecked: tuple[int, ...]
    #: What the answer leaves unexplained, RMS, relative to one channel's field.
    residual_db: float
    #: How many of the measured directions were used.
    samples: int
    doubts: tuple[Doubt, ...]
    #: (theta, phi) where the alternatives differ most.
    next_directions: tuple[tuple[float, float], ...]

    @property
    def is_poor(self) -> bool:
        return any(doubt.cause == "poor_fit" for doubt in self.doubts)
