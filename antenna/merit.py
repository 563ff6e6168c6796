"""The figures of merit, in floating point, and whether they meet the goal."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from antenna.array import Array
from antenna.deviation import Deviation
from antenna.directions import match_directions
from antenna.field import field
from antenna.geometry import Complexes, Reals, decibels
from antenna.peaks import SidelobeSurvey
from antenna.tolerances import field_bounds

#: What rounding to codes may add to `goal.max_gain_loss_db`.
GAIN_ROUNDING_DB = 0.05


def figures(array: Array, weights: ArrayLike) -> dict[str, float]:
    """`error_db`; or `sidelobe_db`, `gain_loss_db` and, under a mask, `mask_excess_db`.

    The deviation goal adds `deviation_db`, and tolerances a `worst_` form of each.
    """
    kind, weights = array.spec.goal.kind, np.asarray(weights, complex)
    found = _deviation(array).figures(weights) if kind == "deviation" else {}
    measure = _match_figures if kind == "match" else _sidelobe_figures
    found |= measure(array, weights, worst=False)
    if array.spec.channel.tolerance is not None:
        found |= {f"worst_{key}": value for key, value in measure(array, weights, True).items()}
    return found


def _match_figures(array: Array, weights: Complexes, worst: bool) -> dict[str, float]:
    u, importance, healthy_db, floor_db = _healthy_pattern(array)
    patterns = field_bounds(array, weights, u) if worst else [field(array, weights, u)]
    error = np.abs(np.maximum(decibels(np.array(patterns)), floor_db) - healthy_db).max(axis=0)
    return {"error_db": float(np.average(error, weights=importance))}


def _sidelobe_figures(array: Array, weights: Complexes, worst: bool) -> dict[str, float]:
    beam = array.beam[None]
    least = field_bounds(array, weights, beam)[0] if worst else field(array, weights, beam)
    in_beam, healthy = (
        float(decibels(one[0])) for one in (least, field(array, array.design, beam))
    )
    highest, over_mask = _survey(array).peaks_db(weights, worst)
    found = {"sidelobe_db": highest - in_beam, "gain_loss_db": healthy - in_beam}
    if over_mask is not None:
        found["mask_excess_db"] = over_mask - in_beam
    return found


def goal_met(array: Array, figures: Mapping[str, float]) -> bool:
    """Whether every limit that the goal states holds."""
    goal = array.spec.goal
    if goal.kind != "sidelobes":
        return goal.tolerance_db is None or figures["error_db"] <= goal.tolerance_db
    return (
        figures["gain_loss_db"] <= goal.max_gain_loss_db + GAIN_ROUNDING_DB
        and (goal.sidelobe_db is None or figures["sidelobe_db"] <= goal.sidelobe_db)
        and figures.get("mask_excess_db", 0) <= 0
    )


def error_db(array: Array, weights: ArrayLike) -> float:
    return _match_figures(array, np.asarray(weights, complex), worst=False)["error_db"]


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


@lru_cache(maxsize=2)
def _deviation(array: Array) -> Deviation:
    return Deviation(array)
