import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.special import hyperu

from amrex_gpp.initial import isolated_soliton, stability_limit
from amrex_gpp.inputs import InputError

# M, ω, half-density radius, K, W, I and V(0) at unit central density, from an independent solver.
TABLE = {
    0.0: (25.91484, -0.692229, 1.299271, 5.979665, -11.95933, 0.0, -1.341763),
    1.0: (60.79189, -1.245778, 1.92145, 9.860492, -54.33480, 11.53794, -2.505412),
    -0.5: (17.54766, -0.546000, 1.089027, 4.836554, -5.976624, -1.232161, -1.007801),
}


@pytest.mark.parametrize("g", TABLE)
def test_table(g):
    s = isolated_soliton(g=g)
    found = (s.mass, s.omega, s.radius, s.kinetic, s.potential, s.interaction, s.central_potential)
    assert found == pytest.approx(TABLE[g], rel=1e-6)
    assert isolated_soliton(g=g, mass=TABLE[g][0]).central_density == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("g", TABLE)
def test_profile_agrees_with_shooting(g):
    s = isolated_soliton(g=g)

    def slopes(r, state):
        psi, slope, well, mass = state
        curvature = 2 * (well + g * psi**2) * psi - 2 * slope / r
        return slope, curvature, mass / (4 * np.pi * r**2), 4 * np.pi * (r * psi) ** 2

    r, start = np.linspace(0.01, 4, 57), [1, 0, s.central_potential - s.omega, 0]
    shot = solve_ivp(slopes, (1e-7, 4), start, "DOP853", r, rtol=1e-13, atol=1e-14).y
    np.testing.assert_allclose(s.amplitude(r), shot[0], atol=1e-9, rtol=0)
    np.testing.assert_allclose(s.enclosed_mass(r), shot[3], atol=1e-9 * s.mass, rtol=0)


def test_tail_is_the_coulomb_wave():
    s, r = isolated_soliton(), np.linspace(14, 36, 12)
    decay = np.sqrt(-2 * s.omega)
    coulomb = np.exp(-decay * r) * hyperu(1 - s.mass / (4 * np.pi * decay), 2, 2 * decay * r)
    ratio = s.amplitude(r) / coulomb
    np.testing.assert_allclose(ratio, ratio[0], rtol=1e-6)
    assert s.amplitude(s.reach * 0.999) < 3e-17
    assert s.amplitude(2 * s.reach) == 0


def test_virial_theorem_and_mass_search_for_any_coupling():
    for g in [-0.72, -0.3, *np.geomspace(1e-6, 1e8, 15)]:
        s = isolated_soliton(g=g)
        assert abs(2 * s.kinetic + s.potential + 3 * s.interaction) < 2e-10 * abs(s.potential)
        if g in (-0.3, 1e-6) or 0.5 < g < 2e4:
            assert isolated_soliton(g=g, mass=s.mass).central_density == pytest.approx(1, rel=2e-10)


def test_thomas_fermi_limit():
    assert isolated_soliton(g=1e4).mass == pytest.approx(4 * np.pi**2 * 1e6, rel=5e-8)


def test_critical_alpha_and_maximum_mass(place):
    alpha, mass = stability_limit()
    assert alpha == pytest.approx(-0.720, abs=5e-4)
    assert mass == pytest.approx(12.723, abs=5e-4)
    assert isolated_soliton(g=-1, mass=12.72).alpha > alpha
    with pytest.raises(InputError, match=r"init.a.central_density.*critical α = -0.720.*at most 0.5186"):
        place("soliton", keys={"gpp.g": -1})
    with pytest.raises(InputError, match=r"init.a.mass.*maximum mass is 6.3617"):
        place("soliton", mass=6.4, keys={"gpp.g": -4})


@pytest.mark.parametrize(("alpha", "error"), [(0, 0.004), (1, 0.018), (2, 0.067)])
def test_error_of_the_empirical_fit(alpha, error):
    s, r = isolated_soliton(g=alpha), np.linspace(0, 10, 1001)
    assert np.abs(s.empirical_density(r) - s.density(r)).max() == pytest.approx(error, abs=6e-4)


@pytest.mark.parametrize("profile", ["exact", "empirical"])
@pytest.mark.parametrize(("g", "mass"), [(0, 25), (1, 60), (-0.3, 18), (1, 300)])
def test_mass_on_the_grid(place, profile, g, mass):
    placed = place("soliton", mass=mass, profile=profile, keys={"gpp.g": g})
    assert placed.mass() == pytest.approx(mass, rel=5e-5)
    assert ("fit is poor" in placed.warnings) == (profile == "empirical" and mass == 300)


def test_stationary_for_any_coefficients(place, odd_coefficients):
    placed = place("soliton", box=36, central_density=0.8, keys=odd_coefficients)
    s = isolated_soliton(
        central_density=0.8, g=0.08, boson_mass=1.7, poisson_coefficient=0.6, scale_factor=0.5
    )
    omega, residual = placed.frequency()
    assert residual < 3e-6
    assert omega == pytest.approx(s.omega, rel=1e-10)
    assert placed.mass() == pytest.approx(s.mass, rel=1e-10)
    assert placed.gradient_energy() / (1.7 * 0.5) ** 2 == pytest.approx(s.kinetic, rel=1e-10)
    density = np.abs(placed.psi()) ** 2
    potential = placed.free_space_potential(density)
    assert potential.min() == pytest.approx(s.central_potential, rel=7e-10)
    assert 0.5 * (density * potential).sum() * placed.cell / 0.5 == pytest.approx(s.potential, rel=2e-10)
    assert quad(lambda r: 4 * np.pi * r**2 * s.density(r), 0, 2)[0] == pytest.approx(
        s.enclosed_mass(2.0), rel=8e-10
    )


def test_physical_units(place):
    keys = {"gpp.boson_mass": "1e-22 eV"}
    placed = place("soliton", box=30, central_density="1.9e7 Msun/kpc**3", keys=keys)
    assert placed.object.features[0].scale == pytest.approx(1.0, rel=0.01)
    assert np.abs(placed.psi()).max() ** 2 == pytest.approx(1.9e7, rel=1e-12)
    assert placed.frequency()[1] < 1e-5


@pytest.mark.parametrize("kind", ["soliton", "vortex"])
def test_bound_states_need_gravity(place, kind):
    with pytest.raises(InputError, match=r"init\.a\.type.*poisson_coefficient"):
        place(kind, mass=25, keys={"gpp.poisson_coefficient": 0})
