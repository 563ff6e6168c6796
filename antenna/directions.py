"""The directions at which an array's pattern is judged or drawn."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from antenna import limits
from antenna.array import Array
from antenna.geometry import Flags, Integers, Reals, angles, separation_deg, unit_vectors
from antenna.sampling import Angles, Aperture, Curve, Region, cone, meridian, parallel
from antenna.sectors import EDGE_DEG, holds, mask_levels, phi_span, sector_weights
from antenna.spec.pattern import Cut


def cut(which: Cut, step_deg: float) -> tuple[Reals, Reals]:
    """The running angle along a cut, in degrees, and the unit vectors there."""
    theta, phi = _cut_angles(which, step_deg)
    return theta if which.theta is None else phi, unit_vectors(theta, phi)


def plot_cuts(array: Array) -> tuple[Cut, ...]:
    """The file's cuts. For a hemisphere: two that cross in the beam."""
    if not isinstance(array.spec.pattern.cuts, str):
        return array.spec.pattern.cuts
    beam = array.spec.excitation.beam
    if 0 < abs(beam.theta) < 180:
        return Cut(phi=beam.phi), Cut(theta=abs(beam.theta))
    return Cut(phi=0), Cut(phi=90)


def match_angles(array: Array) -> Angles:
    pattern = array.spec.pattern
    step = pattern.step_deg
    if not isinstance(pattern.cuts, str):
        limits.check_directions(len(pattern.cuts) * 360 / step, "raise pattern.step_deg")
        return _joined(_cut_angles(which, step) for which in pattern.cuts)
    # Rings hold fewer directions towards the pole, so each stands for the same solid angle.
    limits.check_directions(360 * np.degrees(1) / step**2, "raise pattern.step_deg")
    rings = _steps(0, 90, step)
    counts = np.maximum(1, np.rint(360 * np.sin(np.radians(rings)) / step)).astype(int)
    return np.repeat(rings, counts), np.concatenate([np.arange(n) * 360 / n for n in counts])


def match_directions(array: Array) -> tuple[Reals, Reals]:
    """The file's directions (n, 3), and the weight of each in `error_db`."""
    theta, phi = match_angles(array)
    return unit_vectors(theta, phi), sector_weights(array.spec.goal.sectors, theta, phi)


def sidelobe_directions(array: Array, samples_per_lobe: float) -> tuple[Reals, Reals]:
    """Directions (n, 3) outside the main lobe, and the mask's level in dB at each, or NaN.

    The exact edges of the main lobe and of each mask are among them. Directions that no weights
    can tell apart appear once.
    """
    theta, phi = sidelobe_angles(array, samples_per_lobe, samples_per_lobe)
    u, level_db = unit_vectors(theta, phi), mask_levels(array.spec.goal.sectors, theta, phi)
    keep = _distinct(array, u, level_db)
    return u[keep], level_db[keep]


def sidelobe_angles(array: Array, along_curves: float, over_areas: float) -> Angles:
    """Samples outside the main lobe, at so many a lobe along cuts and edges, and between them."""
    aperture, goal = Aperture(array.positions), array.spec.goal
    judged = partial(in_sidelobes, array)
    regions: list[Region] = [judged, *(partial(holds, sector) for sector in goal.sectors)]
    marks = list(_marks(array))
    parts = [aperture.sample(curve, along_curves, regions, marks) for curve in _curves(array)]
    if array.spec.pattern.cuts == "hemisphere":
        parts += aperture.hemisphere(over_areas, array.beam)
    theta, phi = _joined(parts)
    keep = judged(theta, phi)
    return theta[keep], phi[keep]


def in_sidelobes(array: Array, theta: Reals, phi: Reals) -> Flags:
    away = separation_deg(unit_vectors(theta, phi), array.beam)
    outside = away >= array.spec.goal.main_lobe_deg - EDGE_DEG
    if array.spec.pattern.cuts == "hemisphere":
        return outside & (theta <= 90 + EDGE_DEG)
    return outside


def _curves(array: Array) -> Iterator[Curve]:
    """The file's cuts, or every edge on the hemisphere."""
    cuts, goal = array.spec.pattern.cuts, array.spec.goal
    if not isinstance(cuts, str):
        for which in cuts:
            yield meridian(which.phi or 0.0) if which.theta is None else parallel(which.theta)
        return
    yield parallel(90)
    yield cone(array.beam, goal.main_lobe_deg)
    for sector in goal.sectors:
        low, high = sector.theta or (0.0, 90.0)
        first, reach = phi_span(sector)
        edges = [parallel(theta, first, first + reach) for theta in (low, high) if theta]
        if reach < 360:
            edges += [meridian(phi, low, high) for phi in (first, first + reach)]
        yield from map(_unsigned, edges)


def _unsigned(curve: Curve) -> Curve:
    return Curve(lambda place: angles(unit_vectors(*curve.at(place))), curve.start, curve.stop)


def _marks(array: Array) -> Iterator[float]:
    """Angles inside the main lobe and each sector, so that narrow ones are not stepped over."""
    for angle in angles(array.beam):
        yield from (float(angle), -float(angle))
    for sector in array.spec.goal.sectors:
        for theta in sector.theta or ():
            yield from (theta, -theta)
        for phi in sector.phi or ():
            yield from (phi % 360, (phi + 180) % 360)


def _distinct(array: Array, u: Reals, level_db: Reals) -> Integers:
    """A flat or straight array has one array factor for a direction and its mirror images."""
    offsets = array.positions - array.positions.mean(axis=0)
    variance, axes = np.linalg.eigh(offsets.T @ offsets / len(offsets))
    paths = u @ (axes * np.sqrt(np.maximum(variance, 0)))
    keys = np.column_stack([np.rint(paths * 1e4), np.nan_to_num(level_db, nan=1)]) + 0.0
    loudest_first = np.argsort(-array.element(u).round(9), kind="stable")
    return np.sort(loudest_first[np.unique(keys[loudest_first], axis=0, return_index=True)[1]])


def _cut_angles(which: Cut, step_deg: float) -> Angles:
    if which.theta is None:
        return meridian(which.phi or 0.0).at(_steps(-90, 90, step_deg))
    return parallel(which.theta).at(_steps(0, 360 - 1e-6, step_deg))


def _steps(first: float, last: float, step: float) -> Reals:
    return first + step * np.arange(int((last - first) / step + 1e-9) + 1, dtype=float)


def _joined(parts: Iterable[Angles]) -> Angles:
    theta, phi = zip(*parts, strict=True)
    return np.concatenate(theta), np.concatenate(phi)
