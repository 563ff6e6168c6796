"""Sweeps of one-code moves, which win back what rounding to codes lost."""

from firmware.search.problem import Problem
from firmware.tables import Contents, Table

#: Directions within this many levels of the peak (3 dB) cost in the first sweep.
FIRST_DEPTH = 512
#: After each sweep the depth loses 2**-DEPTH_DECAY of itself.
DEPTH_DECAY = 2

POLISH = Table.declare("polish", 0x32, sweeps=4)

_SWEEPS = 6


def compile_stage(problem: Problem, effort: float) -> Contents:
    return {POLISH.number: POLISH.pack(sweeps=max(1, round(_SWEEPS * effort)))}


def cycles(problem: Problem) -> int:
    freedom = problem.channels.freedom
    moves = 2 * (freedom.moves_amplitude + freedom.moves_phase) * problem.array.channels
    return _SWEEPS * (moves * problem.change_cycles + 2 * problem.pattern_cycles)


def pattern_overhead(problem: Problem) -> int:
    return 0


def wrap_up(problem: Problem) -> int:
    return 2 * problem.pattern_cycles + 2 * problem.change_cycles
