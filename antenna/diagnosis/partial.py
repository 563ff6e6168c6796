"""Channels that still radiate, but wrongly. Measured phase makes this a sparse linear problem."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from antenna.diagnosis.fit import DECISIVE, EXACT, Dead, Fit

#: Changes smaller than this, about 1 dB or 7 degrees, are tolerances and not faults.
SMALLEST_CHANGE = 0.12
_MOST_FAULTS = 64
#: Standard errors within which a gain counts as 0, or as right in amplitude or in phase.
_SIGMAS = 3.5
#: A channel 20 dB down is dead for every purpose of recovery.
_DEAD_GAIN = 0.1
#: The gains at which magnitudes are searched for a sign of a partial fault.
_TRIAL_GAINS = (0.3, 0.5, 0.7, *np.exp(1j * np.radians([45, 90, 135, 180, 225, 270, 315])))
#: Dead channels, the weakest first, that such a fault is tried in place of.
_MOST_REPLACED = 3


@dataclass(frozen=True)
class Faults:
    """Each suspect's complex gain against its design, with its standard error."""

    gains: dict[int, complex]
    errors: dict[int, float]
    field: NDArray
    cost: float

    def kind(self, channel: int) -> str:
        gain, doubt = self.gains[channel], _SIGMAS * self.errors[channel]
        if abs(gain) <= max(_DEAD_GAIN, min(doubt, 0.5)):
            return "dead"
        slack = max(SMALLEST_CHANGE / 2, doubt)
        amplitude, phase = abs(abs(gain) - 1), abs(np.angle(gain) * gain)
        if min(amplitude, phase) > slack:
            return "amplitude_and_phase"
        return "phase" if phase > amplitude else "weak" if abs(gain) < 1 else "strong"


def find_faults(fit: Fit, dead: Dead) -> Faults:
    """Orthogonal least squares with swaps, from nothing and from the `dead` already suspected."""
    problem = _Problem(fit)
    starts = {Dead(), dead if len(dead) <= problem.most else Dead()}
    suspects = min((problem.search(start) for start in starts), key=problem.cost)
    return problem.solve(suspects)


def hints_at_partial_fault(fit: Fit, dead: Dead) -> bool:
    """Whether one partial fault, beside the `dead` or in place of one, fits decisively better.

    This needs no phase. It cannot be trusted to name the channel, but it shows that the answer
    is in doubt: a strong channel at half its level can pass for a weak one that is dead.
    """
    present = fit.field(dead)
    if fit.misfit(present) <= EXACT:
        return False
    to_beat = fit.surprise(present) - fit.price - 2 * DECISIVE
    weakest = sorted(dead, key=lambda channel: np.linalg.norm(fit.columns[channel]))
    for rest in (dead, *(dead - {channel} for channel in weakest[:_MOST_REPLACED])):
        field, trials = fit.field(rest), []
        for gain in _TRIAL_GAINS:
            misfits = fit.without_floor().misfits_without_each(field, 1 - gain)
            misfits[sorted(rest)] = np.inf
            trials.append((misfits.min(), field - (1 - gain) * fit.columns[misfits.argmin()]))
        _, best = min(trials, key=lambda trial: trial[0])
        if fit.least_surprise(best) < to_beat:
            return True
    return False


def rival_suspects(fit: Fit, faults: Faults) -> list[Dead]:
    """The sets that fit as well with one suspect exchanged."""
    problem, suspects = _Problem(fit), Dead(faults.gains)
    return [
        suspects - {channel} | {int(other)}
        for channel in sorted(suspects)
        for other in np.flatnonzero(
            problem.added_costs(suspects - {channel}) < faults.cost + DECISIVE
        )
        if other != channel
    ]


class _Problem:
    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        self.columns = fit.columns * fit.weight
        self.norms = np.sum(np.abs(self.columns) ** 2, axis=1)
        self.healthy = fit.healthy * fit.weight
        #: A free complex gain fits noise better than a dead channel does, so it costs more.
        self.price = fit.price + DECISIVE
        # The overall gain is that of the majority, and each gain needs samples to spare.
        self.most = min(_MOST_FAULTS, (fit.channels - 1) // 2, (fit.samples - 1) // 3)

    def basis(self, suspects: Dead) -> NDArray:
        return np.vstack([self.healthy, self.columns[sorted(suspects)]]).T

    def cost(self, suspects: Dead) -> float:
        _, residual = self._project(suspects)
        misfit = np.vdot(residual, residual).real
        return float(self.fit.nats(misfit)) + self.price * len(suspects)

    def added_costs(self, suspects: Dead) -> NDArray:
        span, residual = self._project(suspects)
        novelty = self.norms - np.sum(np.abs(self.columns @ span.conj()) ** 2, axis=1)
        is_new = novelty > 1e-9 * self.norms
        gained = np.abs(self.columns @ residual.conj()) ** 2 / np.where(is_new, novelty, np.inf)
        misfits = np.vdot(residual, residual).real - gained
        return np.where(is_new, self.fit.nats(misfits) + self.price * (len(suspects) + 1), np.inf)

    def search(self, suspects: Dead) -> Dead:
        suspects = self._swap(suspects)
        while len(suspects) < self.most:
            costs = self.added_costs(suspects)
            channel = int(costs.argmin())
            if costs[channel] >= self.cost(suspects):
                break
            grown = suspects | {channel}
            if abs(self.solve(grown).gains[channel] - 1) < SMALLEST_CHANGE / 2:
                break
            suspects = self._swap(grown) if len(grown) <= 8 else grown
        return self._swap(suspects)

    def solve(self, suspects: Dead) -> Faults:
        basis = self.basis(suspects)
        inverse = np.linalg.pinv(basis)
        terms = inverse @ self.fit.target
        overall = terms[0] or EXACT
        changes = terms[1:] / overall
        residual = self.fit.target - basis @ terms
        noise = np.linalg.norm(residual) / np.sqrt(max(self.fit.samples - len(terms), 1))
        slopes = (inverse[1:] - changes[:, None] * inverse[0]) / overall
        errors = noise * np.linalg.norm(slopes, axis=1)
        members = sorted(suspects)
        return Faults(
            gains=dict(zip(members, (1 + changes).tolist(), strict=True)),
            errors=dict(zip(members, errors.tolist(), strict=True)),
            field=self.fit.healthy + changes @ self.fit.columns[members],
            cost=self.cost(suspects),
        )

    def _swap(self, suspects: Dead) -> Dead:
        while True:
            start = suspects
            for channel in sorted(start):
                rest = suspects - {channel}
                exchanged = rest | {int(self.added_costs(rest).argmin())}
                cheaper = min(rest, exchanged, key=self.cost)
                if self.cost(cheaper) < self.cost(suspects) - 1e-6:
                    suspects = cheaper
            if suspects == start:
                return suspects

    def _project(self, suspects: Dead) -> tuple[NDArray, NDArray]:
        """An orthonormal basis of what the suspects can explain, and what that leaves."""
        vectors, strengths, _ = np.linalg.svd(self.basis(suspects), full_matrices=False)
        span = vectors[:, strengths > 1e-10 * strengths[0]]
        return span, self.fit.target - span @ (span.conj().T @ self.fit.target)
