"""The far field: E(u) = element(u) x sum of weight x exp(j k r.u)."""

import numpy as np
from numpy.typing import ArrayLike

from antenna.array import Array
from antenna.geometry import Complexes, Reals

#: Element-direction pairs held at once.
_CHUNK = 2**19


def steering(array: Array, u: ArrayLike) -> Complexes:
    """(directions, channels): the field of each channel at unit weight."""
    u = np.atleast_2d(np.asarray(u, float))
    order = np.argsort(array.channel_of, kind="stable")
    starts = np.unique(array.channel_of[order], return_index=True)[1]
    positions, feed = array.positions[order], array.element_feed[order]
    matrix = np.empty((len(u), array.channels), complex)
    for rows in _chunks(len(u), len(positions)):
        if array.mixing is not None:
            matrix[rows] = _phasors(u[rows] @ array.positions.T) @ array.mixing
            continue
        paths = _phasors(u[rows] @ positions.T) * feed
        matrix[rows] = paths if len(order) == len(starts) else np.add.reduceat(paths, starts, 1)
    matrix *= array.element(u)[:, None]
    return matrix


def field(array: Array, weights: ArrayLike, u: ArrayLike) -> Complexes:
    """The field of one set of channel weights, at unit vectors of shape (..., 3)."""
    u = np.asarray(u, float)
    flat = u.reshape(-1, 3)
    factor = array_factor(array.positions, element_currents(array, weights), flat)
    return (factor * array.element(flat)).reshape(u.shape[:-1])


def element_currents(array: Array, weights: ArrayLike) -> Complexes:
    """(elements,): what these channel weights drive each element with."""
    weights = np.asarray(weights, complex)
    if array.mixing is not None:
        return array.mixing @ weights
    return weights[array.channel_of] * array.element_feed


def array_factor(positions: Reals, currents: Complexes, u: Reals) -> Complexes:
    factor = np.empty(len(u), complex)
    for rows in _chunks(len(u), len(positions)):
        factor[rows] = _phasors(u[rows] @ positions.T) @ currents
    return factor


def _phasors(turns: Reals) -> Complexes:
    return np.exp(2j * np.pi * turns)


def _chunks(directions: int, elements: int) -> list[slice]:
    size = max(1, _CHUNK // elements)
    return [slice(start, start + size) for start in range(0, directions, size)]
