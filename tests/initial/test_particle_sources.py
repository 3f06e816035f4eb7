"""Plummer spheres, discs and displaced lattices."""

import numpy as np
import pytest
from matter.particle_problems import EINSTEIN_DE_SITTER, ISOLATED, NO_FIELD, species
from support import problem, vertices

import amrex_gpp as gpp

WELL = {
    "external.potentials": "w",
    "external.w.type": "plummer",
    "external.w.mass": 50,
    "external.w.radius": 2,
}
SPECTRUM = {"init.a.type": "spectrum", "init.a.path": "power.txt", "init.a.seed": 3, "gpp.boson_mass": 1e4}
NO_SPECTRUM = dict.fromkeys(["init.a.path", "init.a.seed"])
OWN_SPECTRUM = species(type="spectrum", path="power.txt")


def radii(sim):
    return np.quantile(np.linalg.norm(sim.particles("stars")["position"], axis=1), [0.1, 0.5, 0.9])


def test_a_massive_plummer_sphere_has_plummers_dispersion():
    keys = species(type="plummer", count=100_000, mass=4 * np.pi, scale_radius=1.0) | {"amr.max_level": 1}
    sim = gpp.Simulation(problem(48, 30.0, **NO_FIELD | ISOLATED | keys))
    stars, row = sim.particles("stars"), sim.diagnostics()
    squared = (stars["position"] ** 2).sum(axis=1)
    inner = squared < 4
    assert np.mean(
        2 * (stars["velocity"] ** 2).sum(axis=1) * np.sqrt(1 + squared), where=inner
    ) == pytest.approx(1, abs=0.03)
    assert row["half_mass_radius_stars"] == pytest.approx(1.305, rel=0.02)
    assert abs(row["virial"]) < 0.01 and abs(row["momentum_x"]) < 1e-12


@pytest.mark.parametrize("well", [{}, NO_FIELD | WELL])
def test_plummer_tracers_stay_as_they_are(well):
    sim = gpp.Simulation(problem(32, 24.0, **well | species(type="plummer", count=30_000, scale_radius=1.5)))
    first = radii(sim)
    for time in (3.0, 8.0):
        sim.run(until=time)
        assert np.abs(radii(sim) / first - 1).max() < 0.025


@pytest.mark.parametrize("more", [{}, {"mass": 3.0, "anisotropy": 1.5}])
def test_a_tilted_disc_keeps_its_size_and_its_thickness(more):
    axis = np.array([1, 2, 2]) / 3
    keys = species(type="disc", count=30_000, scale_radius=1.5, scale_height=0.2, axis=3 * axis, **more)
    sim = gpp.Simulation(problem(32, 24.0, **NO_FIELD | WELL | keys))

    def shape():
        return np.array([*radii(sim), np.abs(sim.particles("stars")["position"] @ axis).mean()])

    first, stars = shape(), sim.particles("stars")
    spin = np.cross(stars["position"], stars["velocity"]).mean(axis=0)
    assert spin @ axis > 0.999 * np.linalg.norm(spin) and first[3] == pytest.approx(0.2 * np.log(2), rel=0.02)
    for time in (3.0, 10.0):
        sim.run(until=time)
        assert np.abs(shape() / first - 1).max() < 0.04


def test_a_cold_massive_disc_is_said_to_be_unstable():
    with pytest.warns(gpp.InputWarning, match="Toomre's Q is 0"):
        gpp.Simulation(problem(32, 24.0, **NO_FIELD | species(type="disc", mass=10.0)))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (NO_FIELD | species(type="plummer"), "no well around its centre"),
        (NO_FIELD | species(type="disc"), "no well around its centre"),
        (species(type="plummer", radius=11.0), "stars.radius.*below 10"),
        (ISOLATED | species(type="disc", center=[9.9, 0, 0]), "not well inside"),
        (species(type="plummer", mass=1e300), "stars.mass.*beyond what floating point"),
        (species(type="disc", axis=[0, 0, 0]), "has no direction"),
        (NO_FIELD | EINSTEIN_DE_SITTER | species(type="spectrum", count=1001), "Use 1000 or 1331"),
    ],
)
def test_a_source_that_cannot_work_is_refused(keys, message):
    with pytest.raises(gpp.InputError, match=message):
        gpp.Simulation(problem(32, **keys))


def cosmos(**keys):
    np.savetxt("power.txt", [[1, 1e-8], [1e3, 1e-14]])
    return gpp.Simulation(problem(16, 1.0, **EINSTEIN_DE_SITTER | SPECTRUM | keys))


@pytest.mark.parametrize("side", [8, 16, 24])
def test_a_lattice_has_the_fields_modes_and_the_growing_velocity(side):
    sim = cosmos(
        **species(type="spectrum", count=side**3), init__a__fraction=0.25, init__a__center=[0.1, 0, 0.2]
    )
    stars, contrast = sim.particles("stars"), sim.sample("density") / 0.25 - 1
    q = np.indices([side] * 3).reshape(3, -1)[::-1].T / side - 0.5
    shift = (stars["position"] - q + 0.5) % 1 - 0.5
    for mode in 2 * np.pi * np.array([[1, 0, 0], [2, -1, 3], [0, 3, -2]]):
        of_field = (
            contrast * np.exp(-1j * sum(k * x for k, x in zip(mode, vertices(sim), strict=True)))
        ).mean()
        assert (-1j * shift @ mode * np.exp(-1j * q @ mode)).mean() == pytest.approx(of_field, rel=1e-9)
    assert np.abs(stars["velocity"] - 10 * shift).max() < 1e-13
    assert stars["mass"].sum() == pytest.approx(0.75, rel=1e-12)


@pytest.mark.parametrize(
    ("keys", "waves", "cold"),
    [
        (species(type="spectrum", fraction=0.4), 0.6, 0.4),
        (species(type="spectrum", mass=0.3), 0.7, 0.3),
        (species(type="spectrum"), 1.0, 0.0),
        (NO_SPECTRUM | {"init.a.type": "uniform", "init.a.density": 0} | OWN_SPECTRUM, 0, 1.0),
        (NO_SPECTRUM | NO_FIELD | OWN_SPECTRUM, 0, 1.0),
    ],
)
@pytest.mark.filterwarnings("error")
def test_the_waves_and_a_lattice_share_the_matter(keys, waves, cold):
    sim = cosmos(**keys)
    assert (sim.diagnostics()["mass"], sim.particles("stars")["mass"].sum()) == pytest.approx((waves, cold))
