"""Annealed single-channel moves, for the match goal, which is not convex."""

import math

from firmware.search.problem import Problem
from firmware.tables import Contents, Table

#: A move may raise the cost by 2**-(coldness + n) of itself, where n is random from 0 to 3.
#: The coldness takes this many values, from `hottest` up.
COOLINGS = 3
#: Sweeps between whole patterns, which verify the codes and clear the rounding that has built up.
SWEEPS = 8

REFINE = Table.declare(
    "refine",
    0x33,
    hottest=4,
    # Whole patterns at each coldness.
    epochs=10,
    # How often to heat up again while the goal is not met.
    rounds=3,
)

_ROUNDS = 3
_LONGEST_ROUND = 6_000_000


def compile_stage(problem: Problem, effort: float) -> Contents:
    epochs = max(1, int(_epochs(problem) * effort))
    # One channel among many moves the cost less, so it needs less heat.
    hottest = 4 + max(0, round(math.log2(problem.array.channels / 16)))
    return {REFINE.number: REFINE.pack(hottest=hottest, epochs=epochs, rounds=_ROUNDS)}


def cycles(problem: Problem) -> int:
    return _epochs(problem) * _epoch_cycles(problem)


def pattern_overhead(problem: Problem) -> int:
    return 0


def wrap_up(problem: Problem) -> int:
    return 2 * problem.pattern_cycles + 2 * problem.change_cycles


def _epochs(problem: Problem) -> int:
    """More channels interact in more ways, so each needs more moves, up to a bearable time."""
    wanted = 20 + 2 * problem.array.channels
    return max(1, min(wanted, _LONGEST_ROUND // _epoch_cycles(problem)))


def _epoch_cycles(problem: Problem) -> int:
    """One epoch at every coldness. About a quarter of the moves are kept."""
    moves = SWEEPS * problem.array.channels * problem.change_cycles * 5 // 4
    return COOLINGS * (moves + problem.pattern_cycles)
