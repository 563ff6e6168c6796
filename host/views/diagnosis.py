"""A diagnosis on the terminal and as JSON. Channels are numbered from 1."""

import shlex
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from antenna.array import Array
from antenna.diagnosis.measurement import Measurement
from antenna.diagnosis.result import Diagnosis
from host.console import format_channels, print_table, say

_MOST_SHOWN = 8
_KINDS = {
    "weak": "weakened",
    "strong": "too strong",
    "phase": "wrong phase",
    "amplitude_and_phase": "wrong level and phase",
}


def as_dict(found: Diagnosis) -> dict[str, Any]:
    return {
        "failed": _numbers(found.failed),
        "alternatives": [_numbers(other) for other in found.alternatives],
        "more_alternatives": found.more_alternatives,
        "degraded": [asdict(fault) | {"channel": fault.channel + 1} for fault in found.degraded],
        "unchecked": _numbers(found.unchecked),
        "residual_db": found.residual_db,
        "samples": found.samples,
        "doubts": [asdict(doubt) for doubt in found.doubts],
        "next_directions": [
            {"theta_deg": theta, "phi_deg": phi} for theta, phi in found.next_directions
        ],
    }


def show(array: Array, found: Diagnosis, measurement: Measurement, array_file: Path) -> None:
    total = len(measurement.field)
    used = f"{total:,}" if found.samples == total else f"{found.samples:,} of {total:,}"
    say(array.name)
    say(f"Samples   {used}, {'with' if measurement.has_phase else 'without'} phase")
    say(f"Residual  {found.residual_db:z.1f} dB of one channel's field")
    answers = (found.failed, *found.alternatives)
    for number, answer in enumerate(answers[:_MOST_SHOWN], start=1):
        label = f"Answer {number}" if found.alternatives else "Failed"
        say(f"{label:<10}{format_channels(_numbers(answer))}")
    if len(answers) > _MOST_SHOWN:
        least = "at least " * found.more_alternatives
        say(f"          and {least}{len(answers) - _MOST_SHOWN} more, which --json lists")
    if found.unchecked and not found.is_poor:
        say(f"Unchecked {format_channels(_numbers(found.unchecked))}")
    if found.degraded:
        say()
        print_table(
            ("Channel", "Fault", "Gain, dB", "Phase, deg"),
            (
                (str(f.channel + 1), _KINDS[f.kind], f"{f.gain_db:z.1f}", f"{f.phase_deg:z.0f}")
                for f in found.degraded
            ),
        )
    for doubt in found.doubts:
        say(f"\n{doubt.message}\n{doubt.remedy}")
    if found.next_directions:
        places = ", ".join(f"({theta:g}, {phi:g})" for theta, phi in found.next_directions)
        say(f"\nThe answers differ most at (theta, phi) = {places}.")
    if found.failed and not found.alternatives and not found.is_poor:
        channels = ",".join(map(str, _numbers(found.failed)))
        say(f"\nTo heal the array: rebeam recover {shlex.quote(str(array_file))} --fail {channels}")


def _numbers(channels: Iterable[int]) -> list[int]:
    return [channel + 1 for channel in channels]
