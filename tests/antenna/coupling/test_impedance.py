import numpy as np
import pytest
from scipy.integrate import quad

from antenna.coupling.impedance import impedance_matrix, mutual_impedance, return_loss_db

K = 2 * np.pi


def test_half_wave_dipoles_have_the_textbook_impedances():
    assert mutual_impedance(0.5, 0.5, 1e-6) == pytest.approx(73.1 + 42.5j, abs=0.1)
    assert mutual_impedance(0.5, 0.5, 0.5) == pytest.approx(-12.5 - 29.9j, abs=0.1)
    # Collinear, and end to end.
    assert mutual_impedance(0.5, 0.5, 1e-6, 0.5) == pytest.approx(26.4 + 20.2j, abs=0.1)


def test_a_short_dipole_has_the_resistance_of_a_triangular_current():
    assert mutual_impedance(0.05, 0.05, 1e-4).real == pytest.approx(20 * (np.pi * 0.05) ** 2, 0.01)


@pytest.mark.parametrize(
    ("source", "victim", "distance", "stagger"),
    [(0.4, 0.7, 0.05, 0), (0.63, 0.5, 0.04, 0), (0.5, 0.45, 0.3, 0.8), (0.9, 0.1, 7.3, -0.2)],
)
def test_the_closed_form_equals_the_induced_emf_integral(source, victim, distance, stagger):
    def integrand(z):
        ranges = np.hypot(distance, z + stagger - np.array([-source / 2, 0, source / 2]))
        waves = np.exp(-1j * K * ranges) / ranges
        along_wire = -29.9792j * waves @ [1, -2 * np.cos(K * source / 2), 1]
        return -along_wire * np.sin(K * (victim / 2 - abs(z)))

    emf = quad(integrand, -victim / 2, victim / 2, points=[0], complex_func=True)[0]
    expected = emf / (np.sin(K * source / 2) * np.sin(K * victim / 2))
    assert mutual_impedance(source, victim, distance, stagger) == pytest.approx(expected, 1e-5)
    assert mutual_impedance(victim, source, distance, -stagger) == pytest.approx(expected, 1e-5)


def test_power_into_the_feeds_is_the_power_radiated():
    rng = np.random.default_rng(1)
    centres, lengths = rng.uniform(0, 1.5, (5, 3)), rng.uniform(0.3, 0.8, 5)
    currents = rng.normal(size=(5, 2)) @ [1, 1j]
    fed = np.real(currents.conj() @ impedance_matrix(centres, lengths, 1e-4) @ currents) / 2

    cosines, shares = np.polynomial.legendre.leggauss(48)
    z, phi = np.meshgrid(cosines, np.arange(96) * 2 * np.pi / 96)
    across = np.sqrt(1 - z**2)
    u = np.stack([across * np.cos(phi), across * np.sin(phi), z], axis=-1)
    half = K * lengths / 2
    shapes = (np.cos(half * z[..., None]) - np.cos(half)) / across[..., None] / np.sin(half)
    volts = 59.9585 * (shapes * np.exp(1j * K * u @ centres.T)) @ currents
    radiated = 2 * np.pi * np.mean(np.abs(volts) ** 2 @ shares) / (2 * 376.730)
    assert fed == pytest.approx(radiated, 1e-4)


def test_a_batch_holds_each_pairs_own_impedance():
    lengths = np.array([[0.5, 0.5, 0.5], [0.5, 0.4, 0.6]])
    x = np.array([[0, 0.5, 1], [0, 0.5, 0.6]])
    distances = np.maximum(np.abs(x[:, None] - x[..., None]), 0.003)
    expected = mutual_impedance(lengths[:, None], lengths[..., None], distances)
    np.testing.assert_allclose(impedance_matrix(x[..., None] * (1, 0, 0), lengths, 0.003), expected)


def test_return_loss():
    assert return_loss_db([100, 50j, -25], 50) == pytest.approx([9.542, 0, -9.542], abs=1e-3)
