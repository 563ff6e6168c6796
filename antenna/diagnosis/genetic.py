"""The genetic algorithm of Mukherjee, Gupta and Yasumoto: one bit a channel, set where it is dead.

It compares magnitudes only, by their relative error, so it suits patterns with little noise.
"""

import numpy as np
from numpy.typing import NDArray

from antenna.diagnosis.fit import Dead, Fit

#: The paper's settings for its hardest case.
_POPULATION = 50
_GENERATIONS = 100
_CROSSOVER = 0.9
_MUTATION = 0.04
_ACCEPTABLE_ERROR = 1e-6

#: The paper gives no limit to its runs. These end after so many without a better answer,
_PATIENCE = 150
#: or after so many multiplications in all.
_BUDGET = 1e11
#: The first generation has up to this many failures. Crossover can reach more.
_MOST_SEEDED = 8
#: A relative error means nothing in an exact null, so levels are held to this share of the peak.
_NULL = 1e-5


def evolve(fit: Fit, rng: np.random.Generator) -> Dead:
    """The fittest chromosome of repeated runs, each from a new random population."""
    best = np.zeros(fit.channels, bool)
    least = _errors(fit, best[None])[0]
    stale = 0
    for _ in range(max(1, int(_BUDGET / (_POPULATION * _GENERATIONS * fit.columns.size)))):
        if least < _ACCEPTABLE_ERROR or stale == _PATIENCE or fit.channels == 1:
            break
        chromosome, error = _run(fit, rng)
        stale += 1
        if error < least * (1 - 1e-6):
            best, least, stale = chromosome, error, 0
    return Dead(np.flatnonzero(best).tolist())


def _run(fit: Fit, rng: np.random.Generator) -> tuple[NDArray, float]:
    counts = rng.integers(1, min(_MOST_SEEDED, fit.channels - 1), (_POPULATION, 1), endpoint=True)
    population = rng.permuted(np.arange(fit.channels) < counts, axis=1)
    errors = _errors(fit, population)
    for _ in range(_GENERATIONS):
        rivals = rng.integers(len(population), size=(2, _POPULATION))
        parents = population[np.where(errors[rivals[0]] <= errors[rivals[1]], *rivals)]
        children = _mutate(_cross(parents, rng), rng)
        population = np.concatenate([population, children])
        errors = np.concatenate([errors, _errors(fit, children)])
        # Sorting by the error is sorting by the fitness 1 / (1 + error). Twins count once.
        fittest = np.unique(errors.astype(np.float32), return_index=True)[1][:_POPULATION]
        population, errors = population[fittest], errors[fittest]
        if errors[0] < _ACCEPTABLE_ERROR:
            break
    return population[0], float(errors[0])


def _errors(fit: Fit, population: NDArray) -> NDArray:
    """The RMS of (measured - modelled) / measured, at the gain that makes it least."""
    fields = ((~population).astype(float) @ fit.columns.view(float)).view(complex)
    ratios = _levels(fields) / _levels(fit.measured)
    gains = ratios.sum(axis=1) / np.maximum(np.sum(ratios**2, axis=1), 1e-300)
    return np.sqrt(np.mean((1 - gains[:, None] * ratios) ** 2, axis=1))


def _levels(fields: NDArray) -> NDArray:
    levels = np.abs(fields)
    return np.maximum(levels, _NULL * levels.max(axis=-1, keepdims=True))


def _cross(parents: NDArray, rng: np.random.Generator) -> NDArray:
    """One-point crossover of neighbouring pairs."""
    mothers, fathers = parents[::2], parents[1::2]
    pairs, genes = mothers.shape
    cuts = np.where(rng.random(pairs) < _CROSSOVER, rng.integers(1, genes, pairs), genes)
    head = np.arange(genes) < cuts[:, None]
    return np.concatenate([np.where(head, mothers, fathers), np.where(head, fathers, mothers)])


def _mutate(children: NDArray, rng: np.random.Generator) -> NDArray:
    """Swap mutation: a chosen bit trades places with one of the other value."""
    count, genes = children.shape
    swaps = rng.binomial(genes, _MUTATION, count)
    # On a large array the paper's rate would move every failure of every child.
    swaps = np.minimum(swaps, rng.integers(1, 3, count))
    for done in range(swaps.max()):
        rows = np.flatnonzero((swaps > done) & children.any(axis=1) & ~children.all(axis=1))
        lots = rng.random((len(rows), genes)) + children[rows]
        children[rows, lots.argmax(axis=1)] = False
        children[rows, lots.argmin(axis=1)] = True
    return children
