"""A goal as the scorers see it: directions, what each is to be, and the judge's limits."""

import math
from dataclasses import dataclass

import numpy as np

from antenna.deviation import Deviation
from antenna.directions import match_directions
from antenna.field import field
from antenna.geometry import Reals, decibels
from antenna.tolerances import error_radius
from firmware.capacity import CapacityError
from firmware.formats import (
    LEVEL_DB,
    LEVEL_OFFSET,
    PEAK_LENGTH,
    SCORE_BITS,
    SURCHARGE_BITS,
    SURCHARGE_SHIFT,
    TIER_SHIFT,
    Tier,
    level_of,
)
from firmware.search.channels import Channels
from firmware.search.radiators import Radiators
from firmware.search.sampling import LEVEL_ERROR_DB, sample_sidelobes
from firmware.search.tables import PADDING_OFFSET, Goal, Role
from firmware.tables import Integers

#: The deepest floor that a direction's `target` can tell from the peak.
_DEEPEST_FLOOR_DB = -90.0
#: Keeps the match cost within a score, whatever the pattern.
_MAX_TOTAL_WEIGHT = 1 << SCORE_BITS - 15
#: More than the evaluator's error in `error_db`.
_MATCH_MARGIN_DB = 0.02


@dataclass(frozen=True, eq=False)
class Objective:
    kind: Goal
    #: (directions, 3) unit vectors, and the columns of TARGETS.
    u: Reals
    offset: Integers
    target: Integers
    weight: Integers
    #: The fields of GOAL.
    judge: dict[str, int]
    #: Units of score in a dB.
    score_per_db: float
    #: The healthy beam's level, for the sidelobes goal.
    healthy_beam: int = 0
    #: The rate at which amplitudes cost, for the deviation goal.
    surcharge: int | None = None


def objective_of(radiators: Radiators, channels: Channels, room: int) -> Objective:
    """The array's goal, on at most `room` directions."""
    goals = {"match": _match, "deviation": _deviation, "sidelobes": _sidelobes}
    return goals[radiators.array.spec.goal.kind](radiators, channels, room)


def _match(radiators: Radiators, channels: Channels, room: int) -> Objective:
    array, goal = radiators.array, radiators.array.spec.goal
    u, importance = match_directions(array)
    healthy_db = decibels(field(array, array.design, u))
    floor_db = healthy_db.max() + max(goal.floor_db, _DEEPEST_FLOOR_DB)
    offset = _offsets(decibels(radiators.gain(u)) - floor_db, level_of(channels.field_scale))
    target = np.rint(np.maximum(healthy_db - floor_db, 0) / LEVEL_DB / 2).astype(np.int64)
    kept, weight = _merged(radiators, u, [offset, target], importance, room)
    score_per_db = weight.sum() / LEVEL_DB
    judge = _match_judge(score_per_db, goal.tolerance_db)
    return Objective(Goal.MATCH, u[kept], offset[kept], target[kept], weight, judge, score_per_db)


def _deviation(radiators: Radiators, channels: Channels, room: int) -> Objective:
    """A match of lengths, where the target is nothing outside the main lobe."""
    array, deviation = radiators.array, Deviation(radiators.array)
    u, per_field = deviation.u, PEAK_LENGTH / deviation.healthy_peak
    gain = radiators.gain(u) * per_field
    offset = _offsets(decibels(gain), level_of(channels.field_scale))
    target = np.rint(deviation.wanted * per_field / 2).astype(np.int64)
    kept, weight = _merged(radiators, u, [offset, target], deviation.share, room)

    # The evaluator drops as many bits of the amplitudes' sum as make it units of field.
    rate = error_radius(array) * float(weight @ gain[kept]) / channels.field_scale
    surcharge = min(round(rate * (1 << SURCHARGE_SHIFT)), (1 << SURCHARGE_BITS) - 1)
    healthy = 10 ** (deviation.figures(array.design)["deviation_db"] / 20)
    score_per_db = weight.sum() * PEAK_LENGTH * healthy * math.log(10) / 20
    judge = _match_judge(score_per_db, None)
    columns = u[kept], offset[kept], target[kept], weight
    return Objective(Goal.MATCH, *columns, judge, score_per_db, surcharge=surcharge)


def _match_judge(score_per_db: float, tolerance_db: float | None) -> dict[str, int]:
    met = math.inf if tolerance_db is None else tolerance_db * score_per_db + 1
    return {
        "gain_limit": 0,
        "hold": 0,
        "met": int(min(met, (1 << SCORE_BITS) - 1)),
        "tolerant": tolerance_db is not None,
        "margin": round(_MATCH_MARGIN_DB * score_per_db),
    }


def _merged(
    radiators: Radiators, u: Reals, columns: list[Integers], importance: Reals, room: int
) -> tuple[Integers, Integers]:
    """Which directions to keep, and their weights. Those that are all alike become one."""
    keys = np.column_stack([radiators.fixed_directions(u), *columns])
    _, first, merged = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    importance = np.bincount(merged.ravel(), importance).astype(float)
    first, importance = first[importance > 0], importance[importance > 0]
    if len(first) > room:
        raise CapacityError(
            f"the pattern has {len(first)} distinct directions and there is room for {room}:"
            " raise pattern.step_deg"
        )
    return first, _whole_weights(importance)


def _whole_weights(importance: Reals) -> Integers:
    largest = min(255 / importance.max(), _MAX_TOTAL_WEIGHT / (importance.sum() * 1.5))
    exact = importance / importance.min()
    if 1 / importance.min() <= largest and np.allclose(exact, np.rint(exact)):
        return np.rint(exact).astype(np.int64)
    return np.rint(importance * largest).astype(np.int64)


def _sidelobes(radiators: Radiators, channels: Channels, room: int) -> Objective:
    array, goal = radiators.array, radiators.array.spec.goal
    u, mask_db, unseen_db = sample_sidelobes(radiators, channels.freedom, room - 1)
    u = np.vstack([array.beam, u])
    role = np.concatenate([[Role.BEAM], np.where(np.isnan(mask_db), Role.SIDELOBE, Role.MASK)])
    lift_db = np.concatenate([[0], np.nan_to_num(unseen_db - mask_db)])

    gain_db = decibels(radiators.gain(u))
    offset = _offsets(gain_db - gain_db.max() + lift_db, 0)
    healthy_db = float(decibels(field(array, array.design, array.beam)))
    healthy = level_of(channels.field_scale) + (healthy_db - gain_db.max()) / LEVEL_DB
    gain_limit = healthy - (goal.max_gain_loss_db - LEVEL_ERROR_DB) / LEVEL_DB

    hold = 0
    if goal.sidelobe_db is not None:
        hold = round(LEVEL_OFFSET + (goal.sidelobe_db - unseen_db) / LEVEL_DB)
    judge = {
        "gain_limit": int(np.clip(round(gain_limit), 0, LEVEL_OFFSET - 1)),
        "hold": hold,
        "met": (Tier.LEVEL if hold else Tier.MASK_BROKEN) << TIER_SHIFT,
        "tolerant": bool(hold),
        "margin": round(unseen_db / LEVEL_DB),
    }
    weight = np.zeros_like(role)
    return Objective(Goal.SIDELOBES, u, offset, role, weight, judge, 1 / LEVEL_DB, round(healthy))


def _offsets(gain_db: Reals, less: float) -> Integers:
    levels = np.rint(gain_db / LEVEL_DB - less)
    return np.clip(levels, PADDING_OFFSET + 1, -PADDING_OFFSET - 1).astype(np.int64)
