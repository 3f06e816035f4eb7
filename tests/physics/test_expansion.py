"""Comoving runs, against the Friedmann equation and linear theory integrated by SciPy."""

import numpy as np
import pytest
from driver.runs import column
from scipy.integrate import quad, solve_ivp
from support import fixed_box, packet, simulate, vertices

import amrex_gpp as gpp
from amrex_gpp.physics.expansion import Expansion

HUBBLE, MATTER, START, END = 1.0, 0.3, 0.25, 1.0
UNIVERSE = {
    "cosmology.hubble": HUBBLE,
    "cosmology.omega_matter": MATTER,
    "cosmology.initial_redshift": 1 / START - 1,
    "cosmology.final_redshift": 1 / END - 1,
}
MEAN = 1.5 * MATTER * HUBBLE**2


def hubble(a, matter=MATTER):
    return HUBBLE * np.sqrt(matter / a**3 + 1 - matter)


def linear_growth(k, g):
    """δ(END)/δ(START) from δ̈ + 2Hδ̇ = (ρ̄/a³ − k⁴/4a⁴ − gρ̄k²/a⁵) δ, starting as cold matter's growing mode."""

    def slopes(a, state, k, g):
        contrast, rate = state
        force = MEAN / a**3 - k**4 / (4 * a**4) - g * MEAN * k**2 / a**5
        return np.array([rate, force * contrast - 2 * hubble(a) * rate]) / (a * hubble(a))

    cold = solve_ivp(slopes, (1e-3, START), [1.0, hubble(1e-3)], args=(0, 0), rtol=1e-10).y[:, -1]
    return solve_ivp(slopes, (START, END), cold / cold[0], args=(k, g), rtol=1e-10, atol=1e-12).y[0, -1]


@pytest.mark.parametrize("matter", [0.3, 1.0])
def test_time_and_drift_follow_the_friedmann_equation(matter):
    expansion = Expansion(HUBBLE, matter)
    times = [expansion.time_at_redshift(1 / a - 1) for a in (0.5, 0.55)]
    assert times[0] == pytest.approx(quad(lambda a: 1 / (a * hubble(a, matter)), 0, 0.5)[0], rel=1e-14)
    assert expansion.scale_factor(times[1]) == pytest.approx(0.55, rel=1e-14)
    exact = quad(lambda a: 1 / (a**3 * hubble(a, matter)), 0.5, 0.55)[0]
    assert expansion.drift(times[0], times[1] - times[0]) == pytest.approx(exact, rel=1e-14, abs=0)


# The Jeans wavenumber, (4ρ̄a)^¼, goes from 0.82 to 1.16.
@pytest.mark.parametrize(
    ("k", "g"), [(0.4, 0.0), (0.4, 1.0), (0.4, -1.0), (2.0, 0.0), (2.0, 0.3), (2.0, -0.15)]
)
def test_a_small_mode_grows_as_linear_theory_says(method, k, g):
    side = 2 * np.pi / k
    keys = {"init.a.type": "uniform", "init.a.amplitude": 1e-5, "gpp.g": g}
    # Wide cells across the wave keep RK4's step long.
    refined = method([-side / 4, -4 * side, -4 * side], [0, 4 * side, 4 * side])
    sim = simulate((16, 8, 8), (side, 8 * side, 8 * side), **UNIVERSE, **keys, **refined)
    assert sim.run() == "cosmology.final_redshift"
    density = sim.sample("density")
    growth = 2 * np.mean((density / density.mean() - 1) * np.cos(k * vertices(sim)[0])) / 1e-5
    assert sim.diagnostics()["finest_level"] == method.refined
    assert growth == pytest.approx(
        linear_growth(k, g), abs=2e-4 if method.refined and not method.is_rk4 else 5e-6
    )
    if g:
        assert growth != pytest.approx(linear_growth(k, 0.0), rel=0.1)


def test_the_run_lands_on_the_output_redshifts():
    sim = simulate(8, 10.0, **UNIVERSE, init__a__type="uniform", amr__plot_redshifts=[2, 0.5])
    redshifts = []
    sim.on_output(
        lambda sim, kind, path: kind == "plotfile" and redshifts.append(sim.diagnostics()["redshift"])
    )
    sim.run()
    assert redshifts == pytest.approx([2, 0.5], abs=1e-14)
    assert column("redshift")[[0, -1]] == pytest.approx([3, 0], abs=1e-12)


def test_the_energy_obeys_the_layzer_irvine_equation(method):
    """dE/d ln a = −(2K + W + 3I + ∫ρΦ/a), since each term has its own power of a."""
    keys = {
        **packet(1.2, 3.0),
        **{
            "external.potentials": "p",
            "external.p.type": "plummer",
            "external.p.mass": 3,
            "external.p.radius": 2,
        },
        **{"gpp.g": 0.5, "cosmology.initial_redshift": 1.0, "cosmology.final_redshift": 0.5},
        "gpp.fixed_dt": 0.01,
    }
    sim = simulate(20, 14.0, **UNIVERSE | keys, **method(-2, 2))
    rows = [sim.diagnostics()]
    sim.on_step(lambda sim: rows.append(sim.diagnostics()))
    sim.run()
    series = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    loss = 2 * series["kinetic"] + series["potential"] + 3 * series["interaction"] + series["external"]
    change = series["energy"][-1] - series["energy"][0]
    assert change == pytest.approx(-np.trapezoid(loss, np.log(series["scale_factor"])), rel=1e-3)


def test_an_isolated_box_that_is_too_small_to_refine_is_refused():
    with pytest.raises(gpp.InputError, match="no room to refine"):
        simulate(16, 20.0, geometry__is_periodic=[0, 0, 0], **fixed_box(-2, 2))
