"""Samples patterns for drawing: along cuts, and over the u-v plane."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from antenna.array import Array
from antenna.directions import cut, in_sidelobes, plot_cuts, sidelobe_directions
from antenna.elements import covered
from antenna.field import field
from antenna.geometry import Complexes, Flags, Reals, angles, decibels
from antenna.sectors import mask_levels
from antenna.spec.pattern import Cut
from antenna.tolerances import field_bounds
from host.result import Recovery

_MOST_CUTS = 4
_SAMPLES_PER_LOBE = 16


class Trace(NamedTuple):
    """One cut, ready to draw any weights along."""

    title: str
    axis: str
    angles: Reals
    u: Reals
    #: The level that the goal allows at each angle, or NaN.
    limit_db: Reals
    #: Where a `sidelobes` goal takes the pattern for the main lobe.
    main_lobe: Flags


@dataclass(frozen=True)
class Scale:
    """Turns fields into the dB in which the array's goal is stated."""

    array: Array
    healthy_peak_db: float
    floor_db: float

    @property
    def own_beam(self) -> bool:
        return self.array.spec.goal.kind == "sidelobes"

    @property
    def label(self) -> str:
        return "dB from each pattern's beam" if self.own_beam else "dB from the healthy peak"

    def levels(self, weights: Complexes, u: Reals, *, worst: bool = False) -> Reals:
        """NaN where an element pattern from a file has no data.

        `worst` gives the highest that the channels' tolerances allow.
        """
        reference = self.healthy_peak_db
        if self.own_beam and np.any(weights):
            reference = float(decibels(field(self.array, weights, self.array.beam)))
        known, levels = covered(self.array.element, u), np.full(len(u), np.nan)
        arguments = (self.array, weights, u[known])
        found = field_bounds(*arguments)[1] if worst else field(*arguments)
        levels[known] = decibels(found) - reference
        return levels


def scale_for(array: Array, healthy_sidelobe_db: float | None, traces: list[Trace]) -> Scale:
    goal = array.spec.goal
    u = np.concatenate([array.beam[None], *(trace.u for trace in traces)])
    peak_db = float(decibels(field(array, array.design, u[covered(array.element, u)])).max())
    if healthy_sidelobe_db is None:
        return Scale(array, peak_db, 10 * np.floor(goal.floor_db / 10))
    stated = [goal.sidelobe_db or 0, *(sector.level_db or 0 for sector in goal.sectors)]
    lowest = min(max(healthy_sidelobe_db, -80) - 20, min(stated) - 10, -40)
    return Scale(array, peak_db, 10 * np.floor(lowest / 10))


def weights_of(recovery: Recovery) -> dict[str, Complexes]:
    array = recovery.array
    return {
        "healthy": array.design,
        "damaged": array.damaged(number - 1 for number in recovery.failed),
        "recovered": recovery.weights,
    }


def traces_of(array: Array, most_points: int = 7200) -> list[Trace]:
    """The cuts worth drawing, sampled finely enough to show every lobe."""
    cuts = plot_cuts(array)
    picks = np.unique(np.linspace(0, len(cuts) - 1, _MOST_CUTS).round().astype(int))
    lobe_deg = np.degrees(1 / _extent(array))
    per_degree = np.clip(np.ceil(_SAMPLES_PER_LOBE / lobe_deg), 4, max(most_points // 360, 1))
    return [_trace(array, cuts[pick], 1 / per_degree) for pick in picks]


def worst_trace(array: Array, weights: Complexes, like: Trace) -> Trace:
    """The cut through the highest sidelobe of the hemisphere, which the usual cuts may miss."""
    u, _ = sidelobe_directions(array, 4)
    _, phi = angles(u[np.abs(field(array, weights, u)).argmax()])
    trace = _trace(array, Cut(phi=round(float(phi), 1) % 180), like.angles[1] - like.angles[0])
    return trace._replace(title=f"{trace.title}, through the damaged pattern's highest sidelobe")


def _trace(array: Array, which: Cut, step_deg: float) -> Trace:
    running, u = cut(which, step_deg)
    fixed = np.full_like(running, which.theta or which.phi or 0)
    theta, phi = (running, fixed) if which.theta is None else (fixed, running)
    goal, limit_db = array.spec.goal, np.full_like(running, np.nan)
    main_lobe = np.zeros(len(running), bool)
    if goal.kind == "sidelobes":
        main_lobe = ~in_sidelobes(array, theta, phi)
        stated = np.fmin(mask_levels(goal.sectors, theta, phi), goal.sidelobe_db or np.nan)
        limit_db = np.where(main_lobe, np.nan, stated)
    axis = "theta, deg" if which.theta is None else "phi, deg"
    return Trace(f"Cut at {which.label} deg", axis, running, u, limit_db, main_lobe)


def is_planar(array: Array) -> bool:
    """Whether the elements spread over x and y, so that a cut cannot show the whole pattern."""
    offsets = array.positions[:, :2] - array.positions[:, :2].mean(axis=0)
    return bool(np.linalg.matrix_rank(offsets, tol=1e-6) == 2)


def uv_map(scale: Scale, weights: Complexes, largest: int = 401) -> Reals:
    """Levels over the upper hemisphere, with u along rows and v falling down columns.
    NaN beyond the horizon."""
    size = int(min(max(12 * _extent(scale.array), 161), largest))
    across, up = np.meshgrid(np.linspace(-1, 1, size), np.linspace(1, -1, size))
    # A rim of samples past the horizon, held to it, lets a drawing clip to a clean circle.
    radius = np.hypot(across, up)
    seen = radius <= 1 + 4 / size
    flat = np.column_stack([across[seen], up[seen]]) / np.maximum(radius[seen], 1)[:, None]
    height = np.sqrt(np.maximum(1 - (flat**2).sum(axis=1), 0))
    levels = np.full((size, size), np.nan)
    levels[seen] = scale.levels(weights, np.column_stack([flat, height]))
    return levels


def element_pitch(array: Array) -> float:
    """The usual distance between neighbouring elements, seen from above, in wavelengths."""
    from scipy.spatial import KDTree

    places = np.unique(layout_plane(array)[0].round(9), axis=0)
    if len(places) < 2:
        return 0.5
    return float(np.median(KDTree(places).query(places, k=2)[0][:, 1]))


def layout_plane(array: Array) -> tuple[Reals, tuple[str, str]]:
    """Positions along the two axes over which the array spreads most, and their names."""
    first, second = sorted(np.argsort(-np.ptp(array.positions, axis=0), kind="stable")[:2])
    return array.positions[:, [first, second]], ("xyz"[first], "xyz"[second])


def _extent(array: Array) -> float:
    return max(float(np.ptp(array.positions, axis=0).max()), 0.5)
