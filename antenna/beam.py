"""What an engineer reads off a pattern: beam width, pointing error, directivity."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from antenna.array import Array
from antenna.directions import sidelobe_angles
from antenna.elements import covered
from antenna.field import field
from antenna.geometry import Reals, angles, decibels, separation_deg, tangents, unit_vectors
from antenna.merit import figures, gain_loss_db
from antenna.spec.goal import Goal

#: A field this weak, where one channel at full weight gives 1, is a null.
SILENT = 1e-9
#: A lobe this close to the beam's level is its mirror image or a grating lobe.
SECOND_BEAM_DB = -1.0

_HALF_POWER_DB = 10 * np.log10(2)
_SAMPLES_PER_LOBE = 48
_MOST_LOBES = 200
#: A repair widens the beam, so the suggested main lobe leaves this much room.
_ROOM = 1.25
_MOST_QUADRATURE_POINTS = 4_000_000


@dataclass(frozen=True)
class _Trace:
    """The pattern along a path through the beam."""

    #: Degrees along the path, 0 in the beam direction.
    offset: Reals
    u: Reals
    level_db: Reals
    #: The sample on top of the lobe that holds the beam direction.
    top: int

    def flanks(self) -> tuple[slice, slice]:
        return slice(self.top, None), slice(self.top, None, -1)

    def width_deg(self) -> float | None:
        half, crossings = self.level_db[self.top] - _HALF_POWER_DB, []
        for flank in self.flanks():
            level, offset = self.level_db[flank], self.offset[flank]
            for below in np.flatnonzero(level < half)[:1]:
                crossings.append(
                    np.interp(half, level[[below, below - 1]], offset[[below, below - 1]])
                )
        return float(crossings[0] - crossings[1]) if len(crossings) == 2 else None

    def peak_offset_deg(self) -> float:
        """The vertex of the parabola through the three highest samples."""
        if not 0 < self.top < len(self.offset) - 1:
            return float(self.offset[self.top])
        before, top, after = self.level_db[self.top - 1 : self.top + 2]
        bend = before - 2 * top + after
        shift = (before - after) / (2 * bend) if bend < -1e-9 else 0
        return float(self.offset[self.top] + shift * (self.offset[1] - self.offset[0]))


def beam_figures(array: Array, weights: ArrayLike) -> dict[str, Any]:
    """Figures for any kind of goal. One that this pattern does not have is None.

    `beam_width_deg` holds a half-power width for each of `beam_planes(array)`.
    """
    traces = [_trace(array, weights, path) for _, path in _paths(array)]
    offsets = [abs(trace.peak_offset_deg()) for trace in traces]
    whole = array.spec.pattern.cuts == "hemisphere"
    judged = array if array.spec.goal.kind == "sidelobes" else with_sidelobe_goal(array)
    radiates = abs(field(array, weights, array.beam)) >= SILENT
    pointing_error = math.hypot(*offsets) if whole else max(offsets, default=None)
    return {
        "sidelobe_db": figures(judged, weights)["sidelobe_db"] if judged and radiates else None,
        "gain_loss_db": gain_loss_db(array, weights) if radiates else None,
        "directivity_dbi": directivity_dbi(array, weights) if radiates else None,
        "beam_width_deg": tuple(trace.width_deg() if radiates else None for trace in traces),
        "pointing_error_deg": pointing_error if radiates else None,
    }


def beam_planes(array: Array) -> tuple[str, ...]:
    """The cuts that pass through the beam, or for a hemisphere two planes at right angles."""
    return tuple(label for label, _ in _paths(array))


def directivity_dbi(array: Array, weights: ArrayLike) -> float | None:
    """In the beam direction. None unless the element pattern covers the whole sphere."""
    # About the array's longer side, few points go round. The horizon falls between two of them.
    size = np.ptp(array.positions, axis=0)
    order = [2, 1, 0] if size[0] >= size[1] else [1, 2, 0]
    rings = int(3.6 * np.linalg.norm(size)) + 180
    spokes = 2 * (int(3.6 * np.hypot(size[:2].min(), size[2])) + 90)
    if rings * spokes > _MOST_QUADRATURE_POINTS:
        return None
    polar, around = (np.arange(rings) + 0.5) * 180 / rings, (np.arange(spokes) + 0.5) * 360 / spokes
    u = unit_vectors(polar[:, None], around + 90)[..., order]
    if not covered(array.element, u).all():
        return None
    power = np.abs(field(array, weights, u)) ** 2
    mean = np.average(power.mean(axis=1), weights=np.sin(np.radians(polar)))
    return float(decibels(field(array, weights, array.beam)) - decibels(np.sqrt(mean)))


def suggest_main_lobe_deg(array: Array) -> float | None:
    """Somewhat past where the healthy main lobe sinks to its sidelobes. None without any."""
    if abs(field(array, array.design, array.beam)) < SILENT:
        return None
    lobes, beyond = [], []
    for _, path in _paths(array, planes=6):
        trace = _trace(array, array.design, path)
        for flank in trace.flanks():
            # Past the horizon lies only the mirror image of the same lobe.
            in_front = np.logical_and.accumulate(trace.u[flank][:, 2] * array.beam[2] >= 0)
            if not len(level := trace.level_db[flank][in_front]):
                continue
            # Rounding noise far under the peak is no sidelobe.
            for null in np.flatnonzero(np.diff(np.maximum(level, level[0] - 120)) > 1e-9)[:1]:
                lobes.append((level[: null + 1], trace.u[flank][: null + 1]))
                falls = null + np.flatnonzero(np.diff(level[null:]) < 0)
                beyond.append(level[falls[0] if len(falls) else -1])
    if not lobes:
        return None
    # A mirror image of the beam, or a grating lobe, says nothing of the main lobe's width.
    edges = [u[level >= max(level[-1], min(max(beyond), level[0] - 13))][-1] for level, u in lobes]
    widest = _ROOM * separation_deg(np.array(edges), array.beam).max()
    return float(f"{min(widest, 170):.2g}") or None


@lru_cache(maxsize=2)
def with_sidelobe_goal(array: Array) -> Array | None:
    """The array as judged outside its suggested main lobe, if anything lies there."""
    if (main_lobe_deg := suggest_main_lobe_deg(array)) is None:
        return None
    goal = Goal(kind="sidelobes", main_lobe_deg=main_lobe_deg)
    judged = replace(array, spec=array.spec.model_copy(update={"goal": goal}))
    u = unit_vectors(*sidelobe_angles(judged, 4, 1))
    return judged if len(u) and covered(array.element, u).all() else None


def _paths(array: Array, planes: int = 2) -> Iterator[tuple[str, Callable[[Reals], Reals]]]:
    """Each maps degrees along the path, from the beam, to unit vectors."""
    beam, cuts = array.beam, array.spec.pattern.cuts
    theta, phi = angles(beam)

    def great_circle(heading: Reals, offset: Reals) -> Reals:
        turn = np.radians(offset)[:, None]
        return np.cos(turn) * beam + np.sin(turn) * heading

    def round_the_cone(offset: Reals) -> Reals:
        return unit_vectors(theta, phi + offset / np.sin(np.radians(theta)))

    if isinstance(cuts, str):
        down, across = tangents(beam)
        for turn in np.arange(planes) * np.pi / planes:
            label = f"phi = {phi + np.degrees(turn):g}" if theta == 0 or turn == 0 else "across"
            yield label, partial(great_circle, np.cos(turn) * down + np.sin(turn) * across)
        return
    for cut in cuts:
        if cut.phi is not None and abs((normal := unit_vectors(90, cut.phi + 90)) @ beam) < 1e-9:
            yield cut.label, partial(great_circle, np.cross(normal, beam))
        elif cut.theta is not None and abs(cut.theta - theta) < 1e-6:
            yield cut.label, round_the_cone


def _trace(array: Array, weights: ArrayLike, path: Callable[[Reals], Reals]) -> _Trace:
    across = max(float(np.linalg.norm(np.ptp(array.positions, axis=0))), 4)
    step = np.degrees(1 / across) / _SAMPLES_PER_LOBE
    middle = min(int(180 / step), _MOST_LOBES * _SAMPLES_PER_LOBE)
    offset = np.arange(-middle, middle + 1) * step
    u = path(offset)
    gaps = np.flatnonzero(~covered(array.element, u))
    first = gaps[gaps < middle].max(initial=-1) + 1
    known = slice(first, gaps[gaps > middle].min(initial=len(u)))
    level = decibels(field(array, weights, u[known]))
    top = middle - first
    for way in (1, -1):
        while 0 <= top + way < len(level) and level[top + way] > level[top] + 1e-9:
            top += way
    return _Trace(offset[known], u[known], level, int(top))
