"""Global searches over the unit cube. A cost takes points (m, d) and gives (m,), never below 0."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import differential_evolution

Cost = Callable[[NDArray], NDArray]

#: Patidar and Mahanti's population, longer run and switch probability.
_FLOWERS = 60
_SEASONS = 600
_GLOBAL_SHARE = 0.555
#: The paper gives neither the flights' exponent nor their scale.
_LEVY_EXPONENT = 1.5
_LEVY_SCALE = 0.1

_RESTARTS = 3
_GENERATIONS = 150
_MEMBERS_PER_VARIABLE = 8
_MOST_MEMBERS = 96


def evolve(cost: Cost, start: NDArray, rng: np.random.Generator) -> NDArray:
    """The best of a few runs of differential evolution, since each settles in one basin."""
    runs = []
    for _ in range(_RESTARTS):
        members = min(_MEMBERS_PER_VARIABLE * len(start), _MOST_MEMBERS)
        population = rng.random((members, len(start)))
        population[0] = start
        runs.append(
            differential_evolution(
                lambda points: cost(points.T),
                [(0, 1)] * len(start),
                init=population,
                maxiter=_GENERATIONS,
                recombination=0.9,  # a length and its spacing pay off only together
                tol=1e-4,
                polish=False,  # the cost is a maximum over lobes and feeds: it has no gradient
                seed=rng,
                updating="deferred",
                vectorized=True,
            )
        )
        if runs[-1].fun == 0:
            break
    return min(runs, key=lambda run: run.fun).x


def pollinate(cost: Cost, start: NDArray, rng: np.random.Generator) -> NDArray:
    """Flower pollination: Lévy flights about the best flower, or steps between two others."""
    flowers = rng.random((_FLOWERS, len(start)))
    flowers[0] = start
    costs = cost(flowers)
    for _ in range(_SEASONS):
        if costs.min() == 0:
            break
        flights = _LEVY_SCALE * _levy(rng, flowers.shape) * (flowers - flowers[costs.argmin()])
        one, other = rng.permutation(flowers), rng.permutation(flowers)
        walks = rng.random((_FLOWERS, 1)) * (one - other)
        is_global = rng.random((_FLOWERS, 1)) < _GLOBAL_SHARE
        seedlings = np.clip(flowers + np.where(is_global, flights, walks), 0, 1)
        trial = cost(seedlings)
        better = trial <= costs
        flowers[better], costs[better] = seedlings[better], trial[better]
    return flowers[costs.argmin()]


def _levy(rng: np.random.Generator, shape: tuple[int, ...]) -> NDArray:
    """Steps with a Lévy tail, by Mantegna's ratio of two normal variates."""
    beta = _LEVY_EXPONENT
    above = math.gamma(1 + beta) * math.sin(math.pi * beta / 2)
    below = math.gamma((1 + beta) / 2) * beta * 2 ** ((beta - 1) / 2)
    spread = (above / below) ** (1 / beta)
    return rng.normal(0, spread, shape) / np.abs(rng.normal(size=shape)) ** (1 / beta)
