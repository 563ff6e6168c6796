"""Impedances of thin dipoles parallel to z, by the induced-EMF method.

Each dipole carries a sinusoidal current. Its near field is then three spherical waves, from its
ends and its centre, and their reaction on another such current is a sum of exponential integrals.
So no quadrature is needed, however close the wires. Lengths are in wavelengths.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.constants import c, mu_0
from scipy.special import sici

_K = 2 * np.pi
_FREE_SPACE_OHM = mu_0 * c
#: No whole multiples of these add up to zero.
_SCALES = np.sqrt([2, 3, 5, 7])


def mutual_impedance(
    length_a: ArrayLike, length_b: ArrayLike, distance: ArrayLike, stagger: ArrayLike = 0.0
) -> NDArray[np.complex128]:
    """Ohms between the feeds of two dipoles. The arguments broadcast.

    `distance` lies between their axes, and `stagger` between their centres along z. A dipole's
    own impedance is that between its axis and its surface: `distance` is then the wire's radius.
    """
    half_a, half_b = np.asarray(length_a) / 2, np.asarray(length_b) / 2
    across, along = np.asarray(distance), np.asarray(stagger)
    reaction = sum(
        strength_a * strength_b * _wave_integral(across, along + z_b - z_a)
        for z_a, strength_a in _sources(half_a)
        for z_b, strength_b in _sources(half_b)
    )
    return -_FREE_SPACE_OHM / (8 * np.pi) * reaction / (np.sin(_K * half_a) * np.sin(_K * half_b))


def impedance_matrix(centres: NDArray, lengths: NDArray, radius: float) -> NDArray[np.complex128]:
    """The (..., n, n) matrix of dipoles with `centres` (..., n, 3) and `lengths` (..., n)."""
    count = lengths.shape[-1]
    first, second = np.triu_indices(count)
    offset = centres[..., second, :] - centres[..., first, :]
    distance = np.maximum(np.hypot(offset[..., 0], offset[..., 1]), radius)
    pairs = (lengths[..., first], lengths[..., second], distance, np.abs(offset[..., 2]))
    # A regular array has few distinct pairs, so each is worked out once. Equal pairs are found
    # by a weighted sum, which sorts faster than rows do.
    keys = sum(scale * np.round(term, 11) for scale, term in zip(_SCALES, pairs, strict=True))
    _, distinct, repeats = np.unique(keys, return_index=True, return_inverse=True)
    upper = mutual_impedance(*(term.ravel()[distinct] for term in pairs))[repeats]
    matrix = np.empty((*lengths.shape, count), complex)
    matrix[..., first, second] = matrix[..., second, first] = upper.reshape(distance.shape)
    return matrix


def return_loss_db(impedance: ArrayLike, line_ohm: float) -> NDArray[np.float64]:
    """Negative where a port gives out more power than it takes, as a coupled one can."""
    load = np.asarray(impedance)
    with np.errstate(divide="ignore"):
        return -20 * np.log10(np.abs((load - line_ohm) / (load + line_ohm)))


def _sources(half: NDArray) -> tuple[tuple[NDArray | float, NDArray | float], ...]:
    """Height and strength of the three waves that make up a dipole's field."""
    return (-half, 1.0), (0.0, -2 * np.cos(_K * half)), (half, 1.0)


def _wave_integral(across: NDArray, along: NDArray) -> NDArray[np.complex128]:
    height = np.abs(along)
    far = np.hypot(across, height) + height
    near = across**2 / far  # the slant range less the height, without the cancellation
    turn = np.exp(1j * _K * height)
    return turn * _exponential_integral(_K * far) + turn.conj() * _exponential_integral(_K * near)


def _exponential_integral(x: NDArray) -> NDArray[np.complex128]:
    """E1(jx) for x > 0."""
    sine, cosine = sici(x)
    return -cosine + 1j * (sine - np.pi / 2)
