"""The descent's twin."""

import numpy as np

from antenna.geometry import Flags
from firmware.formats import EXCESS_BITS, MAGNITUDE_BITS
from firmware.outcomes import CODE_BITS
from firmware.search.stages import descent
from firmware.search.stages.descent import BOUNDS, DESCENT, STATE_BITS
from firmware.search.tables import Base
from firmware.tables import Integers
from sim.reference.arithmetic import wrapped
from sim.reference.workbench import Workbench

_SHIFTS = np.array([[descent.MAGNITUDE_SHIFT], [descent.ANGLE_SHIFT]])
_DOWNHILL = np.array([[-1], [1]])
_STATE_MASK = (1 << STATE_BITS) - 1


def run(bench: Workbench) -> None:
    settings = DESCENT.settings(bench.contents)
    bounds = BOUNDS.unpack(bench.contents[BOUNDS.number])
    low, span = (bounds[key].reshape(-1, 2).T for key in ("low", "span"))

    bench.write(0, Base.BEST)
    position = bench.decoded(bench.codes) << _SHIFTS
    if settings.stirs:
        position[1] += wrapped(bench.draws(bench.array.channels), descent.STIR_BITS)
    velocity = np.zeros_like(position)
    depth, step, backlog = descent.FIRST_DEPTH, settings.step, 0

    for count in range(1, descent.ERAS * settings.steps_per_era + 1):
        if bench.expired:
            break
        reading = bench.probe()
        bench.evaluator.threshold = max(reading.peak - depth, 0)
        bench.evaluator.mask_threshold = max(reading.beam - depth, 0)

        # A proportional and an integral term hold the beam at its aim.
        shortfall = _saturated(bench.aim + descent.AIM_MARGIN - reading.beam, EXCESS_BITS)
        backlog = _capped(backlog + shortfall, descent.BACKLOG_BITS)
        pull = shortfall + (backlog >> descent.BACKLOG_SHIFT) << settings.pull_shift >> 1

        slope = bench.gradient(_capped(pull, EXCESS_BITS)) >> descent.GRADIENT_SHIFT
        push = _rounded(_saturated(slope, STATE_BITS) * step, descent.STEP_SHIFT) * _DOWNHILL
        friction = descent.FRICTION + (count > descent.COASTING * settings.steps_per_era)
        velocity = _saturated(velocity - _rounded(velocity, friction) + push, STATE_BITS)
        stride = _saturated(velocity - _rounded(velocity, friction) + push, STATE_BITS)
        position, blocked = _moved(position, stride, low, span)
        velocity[blocked] = 0
        bench.write_raw(position >> _SHIFTS)

        if count % settings.steps_per_era == 0:
            depth -= depth >> descent.DEPTH_DECAY
            step -= step >> descent.STEP_DECAY

    bench.write(_nearest_codes(bench, position))
    bench.evaluate()


def _moved(
    position: Integers, stride: Integers, low: Integers, span: Integers
) -> tuple[Integers, Flags]:
    """Move within the bounds. A stride across a weight turns it by the stride over its length."""
    length_bits = np.frexp(position[0] | 1 << MAGNITUDE_BITS - descent.FAINT)[1]
    turn = stride[1] << np.maximum(MAGNITUDE_BITS + 1 - length_bits, 0) >> 4
    turn = _saturated(turn, STATE_BITS - descent.TURN_LIMIT + 1)
    move = np.array([_rounded(stride[0], descent.VELOCITY_SHIFT), turn])
    blocked = (position + move - low & _STATE_MASK) > span
    edge = np.where(move < 0, low, low + span)
    return np.where(blocked, edge, position + move) & _STATE_MASK, blocked


def _nearest_codes(bench: Workbench, position: Integers) -> Integers:
    """Phases by rounding. Amplitudes by bisection, which allows for the phase shifter's loss."""
    array = bench.array
    phase = _rounded(position[1], STATE_BITS - array.phase_mask.bit_length()) & array.phase_mask
    wanted = position[0] >> descent.MAGNITUDE_SHIFT
    flip = array.amplitude_mask * array.descending
    rank, nearest, error = np.zeros_like(wanted), np.zeros_like(wanted), wanted
    for bit in reversed(range(min(CODE_BITS, array.amplitude_mask.bit_length()))):
        trial = rank | 1 << bit
        excess = bench.decoded(bench.limited(np.array([trial ^ flip, phase])))[0] - wanted
        rank = np.where(excess < 0, trial, rank)
        distance = np.maximum(excess, ~excess)
        nearest, error = np.where(distance < error, trial, nearest), np.minimum(distance, error)
    return np.array([nearest ^ flip, phase])


def _capped(value: Integers | int, bits: int) -> int:
    return min(max(int(value), 0), (1 << bits) - 1)


def _rounded(values: Integers, shift: int) -> Integers:
    return values + (1 << shift - 1) >> shift


def _saturated(values: Integers | int, bits: int) -> Integers:
    return np.clip(values, -(1 << bits - 1), (1 << bits - 1) - 1)
