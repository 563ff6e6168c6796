"""From a measured pattern to the channels that have failed."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from antenna.array import Array
from antenna.coupling import radiating
from antenna.diagnosis import advice, ambiguity
from antenna.diagnosis.fit import DECISIVE, EXACT, Dead, Fit
from antenna.diagnosis.genetic import evolve
from antenna.diagnosis.measurement import Measurement
from antenna.diagnosis.partial import (
    SMALLEST_CHANGE,
    Faults,
    find_faults,
    hints_at_partial_fault,
    rival_suspects,
)
from antenna.diagnosis.result import Diagnosis, Doubt, Fault
from antenna.diagnosis.selection import select
from antenna.errors import InputError
from antenna.field import steering
from antenna.geometry import decibels

METHODS = ("auto", "greedy", "ga")
MOST_CHANNELS = 16_384
#: Channels times directions. A larger measurement is thinned at random.
_MOST_ENTRIES = 2**23
_MOST_SAMPLES = 16_384
#: A fit is poor once it leaves a quarter of one channel's power unexplained.
_POOR_DB = -6.0


def diagnose(
    array: Array,
    measurement: Measurement,
    *,
    weights: NDArray | None = None,
    method: str = "auto",
    seed: int | None = None,
) -> Diagnosis:
    """`weights` are those applied during the measurement, by default the design's."""
    if method not in METHODS:
        raise InputError(f"diagnose has no method {method!r}: choose from {', '.join(METHODS)}")
    if array.channels > MOST_CHANNELS:
        raise InputError(f"diagnose takes up to {MOST_CHANNELS:,} channels, not {array.channels:,}")
    rng = np.random.default_rng(array.spec.search.seed if seed is None else seed)
    case = _Case(array, measurement, weights, rng)

    def search(fit: Fit) -> Dead:
        return evolve(fit, rng) if method == "ga" else select(fit)

    fit = case.best_fit(Dead())
    dead = search(fit)
    if (other := case.best_fit(dead)) is not fit:
        fit, dead = other, search(other)
    fit = fit.with_noise_of(fit.field(dead))
    if fit.has_phase and method != "ga" and fit.misfit(fit.field(dead)) > EXACT:
        finer = fit.with_noise_of(find_faults(fit, dead).field)
        faults = find_faults(finer, dead)
        if faults.cost < finer.cost(dead) - DECISIVE:
            return case.with_faults(finer, faults)
    return case.with_dead(fit, dead)


