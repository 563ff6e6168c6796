"""The goals as functions of the field: a score to rank by, and a smooth cost to descend."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from antenna.array import Array
from antenna.deviation import Deviation
from antenna.directions import match_directions, sidelobe_directions
from antenna.field import steering
from antenna.geometry import Complexes, Reals, decibels
from antenna.merit import GAIN_ROUNDING_DB

#: Wider than any figure in dB, so that a broken limit outranks all that comes after it.
TIER_DB = 1000.0
_TINY = 1e-15


class Cost(Protocol):
    def value(self, field: Complexes) -> Reals:
        """The cost of each field (..., directions)."""

    def slope(self, field: Complexes) -> Complexes:
        """The gradient s, such that a small change d of the field adds Re(conj(s) . d)."""


def rank(array: Array, figures: Mapping[str, Any]) -> Reals:
    """Lower is better. The gain limit comes first, then masks, sidelobes, and the gain itself."""
    goal = array.spec.goal
    if goal.kind == "match":
        return np.asarray(figures["error_db"])
    if goal.kind == "deviation":
        return np.asarray(figures.get("worst_deviation_db", figures["deviation_db"]))
    level, loss = figures["sidelobe_db"], figures["gain_loss_db"]
    over_mask = figures.get("mask_excess_db", 0.0)
    score = np.asarray(level)
    if goal.sidelobe_db is not None:
        score = np.where(level <= goal.sidelobe_db, loss - TIER_DB, score)
    score = np.where(over_mask > 0, over_mask + TIER_DB, score)
    return np.where(loss > goal.max_gain_loss_db + GAIN_ROUNDING_DB, loss + 2 * TIER_DB, score)


class Match:
    """The mean difference in dB from the healthy pattern. It is its own `Cost`."""

    def __init__(self, array: Array, healthy: Complexes) -> None:
        importance = match_directions(array)[1]
        self._share = importance / importance.sum()
        self._floor = max(np.abs(healthy).max(), _TINY) * 10 ** (array.spec.goal.floor_db / 20)
        self._healthy_db = self._level_db(healthy)

    def _level_db(self, field: Complexes) -> Reals:
        return 20 * np.log10(np.maximum(np.abs(field), self._floor))

    def figures(self, field: Complexes) -> dict[str, Reals]:
        return {"error_db": self.value(field)}

    def value(self, field: Complexes) -> Reals:
        return np.abs(self._level_db(field) - self._healthy_db) @ self._share

    def slope(self, field: Complexes) -> Complexes:
        size = np.maximum(np.abs(field), self._floor)
        pull = np.sign(self._level_db(field) - self._healthy_db) * (size > self._floor)
        return 20 / np.log(10) * self._share * pull * field / size**2


class LengthMatch(Match):
    """The deviation goal. Tolerances count only when a proposal is judged."""

    def __init__(self, array: Array) -> None:
        deviation = Deviation(array)
        self._wanted, self._share = deviation.wanted, deviation.share / deviation.healthy_peak

    def figures(self, field: Complexes) -> dict[str, Reals]:
        return {"deviation_db": decibels(self.value(field))}

    def value(self, field: Complexes) -> Reals:
        return np.abs(np.abs(field) - self._wanted) @ self._share

    def slope(self, field: Complexes) -> Complexes:
        size = np.maximum(np.abs(field), _TINY)
        return self._share * np.sign(size - self._wanted) * field / size


class Sidelobes:
    """Levels relative to the beam, which is the last of the directions `u`."""

    def __init__(self, array: Array, samples_per_lobe: float) -> None:
        u, mask_db = sidelobe_directions(array, samples_per_lobe)
        self.u = np.vstack([u, array.beam])
        self.masked = np.flatnonzero(~np.isnan(mask_db))
        #: The field allowed at each masked direction, over the beam's.
        self.mask = 10 ** (mask_db[self.masked] / 20)
        self._healthy_db = float(decibels(steering(array, array.beam)[0] @ array.design))

    def figures(self, field: Complexes) -> dict[str, Reals]:
        size = np.abs(field)
        beam_db = decibels(size[..., -1])
        found = {
            "sidelobe_db": decibels(size[..., :-1].max(axis=-1)) - beam_db,
            "gain_loss_db": self._healthy_db - beam_db,
        }
        if len(self.masked):
            over_mask = (size[..., self.masked] / self.mask).max(axis=-1)
            found["mask_excess_db"] = decibels(over_mask) - beam_db
        return found


class Excess:
    """The summed squared excess of sidelobes over a ceiling, and of the loss over its limit."""

    #: Aim this far under a mask, since a squared penalty leaves a little excess.
    _UNDER_MASK = 0.8

    def __init__(self, goal: Sidelobes, field: Complexes, margin_db: float, beam: float) -> None:
        """The ceiling lies `margin_db` under the peak of `field`. `beam` is the least allowed."""
        level = 10 ** ((goal.figures(field)["sidelobe_db"] - margin_db) / 20)
        self._ceiling = np.full(len(field) - 1, level)
        self._ceiling[goal.masked] = np.minimum(level, self._UNDER_MASK * goal.mask)
        self._beam, self._stiffness = beam, 0.0
        # Using up half of the rounding allowance costs as much as all the sidelobes do now.
        half = 10 ** (GAIN_ROUNDING_DB / 40) - 1
        self._stiffness = float(self.value(field)) / half**2

    def _parts(self, field: Complexes) -> tuple[Reals, Reals, Reals]:
        size = np.abs(field)
        beam = size[..., -1] + _TINY
        excess = np.maximum(size[..., :-1] / (beam[..., None] * self._ceiling) - 1, 0)
        return excess, np.maximum(1 - beam / self._beam, 0), beam

    def value(self, field: Complexes) -> Reals:
        excess, lacking, _ = self._parts(field)
        return np.einsum("...i,...i", excess, excess) + self._stiffness * lacking**2

    def slope(self, field: Complexes) -> Complexes:
        excess, lacking, beam = self._parts(field)
        on_beam = excess @ (excess + 1) / beam + self._stiffness * lacking / self._beam
        outward = np.append(excess / (beam * self._ceiling), -on_beam)
        return 2 * outward * field / (np.abs(field) + _TINY)
