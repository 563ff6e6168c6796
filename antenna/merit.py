"""The figures of merit, in floating point, and whether they meet the goal."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from antenna.array import Array
from antenna.directions import match_directions
from antenna.field import field
from antenna.geometry import Reals, decibels
from antenna.peaks import SidelobeSurvey

#: What rounding to codes may add to `goal.max_gain_loss_db`.
GAIN_ROUNDING_DB = 0.05


def figures(array: Array, weights: ArrayLike) -> dict[str, float]:
    """`error_db`; or `sidelobe_db`, `gain_loss_db` and, under a mask, `mask_excess_db`."""
    if array.spec.goal.kind == "match":
        return {"error_db": error_db(array, weights)}
    in_beam = float(decibels(field(array, weights, array.beam)))
    highest, over_mask = _survey(array).peaks_db(np.asarray(weights, complex))
    found = {"sidelobe_db": highest - in_beam, "gain_loss_db": gain_loss_db(array, weights)}
    if over_mask is not None:
        found["mask_excess_db"] = over_mask - in_beam
    return found


def goal_met(array: Array, figures: Mapping[str, float]) -> bool:
    """Whether every limit that the goal states holds."""
    goal = array.spec.goal
    if goal.kind == "match":
        return goal.tolerance_db is None or figures["error_db"] <= goal.tolerance_db
    return (
        figures["gain_loss_db"] <= goal.max_gain_loss_db + GAIN_ROUNDING_DB
        and (goal.sidelobe_db is None or figures["sidelobe_db"] <= goal.sidelobe_db)
        and figures.get("mask_excess_db", 0) <= 0
    )


def error_db(array: Array, weights: ArrayLike) -> float:
    u, importance, healthy_db, floor_db = _healthy_pattern(array)
    present_db = np.maximum(decibels(field(array, weights, u)), floor_db)
    return float(np.average(np.abs(present_db - healthy_db), weights=importance))


def gain_loss_db(array: Array, weights: ArrayLike) -> float:
    healthy, present = (field(array, w, array.beam) for w in (array.design, weights))
    return float(decibels(healthy) - decibels(present))


@lru_cache(maxsize=2)
def _healthy_pattern(array: Array) -> tuple[Reals, Reals, Reals, float]:
    u, importance = match_directions(array)
    healthy_db = decibels(field(array, array.design, u))
    floor_db = float(healthy_db.max()) + array.spec.goal.floor_db
    return u, importance, np.maximum(healthy_db, floor_db), floor_db


@lru_cache(maxsize=2)
def _survey(array: Array) -> SidelobeSurvey:
    return SidelobeSurvey(array)
