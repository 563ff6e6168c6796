"""Scores a device's answer in floating point, and says why a goal is missed."""

from collections.abc import Iterator, Mapping
from typing import cast

import numpy as np

from antenna.array import Array
from antenna.geometry import Complexes, Integers
from antenna.merit import GAIN_ROUNDING_DB, figures, goal_met
from host.devices.interface import Answer, Device
from host.result import Channel, Outcome, Recovery


def assess(device: Device, answer: Answer) -> Recovery:
    array, failed = device.array, answer.failed
    weights = array.codes.weights(answer.amplitude_codes, answer.phase_codes, failed)
    recovered = figures(array, weights)
    judged, verdict = array, recovered
    if device.name == "float" and array.spec.coupling is not None:
        from antenna.coupling import radiating

        # The float solver works with coupling, and is judged that way.
        judged = radiating(array, failed)
        verdict = figures(judged, weights)
    met = goal_met(array, verdict) and len(failed) < array.channels
    outcome = answer.outcome
    if outcome in ("recovered", "improved"):
        # The device judges at its own directions and precision. These figures have the last word.
        outcome = "recovered" if met else "improved"
    first_stage, first_cycles = answer.earlier or (answer.stage, answer.cycles)
    improved = outcome in ("recovered", "improved")
    return Recovery(
        array=array,
        failed=tuple(int(channel) + 1 for channel in failed),
        outcome=cast(Outcome, outcome),
        stage=answer.stage,
        device=device.name,
        board=device.board,
        healthy=figures(array, array.design),
        damaged=figures(array, array.damaged(failed)),
        recovered=recovered,
        goal_met=met,
        reasons=() if met else _reasons(judged, failed, verdict),
        channels=channels_of(weights, answer.amplitude_codes, answer.phase_codes),
        cycles=answer.cycles,
        clock_hz=device.clock_hz,
        history=answer.history,
        first_stage=first_stage if improved else None,
        first_cycles=first_cycles if improved else None,
    )


def channels_of(
    weights: Complexes, amplitude_codes: Integers, phase_codes: Integers
) -> tuple[Channel, ...]:
    phase_deg = np.where(weights == 0, 0, np.angle(weights, deg=True).round(9) % 360)
    columns = (np.abs(weights).round(12), phase_deg, amplitude_codes, phase_codes)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return tuple(Channel(number, *row) for number, row in enumerate(rows, start=1))


def _reasons(array: Array, failed: tuple[int, ...], found: Mapping[str, float]) -> tuple[str, ...]:
    from antenna.solvers.limits import obstacle  # Slow to import, and seldom needed.

    impossible = obstacle(array, failed)
    if impossible:
        return (sentence(impossible),)
    reasons = tuple(_shortfalls(array, found))
    if not failed:
        reasons += ("No channel has failed: the design, as codes, does not meet its own goal.",)
    return reasons


def _shortfalls(array: Array, found: Mapping[str, float]) -> Iterator[str]:
    goal = array.spec.goal
    if goal.kind == "match":
        yield (
            f"The error of {found['error_db']:.2f} dB is above the tolerance of "
            f"{goal.tolerance_db:g} dB."
        )
        return
    if found["gain_loss_db"] > goal.max_gain_loss_db + GAIN_ROUNDING_DB:
        yield (
            f"The gain loss of {found['gain_loss_db']:.2f} dB is above the limit of "
            f"{goal.max_gain_loss_db:g} dB."
        )
    if goal.sidelobe_db is not None and found["sidelobe_db"] > goal.sidelobe_db:
        yield (
            f"The highest sidelobe is {found['sidelobe_db'] - goal.sidelobe_db:.2f} dB above the "
            f"{goal.sidelobe_db:g} dB to hold."
        )
    if found.get("mask_excess_db", 0) > 0:
        yield f"The pattern passes its mask by {found['mask_excess_db']:.2f} dB."


def sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:].rstrip('.')}."
