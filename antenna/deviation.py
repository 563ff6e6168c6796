"""Artyushenko's objective: the difference from the healthy field in the main lobe, and the field
itself everywhere else, averaged over the file's directions."""

import numpy as np
from numpy.typing import ArrayLike

from antenna.array import Array
from antenna.directions import match_directions
from antenna.field import field
from antenna.geometry import Reals, decibels, separation_deg
from antenna.tolerances import spread


class Deviation:
    def __init__(self, array: Array) -> None:
        self._array = array
        self.u, importance = match_directions(array)
        self.share = importance / importance.sum()
        healthy = np.abs(field(array, array.design, self.u))
        self.healthy_peak = float(healthy.max())
        inside = separation_deg(self.u, array.beam) < array.spec.goal.main_lobe_deg - 1e-7
        #: The field that each direction should have.
        self.wanted: Reals = healthy * inside

    def figures(self, weights: ArrayLike) -> dict[str, float]:
        """In dB under the healthy peak: as set, and at its worst if there are tolerances."""
        size = np.abs(field(self._array, weights, self.u))
        mean = np.abs(size - self.wanted) @ self.share
        found = {"deviation_db": float(decibels(mean / self.healthy_peak))}
        if self._array.spec.channel.tolerance is not None:
            mean += spread(self._array, weights, self.u) @ self.share
            found["worst_deviation_db"] = float(decibels(mean / self.healthy_peak))
        return found
