"""Runs in kpc, Msun and Myr, against SI constants that do not come from unyt."""

import numpy as np
import pytest
from scipy import constants
from scipy.interpolate import CubicSpline
from support import relative_error, simulate, vertices

KPC, MYR, MSUN = 1e3 * constants.parsec, 1e6 * constants.Julian_year, 1.98841e30
BOSON = 1e-22 * constants.eV / constants.c**2


def test_a_core_of_one_kpc_has_the_known_density_and_stays(method):
    keys = {"gpp.boson_mass": "1e-22 eV", "init.a.central_density": "1.9e7 Msun/kpc**3"}
    sim = simulate(28, 14.0, geometry__is_periodic=[0, 0, 0], absorber__width=0, **keys, **method(-1.5, 1.5))
    sim.run(until=15.0)
    profile = sim.sample("density")[14:20, 14, 14]
    assert profile[0] == pytest.approx(1.9e7, rel=5e-5)
    radius = np.sqrt(
        CubicSpline(-np.log(profile / profile[0]), vertices(sim)[0].ravel()[14:20] ** 2)(np.log(2))
    )
    # The density goes as radius⁻⁴, and 1.9 has two digits.
    assert 1.85e7 < 1.9e7 * radius**4 < 1.95e7


def test_a_physical_run_is_the_scaled_run_in_code_units(method):
    """With x₀ = 1 kpc: t₀ = m x₀²/ħ, ρ₀ = ħ²/(4πG m² x₀⁴), and g = a_s ħ²/(G m³ x₀²)."""
    time, speed = BOSON * KPC**2 / constants.hbar / MYR, constants.hbar / (BOSON * KPC) / 1e3
    mass = constants.hbar**2 / (4 * np.pi * constants.G * BOSON**2 * KPC) / MSUN
    length = constants.G * BOSON**3 * KPC**2 / constants.hbar**2

    def run(time, speed, mass, **keys):
        sim = simulate(
            20,
            14.0,
            **{"init.a.type": "gaussian", "init.a.width": 1.2, "init.a.mass": 20 * mass},
            **{"init.a.velocity": [0.3 * speed, 0, 0], "gpp.fixed_dt": 0.025 * time},
            **{"external.potentials": "t", "external.t.type": "harmonic", "external.t.omega": 0.2 / time},
            **{"point_masses.objects": "p", "point_masses.p.mass": 3 * mass, "point_masses.p.softening": 1.0},
            **{"point_masses.p.position": [1, 1, 0], "point_masses.p.velocity": [0, 0, 0.5 * speed]},
            **keys,
            **method(-2, 2),
        )
        sim.run(until=0.1 * time)
        return sim

    code = run(1.0, 1.0, 1.0, gpp__g=0.7)
    physical = run(time, speed, mass, gpp__boson_mass="1e-22 eV", gpp__scattering_length=f"{0.7 * length} m")
    # unyt's G differs from SciPy's in the fifth digit.
    assert relative_error(physical.sample("density") / mass, code.sample("density")) < 1e-4
    expected, found = code.diagnostics(), physical.diagnostics()
    for name in ("kinetic", "potential", "interaction", "external", "point_mass_energy", "energy"):
        assert found[name] / (mass * speed**2) == pytest.approx(expected[name], rel=3e-4, abs=3e-4)
    for name in ("momentum_x", "momentum_z", "angular_momentum_x"):
        assert found[name] / (mass * speed) == pytest.approx(expected[name], rel=3e-4)
