"""External potentials."""

import numpy as np
import pytest
from support import packet, relative_error, simulate, steps, vertices

import amrex_gpp as gpp


def potential(kind, **options):
    return {"external.potentials": "p", "external.p.type": kind} | {
        f"external.p.{k}": v for k, v in options.items()
    }


@gpp.register_potential("raised_well")
def raised_well(setup, *, constant):
    return lambda x, y, z: constant - 2 / np.sqrt(4 + (x - 1) ** 2 + y**2 + z**2)


@gpp.register_potential("shaken")
def shaken(setup):
    return lambda x, y, z, t: -0.5 * x * np.sin(2 * t)


@gpp.register_potential("faulty")
def faulty(setup, *, fault: str):
    return {
        "number": 1.0,
        "arguments": lambda r: r,
        "complex": lambda x, y, z: 1j * x,
        "shape": lambda x, y, z: np.zeros((5, 5)),
        "infinite": lambda x, y, z: np.where(x == 5, np.inf, 0.0),
    }[fault]


def centre(sim):
    density = sim.sample("density")
    return [(density * x).sum() / density.sum() for x in vertices(sim)]


@pytest.mark.parametrize("g", [0.0, 3.0, -1.0])
def test_a_displaced_cloud_swings_at_the_traps_frequency(method, g):
    """Kohn's theorem: the centre of mass does not feel the cloud's own forces."""
    omega, start = np.array([1.0, 0.8, 0.9]), np.array([0.8, 0.5, 0.0])
    keys = {"gpp.g": g, "gpp.poisson_coefficient": 0.0, "init.a.center": start.tolist(), **packet(0.75, 2.0)}
    sim = simulate(20, 10.0, **keys, **potential("harmonic", omega=omega.tolist()), **method(-1, 1))
    before = sim.diagnostics()
    assert before["external"] == pytest.approx(
        2.0 * 0.5 * (omega**2 * (start**2 + 0.75**2)).sum(), rel=method.bound(5e-8, 1e-3)
    )
    for time in (1.0, 2.0):
        sim.run(until=time)
        assert centre(sim) == pytest.approx(start * np.cos(omega * time), abs=method.bound(2e-4, 1e-3))
        assert sim.diagnostics()["energy"] == pytest.approx(before["energy"], rel=method.bound(6e-7, 1e-3))


def test_energy_is_conserved_in_a_plummer_sphere(method):
    keys = {
        **packet(1.2, 10.0),
        "init.a.center": [1, 0, 0],
        "init.a.velocity": [0.4, 0, 0],
        "gpp.poisson_coefficient": 1.5,
    }
    sim = simulate(28, 16.0, **keys, **potential("plummer", mass=15.0, radius=2.0), **method(-2, 2))
    before, r2 = sim.diagnostics(), sum(x**2 for x in vertices(sim))
    exact = (-1.5 * 15 / (4 * np.pi) * sim.sample("density") / np.sqrt(r2 + 4)).sum() * (16 / 28) ** 3
    assert before["external"] == pytest.approx(exact, rel=method.bound(1e-14, 1e-4))
    sim.run(until=1.0)
    after = sim.diagnostics()
    assert abs(after["external"] - before["external"]) > 0.1
    assert after["energy"] == pytest.approx(before["energy"], rel=method.bound(3e-7, 1e-4))


def test_a_force_that_varies_in_time_moves_the_centre_as_newton_says(method):
    keys = {"gpp.poisson_coefficient": 0.0, "gpp.subcycle": 2, **packet(1.0)}
    sim = simulate(24, 15.0, **keys, **potential("shaken"), **method(-2, 2))
    sim.run(until=1.5)
    assert centre(sim)[0] == pytest.approx(0.25 * (1.5 - np.sin(3.0) / 2), rel=1e-3)


@pytest.mark.parametrize("criterion", [None, "potential", "truncation"])
def test_a_constant_changes_neither_step_nor_tags_nor_density(criterion):
    keys = {"gpp.fields": "p q", "gpp.boson_mass": [1.0, 2.0], "init.a.velocity": [0.5, 0, 0]}
    if criterion:
        keys |= {"amr.max_level": 1, "amr.refinement_indicators": "c", "amr.refine.c.criterion": criterion}
        keys |= {"amr.blocking_factor": 2, "amr.regrid_int": 1, "amr.n_error_buf": 0}
    low, high = (
        steps(simulate(24, 18.0, **keys, **potential("raised_well", constant=c)), 3) for c in (0, 1e3)
    )
    assert low.time == high.time
    before, after = low.diagnostics(), high.diagnostics()
    assert before["finest_level"] == bool(criterion)
    assert before["cells"] == after["cells"] < 9 * 24**3
    assert relative_error(high.sample("density"), low.sample("density")) < 1e-12
    assert after["external"] - before["external"] == pytest.approx(1e3 * before["mass"], rel=1e-12)


def test_rk4_keeps_the_mass_of_a_cloud_high_above_a_well():
    well = potential("plummer", mass=100.0, radius=0.5)
    keys = {**packet(1.5, 1e-3), "init.a.center": [12, 12, 12], "gpp.integrator": "rk4"}
    sim = steps(simulate(24, 24.0, **keys, **well), 20)
    assert sim.diagnostics()["mass"] == pytest.approx(1e-3, rel=2e-6)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        (potential("faulty", fault="number"), "did not return a function"),
        (potential("faulty", fault="arguments"), "did not return a function"),
        (potential("faulty", fault="complex"), "real numbers"),
        (potential("faulty", fault="shape"), "do not fit"),
        (potential("faulty", fault="infinite"), "not finite"),
        (potential("plummer", mass=1, radius=1) | {"gpp.poisson_coefficient": 0}, "needs gravity"),
    ],
)
def test_a_bad_potential_is_refused_at_the_start(keys, reason):
    with pytest.raises(gpp.InputError, match=rf"(?s)external\.p\.type.*{reason}"):
        simulate(16, 20.0, **packet(), **keys)
