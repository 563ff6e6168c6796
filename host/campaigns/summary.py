"""What the trials add up to. It depends on the plan, never on the order in which they ended."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, median
from typing import Any

import numpy as np

from antenna.array import Array
from antenna.merit import figures, goal_met
from host.campaigns.plan import FailureSet, Group
from host.campaigns.trial import Trial
from host.result import main_figure

VERSION = 1
#: Where a goal states no level: the error, or the rise over the healthy sidelobes, that passes.
_DEFAULT_ERROR_DB, _DEFAULT_RISE_DB = 1.5, 3.0
_CRITICAL_CHANNELS = 10


@dataclass(frozen=True)
class Criterion:
    """What counts as meeting the goal."""

    array: Array
    figure: str
    level_db: float
    source: str

    @classmethod
    def of(cls, array: Array, level_db: float | None) -> "Criterion":
        goal = array.spec.goal
        figure = main_figure(array)
        stated = goal.tolerance_db if goal.kind == "match" else goal.sidelobe_db
        if level_db is not None:
            return cls(array, figure, level_db, "from --level")
        if stated is not None:
            return cls(array, figure, stated, "from the array file")
        if goal.kind == "match":
            return cls(array, figure, _DEFAULT_ERROR_DB, "by default; --level sets another")
        level_db = round(figures(array, array.design)[figure] + _DEFAULT_RISE_DB, 2)
        source = f"{_DEFAULT_RISE_DB:g} dB over the healthy level; --level sets another"
        return cls(array, figure, level_db, source)

    def passes(self, found: Mapping[str, float]) -> bool:
        """The level takes the place of the goal's own. Its gain limit and masks still hold."""
        others = {**found, self.figure: -float("inf")}
        return found[self.figure] <= self.level_db and goal_met(self.array, others)


def summarise(
    criterion: Criterion, groups: Sequence[Group], trials: Mapping[FailureSet, Trial]
) -> dict[str, Any]:
    by_group = [[trials[failed] for failed in group.trials] for group in groups]
    return {
        "version": VERSION,
        "name": criterion.array.name,
        "figure": criterion.figure,
        "level_db": criterion.level_db,
        "groups": [
            {
                "rate" if group.kind == "rate" else "failures": group.size,
                "exhaustive": group.kind == "all",
                "trials": len(members),
                "damaged": _spread(criterion, [trial.damaged for trial in members]),
                "recovered": _spread(criterion, [trial.recovered for trial in members]),
            }
            for group, members in zip(groups, by_group, strict=True)
        ],
        "critical": _critical(criterion, by_group),
    }


def _spread(criterion: Criterion, found: Sequence[Mapping[str, float]]) -> dict[str, float]:
    levels = [each[criterion.figure] for each in found]
    return {
        "share_met": fmean(map(criterion.passes, found)),
        "median_db": median(levels),
        "worst_db": max(levels),
    }


def _critical(criterion: Criterion, by_group: Sequence[Sequence[Trial]]) -> list[dict[str, Any]]:
    """Channels by how much further recovery falls short once they fail, then by the harm they do.

    Each trial is set against its own group, lest a channel be blamed for a large set that it was
    drawn into.
    """
    involving: dict[int, list[tuple[bool, float, float]]] = defaultdict(list)
    for trials in by_group:
        damage = np.array([trial.damaged[criterion.figure] for trial in trials])
        levels = np.array([trial.recovered[criterion.figure] for trial in trials])
        shortfall = np.maximum(levels - criterion.level_db, 0)
        extras = zip(trials, damage - damage.mean(), shortfall - shortfall.mean(), strict=True)
        for trial, extra_damage, extra_shortfall in extras:
            marks = (criterion.passes(trial.recovered), extra_damage, extra_shortfall)
            for channel in trial.failed:
                involving[channel].append(marks)
    names = ("share_met", "extra_damage_db", "extra_shortfall_db")
    rows = [
        {"channel": channel, "trials": len(members)}
        | dict(zip(names, np.mean(members, axis=0).round(4).tolist(), strict=True))
        for channel, members in sorted(involving.items())
    ]
    rows.sort(key=lambda row: (-row["extra_shortfall_db"], -row["extra_damage_db"]))
    return rows[:_CRITICAL_CHANNELS]