class _Case:
    """One measurement of one array. Its fits number only the channels that should radiate."""

    def __init__(
        self,
        array: Array,
        measurement: Measurement,
        weights: NDArray | None,
        rng: np.random.Generator,
    ) -> None:
        self.array = radiating(array, array.failed)
        self.weights = np.array(array.design if weights is None else weights, complex)
        self.weights[list(array.failed)] = 0
        self.driven = np.flatnonzero(self.weights)
        if not len(self.driven):
            raise InputError("no channel is driven, so there is nothing to diagnose")
        count, most = len(measurement.field), min(_MOST_ENTRIES // array.channels, _MOST_SAMPLES)
        rows = np.sort(rng.choice(count, most, replace=False)) if count > most else slice(None)
        u, measured = measurement.u[rows], measurement.field[rows]
        self.distinct = len(np.unique(u.round(9) + 0.0, axis=0))
        paths = steering(self.array, u).T[self.driven]
        if np.abs(paths).max() < 1e-9 or not measured.any():
            raise InputError(
                "the elements radiate nothing in the measured directions: "
                "theta counts from +z, and phi from +x"
            )
        # A measurement need not say whether the weights were rounded to codes, nor whether
        # its phase refers to the array file's origin or to the array's centre.
        drives = [self.weights]
        rounded = array.codes.weights(*array.codes.nearest(self.weights), array.failed)
        if weights is None and not np.allclose(rounded, self.weights):
            drives.append(rounded)
        readings = [measured]
        if measurement.has_phase:
            readings.append(measured * np.exp(2j * np.pi * u @ array.positions.mean(axis=0)))
        self.fits = [
            Fit(paths * drive[self.driven, None], reading)
            for drive in drives
            for reading in readings
        ]

    def best_fit(self, dead: Dead) -> Fit:
        """The first reading of the measurement, unless another is decisively more probable."""
        mirrored = self._mirrored(dead)

        def surprise(fit: Fit) -> float:
            least = min(fit.least_surprise(fit.field(side)) for side in {dead, mirrored or dead})
            return least + DECISIVE * (fit is not self.fits[0])

        return min(self.fits, key=surprise)

    def with_dead(self, fit: Fit, dead: Dead) -> Diagnosis:
        costs = ambiguity.equal_fits(fit, dead, self._mirrored(dead))
        # Of equal sets the lowest comes first, whichever the search happened on.
        equal = [other for other in costs if abs(costs[other] - costs[dead]) < 1e-2]
        first = min(equal, key=sorted)
        rivals = sorted(
            costs.keys() - {first}, key=lambda other: (round(costs[other], 2), sorted(other))
        )
        is_patterned = hints_at_partial_fault(fit, first)
        return self._report(fit, fit.field(first), first, rivals, (), is_patterned)

    def with_faults(self, fit: Fit, faults: Faults) -> Diagnosis:
        slight = {c for c, gain in faults.gains.items() if abs(gain - 1) < SMALLEST_CHANGE}
        failed = Dead(faults.gains) - slight
        rivals = dict.fromkeys(rival - slight for rival in rival_suspects(fit, faults))
        degraded = tuple(
            Fault(int(self.driven[c]), kind, float(decibels(gain)), float(np.angle(gain, deg=True)))
            for c, gain in faults.gains.items()
            if c in failed and (kind := faults.kind(c)) != "dead"
        )
        # A rival for a change too slight to report adds a channel that is as little at fault.
        others = [rival for rival in rivals if not rival >= failed]
        return self._report(fit, faults.field, failed, others, degraded, is_patterned=False)

    def _report(
        self,
        fit: Fit,
        field: NDArray,
        failed: Dead,
        rivals: list[Dead],
        degraded: tuple[Fault, ...],
        is_patterned: bool,
    ) -> Diagnosis:
        listed = rivals[: ambiguity.MOST_ALTERNATIVES]
        residual_db = float(decibels(np.sqrt(fit.residual_power(field))))
        unchecked = ambiguity.unchecked_channels(fit, field, failed)
        if is_patterned or residual_db > _POOR_DB:
            doubts = [advice.fit_doubt(residual_db, fit.has_phase, is_patterned)]
        else:
            doubts = []
        doubts += self._ambiguities(fit, failed, listed, len(unchecked))
        return Diagnosis(
            failed=self._channels(failed),
            degraded=degraded,
            alternatives=tuple(map(self._channels, listed)),
            more_alternatives=len(rivals) > len(listed),
            unchecked=tuple(self.driven[unchecked].tolist()),
            residual_db=residual_db,
            samples=fit.samples,
            doubts=tuple(doubts),
            next_directions=advice.telling_directions(
                self.array, self._without(failed), list(map(self._without, listed)), fit.has_phase
            ),
        )

    def _ambiguities(
        self, fit: Fit, failed: Dead, rivals: list[Dead], unchecked: int
    ) -> Iterator[Doubt]:
        mirrored = self._mirrored(failed)
        twins = {rival for rival in rivals if ambiguity.look_alike(fit, failed, rival)}
        others = set(rivals) - twins
        if mirrored is not None and mirrored in others and not fit.has_phase:
            others = {r for r in others - {mirrored} if not ambiguity.look_alike(fit, mirrored, r)}
            yield advice.mirror_doubt(self._witness(failed | mirrored))
        if twins:
            yield advice.cut_doubt()
        needed = advice.samples_needed(fit.channels, len(failed), fit.has_phase)
        if others or unchecked or self.distinct < needed:
            yield advice.samples_doubt(self.distinct, needed, unchecked, bool(others))

    def _mirrored(self, dead: Dead) -> Dead | None:
        image = ambiguity.mirror_channels(self.array.centres[self.driven])
        return None if image is None else Dead(image[sorted(dead)].tolist())

    def _witness(self, suspects: Dead) -> int | None:
        """The strongest channel that works either way, and is not its own mirror image."""
        for index in np.argsort(-np.abs(self.weights[self.driven]).round(9), kind="stable"):
            if index not in suspects and self._mirrored(Dead({index})) != {index}:
                return int(self.driven[index])
        return None

    def _channels(self, dead: Dead) -> tuple[int, ...]:
        return tuple(sorted({*self.driven[sorted(dead)].tolist(), *self.array.failed}))

    def _without(self, dead: Dead) -> NDArray:
        weights = self.weights.copy()
        weights[self.driven[sorted(dead)]] = 0
        return weights
