"""One array with one set of failures, as a search sees it.

Codes are integers of shape (..., 2, channels): amplitude codes, then phase codes.
"""

from collections.abc import Iterable
from functools import cached_property
from time import monotonic

import numpy as np

from antenna.array import Array
from antenna.directions import match_directions
from antenna.geometry import Complexes, Integers, Reals
from antenna.solvers.goals import Match, Sidelobes, rank
from antenna.solvers.limits import Reach
from antenna.solvers.operator import Stored, radiate, squared_norm

#: Samples a lobe. A hemisphere pays for them twice over.
_ALONG_CUTS, _OVER_HEMISPHERE = 16, 5


class Problem:
    def __init__(
        self, array: Array, failed: Iterable[int], samples_per_lobe: float | None = None
    ) -> None:
        self.array, self.failed = array, sorted(set(failed))
        self.reach = Reach(array, self.failed)
        self.goal: Match | Sidelobes
        if array.spec.goal.kind == "match":
            u = match_directions(array)[0]
            self.operator = radiate(array, u)
            self.goal = Match(array, self.operator.forward(array.design))
        else:
            usual = _OVER_HEMISPHERE if array.spec.pattern.cuts == "hemisphere" else _ALONG_CUTS
            self.goal = Sidelobes(array, samples_per_lobe or usual)
            u = self.goal.u
            self.operator = radiate(array, u)
        self.directions = len(u)
        self.design = np.array(array.codes.nearest(array.design))
        self.design[0, self.failed] = array.codes.off_code
        #: (2, channels): the codes that a search may change.
        self.free = np.outer([self.reach.sets_amplitude, self.reach.sets_phase], self.reach.working)
        self._deadline = np.inf

    def allow(self, seconds: float) -> None:
        self._deadline = monotonic() + seconds

    @property
    def out_of_time(self) -> bool:
        return monotonic() > self._deadline

    @cached_property
    def squared_norm(self) -> float:
        return squared_norm(self.operator, self.reach.working)

    def weights(self, codes: Integers) -> Complexes:
        return self.array.codes.weights(codes[..., 0, :], codes[..., 1, :], self.failed)

    def rounded(self, weights: Complexes) -> Integers:
        return np.where(self.free, self.array.codes.nearest(weights), self.design)

    def legal(self, codes: Integers) -> Integers:
        """Amplitudes stop at their ends, phases wrap, and what is not free keeps its code."""
        book = self.array.codes
        amplitude = np.clip(codes[..., 0, :], 0, len(book.amplitude) - 1)
        moved = np.stack([amplitude, codes[..., 1, :] % len(book.phase)], axis=-2)
        return np.where(self.free, moved, self.design)

    def field(self, codes: Integers) -> Complexes:
        weights = self.weights(codes)
        if weights.ndim == 1 or isinstance(self.operator, Stored):
            return self.operator.forward(weights)
        return np.array([self.operator.forward(one) for one in weights])

    def score(self, codes: Integers) -> Reals:
        return rank(self.array, self.goal.figures(self.field(codes)))
