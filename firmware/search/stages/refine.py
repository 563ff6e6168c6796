"""Annealed single-channel moves, for the match goal, which is not convex."""

from firmware.search.problem import Problem
from firmware.tables import Contents, Table

#: A move may raise the cost by 2**-(coldness + n) of itself, where n is random from 0 to 3.
HOTTEST = 3
COLDEST = 8
#: Sweeps between whole patterns, which verify the codes and clear the rounding that has built up.
SWEEPS = 8

REFINE = Table.declare(
    "refine",
    0x33,
    # Whole patterns at each coldness.
    epochs=10,
    # How often to heat up again while the goal is not met.
    rounds=3,
)

_ROUNDS = 4
_LONGEST_ROUND = 6_000_000


def compile_stage(problem: Problem, effort: float) -> Contents:
    epochs = max(1, int(_epochs(problem) * effort))
    return {REFINE.number: REFINE.pack(epochs=epochs, rounds=_ROUNDS)}


def cycles(problem: Problem) -> int:
    return _epochs(problem) * _epoch_cycles(problem)


def pattern_overhead(problem: Problem) -> int:
    return 0


def wrap_up(problem: Problem) -> int:
    return 2 * problem.pattern_cycles + 2 * problem.change_cycles


def _epochs(problem: Problem) -> int:
    """More channels interact in more ways, so each needs more moves, up to a bearable time."""
    wanted = 14 + 3 * problem.array.channels // 2
    return max(1, min(wanted, _LONGEST_ROUND // _epoch_cycles(problem)))


def _epoch_cycles(problem: Problem) -> int:
    """One epoch at every coldness. About a quarter of the moves are kept."""
    moves = SWEEPS * problem.array.channels * problem.change_cycles * 5 // 4
    return (COLDEST - HOTTEST + 1) * (moves + problem.pattern_cycles)
