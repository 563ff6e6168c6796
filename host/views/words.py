"""A recovery in words and table cells, the same on the terminal, in a report and live."""

import cmath
import math
from collections.abc import Mapping, Sequence
from typing import Any

from antenna.array import Array
from host.result import Recovery

STATES = ("healthy", "damaged", "recovered")

LABELS = {
    "error_db": "Pattern error, dB",
    "deviation_db": "Deviation, dB",
    "sidelobe_db": "Highest sidelobe, dB",
    "gain_loss_db": "Gain loss, dB",
    "spare_gain_db": "Gain in hand over the limit, dB",
    "mask_excess_db": "Excess over the mask, dB",
    "worst_error_db": "Pattern error at worst, dB",
    "worst_deviation_db": "Deviation at worst, dB",
    "worst_sidelobe_db": "Highest sidelobe at worst, dB",
    "worst_gain_loss_db": "Gain loss at worst, dB",
    "worst_mask_excess_db": "Excess over the mask at worst, dB",
    "directivity_dbi": "Directivity, dBi",
    "beam_width_deg": "Beam width at -3 dB, deg",
    "pointing_error_deg": "Pointing error, deg",
    "return_loss_db": "Worst return loss, dB",
}

#: Figures past this come from a pattern that is zero, and mean nothing.
_LARGEST_DB = 250


def number(value: Any) -> str:
    if isinstance(value, tuple | list):
        return " / ".join(map(number, value)) or "-"
    if value is None or not math.isfinite(value) or abs(value) > _LARGEST_DB:
        return "-"
    return f"{value:z.2f}"


def figure_rows(columns: Sequence[Mapping[str, Any]], suffix: str = "") -> list[list[str]]:
    """A row for each figure, with a cell for each of `columns`."""
    return [
        [label + suffix, *(number(column.get(key)) for column in columns)]
        for key, label in LABELS.items()
        if key in columns[0]
    ]


def states_of(recovery: Recovery) -> list[Mapping[str, float]]:
    """The goal's figures when healthy, damaged and recovered. A silent array has no sidelobes."""
    states = [recovery.healthy, recovery.damaged, recovery.recovered]
    if len(recovery.failed) == recovery.array.channels:
        states[1:] = [{"error_db": state.get("error_db", math.nan)} for state in states[1:]]
    return states


def goal_text(array: Array) -> str:
    goal = array.spec.goal
    if goal.kind == "match":
        within = "" if goal.tolerance_db is None else f" within {goal.tolerance_db:g} dB"
        return f"match the healthy pattern{within}"
    if goal.kind == "deviation":
        worst = "" if array.spec.channel.tolerance is None else ", at worst within the tolerances"
        return f"keep the main lobe and lower all sidelobes{worst}"
    aim = (
        "lowest sidelobes" if goal.sidelobe_db is None else f"sidelobes at {goal.sidelobe_db:g} dB"
    )
    mask = ", under the mask" if goal.sectors else ""
    return f"{aim}{mask}, losing at most {goal.max_gain_loss_db:g} dB of gain"


def device_text(device: str, board: str | None) -> str:
    return {
        "sim": f"virtual {board} (simulated gateware)",
        "model": f"bit-exact model of {board}",
        "float": "floating-point solver",
    }.get(device, f"{board} on {device}")


def search_text(recovery: Recovery) -> str:
    """Which stage found the codes, and how long the hardware takes."""
    parts = [] if recovery.stage == "none" else [f"stage {recovery.stage}"]
    if recovery.seconds is not None and recovery.clock_hz:
        parts.append(
            f"{duration(recovery.seconds)} "
            f"({recovery.cycles:,} cycles at {recovery.clock_hz / 1e6:g} MHz)"
        )
        if recovery.first_cycles and recovery.first_cycles != recovery.cycles:
            first = duration(recovery.first_cycles / recovery.clock_hz)
            parts.append(f"first improved by stage {recovery.first_stage} at {first}")
    return ", ".join(parts)


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 0.9995 else f"{1e3 * seconds:.3g} ms"


CHANNEL_HEADER = ("Channel", "Design", "Applied", "Amplitude code", "Phase code")


def channel_rows(recovery: Recovery) -> list[list[str]]:
    failed = set(recovery.failed)
    return [
        [
            str(channel.channel),
            _polar(abs(design), math.degrees(cmath.phase(design))),
            "failed" if channel.channel in failed else _polar(channel.amplitude, channel.phase_deg),
            str(channel.amplitude_code),
            str(channel.phase_code),
        ]
        for channel, design in zip(recovery.channels, recovery.array.design, strict=True)
    ]


def _polar(amplitude: float, phase_deg: float) -> str:
    return f"{amplitude:.3f} at {round(phase_deg, 1) % 360:5.1f} deg"
