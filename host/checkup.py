"""What `rebeam check` finds out about an array, and how it says so."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import boards
from antenna.array import Array
from antenna.beam import (
    SECOND_BEAM_DB,
    beam_figures,
    beam_planes,
    suggest_main_lobe_deg,
    with_sidelobe_goal,
)
from antenna.errors import InputError
from antenna.merit import figures, goal_met
from antenna.patterns import SampledPattern
from firmware.compiler import compile_image
from host.console import format_channels

_FIGURES = {
    "error_db": "error",
    "sidelobe_db": "sidelobes",
    "gain_loss_db": "gain loss",
    "deviation_db": "deviation",
    "mask_excess_db": "excess over the mask",
}
#: Past this, the highest "sidelobe" is the flank of the beam.
_FLANK_DB = 1.0


def examine(array: Array) -> dict[str, Any]:
    beam = beam_figures(array, array.design)
    facts = {
        "name": array.name,
        "elements": len(array.positions),
        "channels": array.channels,
        "size_wavelengths": np.ptp(array.positions, axis=0).tolist(),
        "failed": [channel + 1 for channel in array.failed],
        "element": _element(array),
        "beam_width_deg": dict(zip(beam_planes(array), beam["beam_width_deg"], strict=True)),
        "directivity_dbi": beam["directivity_dbi"],
        "sidelobe_db": beam["sidelobe_db"],
        "suggested_main_lobe_deg": suggest_main_lobe_deg(array),
        "quantised": figures(array, array.codes.weights(*array.codes.nearest(array.design))),
        "boards": {name: _fit(array, name) for name in boards.names() if boards.get(name).chip},
    }
    return facts | {"notes": list(_notes(array, facts, beam["gain_loss_db"] is not None))}


def _element(array: Array) -> dict[str, Any]:
    facts: dict[str, Any] = {"kind": array.spec.element.kind}
    if isinstance(pattern := array.element, SampledPattern):
        theta, phi = pattern.peak_direction.tolist()
        peak = {"level": pattern.peak_level, "unit": pattern.peak_unit, "theta": theta, "phi": phi}
        facts |= {"peak": peak, "frequency_hz": pattern.frequency_hz, "covers": pattern.extent}
    return facts


def _fit(array: Array, name: str) -> dict[str, Any]:
    board = boards.get(name)
    try:
        compile_image(array, board.capacity, board.clock_hz)
    except InputError as refusal:
        return {"fits": False, "reason": str(refusal)}
    return {"fits": True, "reason": None}


def _notes(array: Array, facts: Mapping[str, Any], radiates: bool) -> Iterator[str]:
    spec, suggested = array.spec, facts["suggested_main_lobe_deg"]
    if not radiates:
        yield "The array radiates nothing towards excitation.beam."
    elif not facts["beam_width_deg"]:
        yield "No cut of the pattern passes through the beam."
    if facts["sidelobe_db"] is not None and facts["sidelobe_db"] > SECOND_BEAM_DB:
        yield "The highest sidelobe is as strong as the beam: a mirror image or a grating lobe?"
    if spec.goal.kind == "sidelobes" and suggested and suggested > spec.goal.main_lobe_deg:
        wider = with_sidelobe_goal(array)
        true_db = figures(wider, array.design)["sidelobe_db"] if wider else np.inf
        if facts["sidelobe_db"] > true_db + _FLANK_DB:
            yield (
                "goal.main_lobe_deg ends on the beam's flank, which counts as a sidelobe. From "
                f"{suggested:g} degrees on, the highest is {true_db:.1f} dB."
            )
    if not goal_met(array, facts["quantised"]):
        yield "Rounded to codes, even the healthy design misses the goal."
    if not any(board["fits"] for board in facts["boards"].values()):
        yield "No board holds this array. `rebeam recover --device float` solves it on the host."


def explain(array: Array, facts: Mapping[str, Any]) -> Iterator[str]:
    yield array.name
    for label, text in _rows(array, facts):
        yield f"  {label:<18}{text}"
    yield from (f"Note: {note}" for note in facts["notes"])


def _rows(array: Array, facts: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    beam, goal = array.spec.excitation.beam, array.spec.goal
    size = " x ".join(f"{length:.4g}" for length in facts["size_wavelengths"] if length)
    across = f", {size} wavelengths across" if size else ""
    yield "Elements", f"{facts['elements']}{across}"
    yield "Channels", str(facts["channels"])
    if facts["failed"]:
        yield "Marked failed", format_channels(facts["failed"])
    yield from _element_rows(facts["element"])
    yield "Beam", f"theta = {beam.theta:g}, phi = {beam.phi:g}"
    for plane, width in facts["beam_width_deg"].items():
        if width is not None:
            yield "Beam width", f"{width:.3g} degrees at -3 dB ({plane})"
    if facts["directivity_dbi"] is not None:
        yield "Directivity", f"{facts['directivity_dbi']:z.1f} dBi"
    if facts["sidelobe_db"] is not None:
        yield "Highest sidelobe", f"{facts['sidelobe_db']:z.1f} dB"
    lobes = [f"{goal.main_lobe_deg:g} in use"] if goal.main_lobe_deg else []
    if facts["suggested_main_lobe_deg"]:
        lobes.append(f"{facts['suggested_main_lobe_deg']:g} suggested")
    if lobes:
        yield "main_lobe_deg", ", ".join(lobes)
    rounded = (f"{_label(key)} {value:z.2f} dB" for key, value in facts["quantised"].items())
    yield "Rounded to codes", ", ".join(rounded)
    by_reason: dict[str | None, list[str]] = {None: []}
    for name, board in facts["boards"].items():
        by_reason.setdefault(board["reason"], []).append(name)
    yield "Fits", ", ".join(by_reason.pop(None)) or "no board"
    for reason, names in by_reason.items():
        yield "Does not fit", f"{', '.join(names)}: {reason}"


def _label(figure: str) -> str:
    plain = figure.removeprefix("worst_")
    return _FIGURES[plain] if plain == figure else f"worst-case {_FIGURES[plain]}"


def _element_rows(element: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    if "peak" not in element:
        yield "Element pattern", element["kind"]
        return
    peak = "peak {level:z.2f} {unit} at theta = {theta:g}, phi = {phi:g}".format(**element["peak"])
    hertz = element["frequency_hz"]
    yield "Element pattern", f"{peak}, at {hertz / 1e6:g} MHz" if hertz else peak
    yield "It covers", element["covers"]
