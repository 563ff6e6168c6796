"""The default search for dead channels: greedy selection with swaps, widened until it settles."""

import numpy as np

from antenna.diagnosis.fit import EXACT, Dead, Fit

#: Field samples that a search may score before it stops widening: a few seconds' work.
_BUDGET = 3e8
#: What scoring one set's neighbours costs beyond its samples, in the same unit.
_OVERHEAD = 2e4
#: Sets grow this far past the best so far, as two faults can hide each other.
_LOOKAHEAD = 3
_WIDTHS = (1, 4, 16, 64, 256, 1024)
#: An answer that this width confirms, and that leaves only noise, needs no wider search.
_CONFIRMING_WIDTH = 16


def select(fit: Fit) -> Dead:
    """The cheapest set found. The noise is estimated again from each round's answer."""
    best, work = Dead(), 0.0
    for width in _WIDTHS:
        search = _Search(fit)
        starts = [best, *search.grow(width)]
        previous, best = best, _prune(fit, min(map(search.swap, starts), key=fit.cost))
        fit = fit.with_noise_of(fit.field(best))
        if fit.misfit(fit.field(best)) <= EXACT:
            break
        if width >= _CONFIRMING_WIDTH and best == previous and fit.leaves_only_noise(best):
            break
        work += search.work
        if work + 3 * search.work > _BUDGET:
            break
    return _prune(fit, _Search(fit).swap(best))


def _prune(fit: Fit, dead: Dead) -> Dead:
    """Drop channels that noise explains as well, once each set has the noise that suits it."""

    def cost(channels: Dead) -> float:
        return fit.least_surprise(fit.field(channels)) + fit.price * len(channels)

    while dead:
        fewer = min([Dead(), *(dead - {channel} for channel in sorted(dead))], key=cost)
        if cost(fewer) >= cost(dead):
            break
        dead = fewer
    return dead


class _Search:
    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        self._toggled: dict[Dead, np.ndarray] = {}

    @property
    def work(self) -> float:
        return len(self._toggled) * (self.fit.columns.size + _OVERHEAD)

    def toggled(self, dead: Dead) -> np.ndarray:
        if dead not in self._toggled:
            self._toggled[dead] = self.fit.toggled_costs(dead)
        return self._toggled[dead]

    def grow(self, width: int) -> list[Dead]:
        """Beam search: add a channel at a time, and keep the `width` cheapest sets of each size."""
        beam = [Dead()]
        seen = {Dead(): self.fit.cost(Dead())}
        for size in range(1, self.fit.channels):
            grown: dict[Dead, float] = {}
            for dead in beam:
                costs = self.toggled(dead)
                for channel in np.argsort(costs, kind="stable")[: width + len(dead)].tolist():
                    if channel not in dead:
                        grown[dead | {channel}] = costs[channel]
            beam = sorted(grown, key=grown.__getitem__)[:width]
            seen.update((dead, grown[dead]) for dead in beam)
            if size >= len(min(seen, key=seen.__getitem__)) + _LOOKAHEAD:
                break
        cheapest = sorted(seen, key=seen.__getitem__)[: 1 + width // 4]
        return [*cheapest, beam[0]]

    def swap(self, dead: Dead) -> Dead:
        """Add, drop or exchange one channel for as long as that pays."""
        cost = self.fit.cost(dead)
        while True:
            start = dead
            for dropped in (None, *sorted(start)):
                base = dead - {dropped}
                costs = self.toggled(base)
                channel = int(costs.argmin())
                moved = base ^ {channel}
                # Scored afresh, since rounding must not make two equal sets beat each other.
                if (moved_cost := self.fit.cost(moved)) < cost - 1e-6:
                    dead, cost = moved, moved_cost
            if dead == start:
                return dead
