"""A campaign's summary as tables and as a plot."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from antenna.files import write_atomically
from host.campaigns.plan import FailureSet, Group
from host.campaigns.summary import Criterion
from host.campaigns.trial import Trial
from host.console import print_table, say
from host.export import csv_text
from host.views.words import LABELS, device_text, number

_STATES = {"damaged": "Without recovery", "recovered": "With recovery"}


def _size(group: Mapping[str, Any]) -> str:
    return f"{100 * group['rate']:g}%" if "rate" in group else str(group["failures"])


def _percent(share: float) -> str:
    """Only all is 100% and only none is 0%."""
    return f"{min(max(share, 0.001), 0.999):.1%}" if 0 < share < 1 else f"{share:.0%}"


def show(summary: Mapping[str, Any], criterion: Criterion) -> None:
    figure = LABELS[criterion.figure].removesuffix(", dB").lower()
    say(summary["name"])
    say(f"Device   {device_text(summary['device'], summary['board'])}")
    say(f"To pass  {figure} at most {criterion.level_db:g} dB ({criterion.source})")
    say()
    first = "Failure rate" if "rate" in summary["groups"][0] else "Failures"
    print_table(
        [first, "Trials", "Pass,\ndamaged", "Pass,\nrecovered", "Median dB,\ndamaged"]
        + [f"{word} dB,\nrecovered" for word in ("Median", "Worst")],
        (
            [_size(group), f"{'all ' * group['exhaustive']}{group['trials']:,}"]
            + [_percent(group[state]["share_met"]) for state in _STATES]
            + [number(group[state]["median_db"]) for state in _STATES]
            + [number(group["recovered"]["worst_db"])]
            for group in summary["groups"]
        ),
    )
    say()
    say("The most critical channels, against the average trial of the same size:")
    print_table(
        ["Channel", "Trials", "Pass,\nrecovered", "Extra dB\nof damage", "Extra dB\nof shortfall"],
        (
            [
                str(row["channel"]),
                f"{row['trials']:,}",
                _percent(row["share_met"]),
                number(row["extra_damage_db"]),
                number(row["extra_shortfall_db"]),
            ]
            for row in summary["critical"]
        ),
    )


def write_trials(
    path: Path, criterion: Criterion, groups: Sequence[Group], trials: Mapping[FailureSet, Trial]
) -> None:
    names = list(next(iter(trials.values())).damaged)
    header = ["array", "group", "failed"]
    header += [f"{state}_{name}" for state in _STATES for name in (*names, "met")]
    rows = (
        [criterion.array.name, group.size, " ".join(map(str, failed))]
        + [
            cell
            for found in (trials[failed].damaged, trials[failed].recovered)
            for cell in (*(found[name] for name in names), int(criterion.passes(found)))
        ]
        for group in groups
        for failed in group.trials
    )
    write_atomically(path, csv_text(header, rows))


def write_plot(
    path: Path,
    summary: Mapping[str, Any],
    groups: Sequence[Group],
    trials: Mapping[FailureSet, Trial],
) -> None:
    from host.views.drawing import COLOURS, INK, new_figure, save, tidy

    figure = new_figure(10.5, 4.4, summary["name"][:90])
    shares, levels = figure.subplots(1, 2)
    rows, key = summary["groups"], summary["figure"]
    for offset, (state, label) in zip((-0.19, 0.19), _STATES.items(), strict=True):
        places, colour = np.arange(len(rows)) + offset, COLOURS[state]
        met = [row[state]["share_met"] for row in rows]
        bars = shares.bar(places, 100 * np.array(met), 0.34, color=colour, label=label)
        if len(rows) <= 6:
            shares.bar_label(bars, list(map(_percent, met)), fontsize=8, padding=2)
        levels.boxplot(
            [[getattr(trials[failed], state)[key] for failed in group.trials] for group in groups],
            positions=places,
            widths=0.3,
            whis=(0, 100),
            patch_artist=True,
            boxprops={"facecolor": colour + "55", "edgecolor": colour},
            **{f"{part}props": {"color": colour} for part in ("median", "whisker", "cap")},
        )
    levels.axhline(summary["level_db"], ls="--", lw=1.2, c=INK, label="Level to pass")
    across = "Failure rate" if "rate" in rows[0] else "Failed channels"
    tidy(shares, across, "Trials, %", "Share that meets the goal")
    tidy(levels, across, LABELS[key], "Best, quartiles and worst")
    shares.set_ylim(0, 106)
    for axes in (shares, levels):
        axes.set_xticks(range(len(rows)), list(map(_size, rows)))
        axes.grid(visible=False, axis="x")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    save(figure, path)
