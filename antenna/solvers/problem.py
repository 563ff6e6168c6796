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
from antenna.solvers.goals import LengthMatch, Match, Sidelobes, rank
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
        if array.spec.goal.kind != "sidelobes":
            u = match_directions(array)[0]
            self.operator = radiate(array, u)
            if array.spec.goal.kind == "match":
                self.goal = Match(array, self.operator.forward(array.design))
            else:
                self.goal = LengthMatch(array)
        else:
            usual = _OVER_HEMISPHERE if array.spec.pattern.cuts == "hemisphere" else _ALONG_CUTS
            self.goal = Sidelobes(array, samples_per_lobe or usual)
            u = self.goal.u
            self.operator = radiate(array, u)
        self.directions = len(u)
        freedom = self.reach.freedom
        self.design = freedom.design.copy()
        self.design[0, self.failed] = array.codes.off_code
        #: (2, channels): the codes that a search may change.
        self.free = np.stack([freedom.low < freedom.high, freedom.turns]) & self.reach.working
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
        return self.legal(np.array(self.array.codes.nearest(weights)))

    def legal(self, codes: Integers) -> Integers:
        """Codes stop at their limits, phases wrap, and what is not free keeps its code."""
        return np.where(self.free, self.reach.freedom.held(codes), self.design)

    def field(self, codes: Integers) -> Complexes:
        weights = self.weights(codes)
        if weights.ndim == 1 or isinstance(self.operator, Stored):
            return self.operator.forward(weights)
        return np.array([self.operator.forward(one) for one in weights])

    def score(self, codes: Integers) -> Reals:
        return rank(self.array, self.goal.figures(self.field(codes)))
