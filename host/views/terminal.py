"""The before-and-after table."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from host.console import format_channels, print_table, say
from host.result import Recovery
from host.views import words

#: A longer list of channels would push the figures off the screen.
_MOST_LISTED = 16


def show(recovery: Recovery, extras: Mapping[str, Any]) -> None:
    """`extras` are the further members of the JSON object: `coupled` and `bound`."""
    array = recovery.array
    outcome = (recovery.outcome.replace("_", " "), words.search_text(recovery))
    say(array.name)
    say(f"Device   {words.device_text(recovery.device, recovery.board)}")
    say(f"Goal     {words.goal_text(array)}")
    say(f"Failed   {format_channels(recovery.failed)} ({len(recovery.failed)} of {array.channels})")
    say(f"Outcome  {', '.join(filter(None, outcome))}")
    say()
    rows = words.figure_rows(words.states_of(recovery))
    if "coupled" in extras:
        rows += words.figure_rows([extras["coupled"][s] for s in words.STATES], " (coupled)")
    print_table(["", *map(str.capitalize, words.STATES)], rows)
    say()
    if array.channels <= _MOST_LISTED:
        print_table(words.CHANNEL_HEADER, words.channel_rows(recovery))
    else:
        codes = [(channel.amplitude_code, channel.phase_code) for channel in recovery.channels]
        changed = np.any(np.transpose(codes) != np.array(array.codes.nearest(array.design)), axis=0)
        changed[[number - 1 for number in recovery.failed]] = False
        working = array.channels - len(recovery.failed)
        say(f"{changed.sum()} of {working} working channels have new codes: --out saves them.")
    notes = list(recovery.reasons)
    if "bound" in extras:
        notes.append(extras["bound"]["verdict"])
    elif _in_doubt(recovery):
        notes.append("`rebeam bound` tells whether any weights could do better.")
    for note in [""] * bool(notes) + notes:
        say(note)


def _in_doubt(recovery: Recovery) -> bool:
    """Whether a missed goal may be the search's fault, and the convex bound could tell."""
    if recovery.goal_met or not recovery.failed or recovery.array.spec.goal.kind != "sidelobes":
        return False
    from antenna.solvers.limits import obstacle

    return obstacle(recovery.array, [number - 1 for number in recovery.failed]) is None
