"""Which failure sets a campaign tries. The plan depends on its seed and on nothing else."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from math import comb
from typing import Literal

import numpy as np

from antenna.errors import InputError

#: The results of this many trials still fit in the memory of a small machine.
MOST_TRIALS = 1_000_000

#: Channels that fail in one trial: sorted, and numbered from 1.
FailureSet = tuple[int, ...]


@dataclass(frozen=True)
class Group:
    """The trials behind one row of the result."""

    kind: Literal["all", "count", "rate"]
    #: A number of failures, or for "rate" each channel's probability of failure.
    size: float
    trials: tuple[FailureSet, ...]


def plan(
    working: Sequence[int],
    *,
    up_to: int | None,
    counts: Sequence[int],
    rates: Sequence[float],
    trials: int,
    seed: int,
) -> list[Group]:
    """Groups of failures among the `working` channels. With no choice made: singles and doubles."""
    if not working:
        raise InputError("every channel is already marked as failed: nothing is left to fail")
    if rates and (counts or up_to):
        raise InputError("a campaign goes by failure rate or by number of failures, not by both")
    if up_to is None:
        up_to = 0 if counts or rates else min(2, len(working))
    elif up_to < 1:
        raise InputError(f"cannot try all sets of up to {up_to} failures: give 1 or more")
    _check(len(working), up_to, counts, rates, trials)

    channels = np.array(working)
    groups = [
        Group("all", count, tuple(combinations(working, count))) for count in range(1, up_to + 1)
    ]
    # A stream for each group, so that adding groups or trials keeps the earlier draws.
    for count in sorted({count for count in counts if count > up_to}):
        random = np.random.default_rng([seed, count])
        draws = (np.sort(random.choice(channels, count, replace=False)) for _ in range(trials))
        groups.append(Group("count", count, tuple(tuple(draw.tolist()) for draw in draws)))
    for rate in sorted(set(rates)):
        random = np.random.default_rng([seed, *float(rate).as_integer_ratio()])
        draws = (channels[random.random(len(channels)) < rate] for _ in range(trials))
        groups.append(Group("rate", rate, tuple(tuple(draw.tolist()) for draw in draws)))
    return groups


def _check(
    working: int, up_to: int, counts: Sequence[int], rates: Sequence[float], trials: int
) -> None:
    for count in (*counts, up_to or 1):
        if not 1 <= count <= working:
            raise InputError(f"cannot fail {count} channels: choose from 1 to {working}")
    for rate in rates:
        if not 0 < rate <= 1:
            raise InputError(
                f"a failure rate lies above 0 and at most at 1, and {rate:g} does not: "
                "for five per cent write 0.05 or 5%"
            )
    if trials < 1:
        raise InputError(f"a campaign needs at least 1 trial a group, not {trials}")
    total = trials * (len(set(counts)) + len(set(rates)))
    for count in range(1, up_to + 1):
        if total <= MOST_TRIALS:
            total += comb(working, count)
    if total > MOST_TRIALS:
        raise InputError(
            f"this campaign has more than the limit of {MOST_TRIALS:,} trials: "
            "draw a sample, such as --count 1,2,4 --trials 200"
        )
