import numpy as np
import pytest

from amrex_gpp.inputs import InputError


@pytest.mark.parametrize(("box", "sigma"), [(18, 1.0), ((9, 12, 7), 1.5)])
def test_mass_and_kinetic_energy(place, box, sigma):
    placed = place("cloud", box=box, n=48, mass=1005.3, sigma=sigma, seed=3)
    assert placed.mass() == pytest.approx(1005.3, rel=1e-14, abs=0)
    assert placed.gradient_energy() == pytest.approx(0.75 * 1005.3 * sigma**2, rel=4e-10)
    assert not placed.warnings


def test_modes_have_gaussian_amplitudes_and_independent_phases(place):
    first, second = (place("cloud", box=18, n=48, mass=1, seed=seed) for seed in (1, 2))
    modes, others = np.fft.fftn(first.psi()), np.fft.fftn(second.psi())
    np.testing.assert_allclose(np.abs(modes / modes[0, 0, 0]), np.exp(-first.k2 / 2), rtol=0, atol=2e-8)
    filled = first.k2 < 16
    for partner in (np.ones_like(modes), others, modes.T, *(np.roll(modes, 1, axis) for axis in range(3))):
        alike = np.exp(1j * (np.angle(modes) - np.angle(partner)))[filled & (modes != partner)]
        assert abs(alike.mean()) < 4 / np.sqrt(alike.size)


def test_same_cloud_at_any_resolution(place):
    coarse, fine = (place("cloud", box=18, n=n, mass=1000, seed=5) for n in (16, 32))
    np.testing.assert_allclose(coarse.psi(level=1), fine.psi(), rtol=0, atol=1e-14)
    np.testing.assert_allclose(coarse.psi(), fine.psi()[::2, ::2, ::2], rtol=0, atol=1e-14)
    assert "Nyquist" in coarse.warnings


def test_cloud_that_the_grid_or_the_box_cannot_hold(place):
    with pytest.raises(InputError, match=r"init\.a\.sigma.*Nyquist.*amr\.n_cell"):
        place("cloud", box=18, n=16, mass=1, sigma=4)
    assert "too long for its box" in place("cloud", box=2, n=16, mass=1).warnings
