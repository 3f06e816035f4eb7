"""The motion of particles, against exact solutions and conserved quantities."""

import numpy as np
import pytest
from matter import particle_problems as known
from matter.particle_problems import ISOLATED, NO_FIELD, listed
from support import fixed_box, order_of, problem, steps

import amrex_gpp as gpp
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.stage import Stage

TRAP = {"external.potentials": "t", "external.t.type": "harmonic", "external.t.omega": 0.5}


def test_tracers_keep_their_energy_across_a_levels_edge():
    drift, radii = known.orbits(fixed_box([-4, -4, -4], [3, 4, 4]), turns=0.3, n=40, box=24.0)
    assert drift[0] < 2e-3 and drift[1] < 5e-4
    assert np.ptp(radii[:, 2]) < 0.02 and radii[:, 4].min() < 1.5


@pytest.mark.parametrize(
    ("mesh", "reach", "bound"),
    [
        ({}, 16, 2e-7),
        (ISOLATED, 10, 1e-9),
        (fixed_box(-8, 8), 10, 1e-2),
        (fixed_box(-8, 8) | {"gpp.integrator": "rk4"}, 10, 1e-2),
    ],
)
def test_a_lone_particle_does_not_pull_on_itself(mesh, reach, bound):
    assert known.own_force(mesh, reach, tries=30) < bound


@pytest.mark.parametrize(("mesh", "bound"), [({}, 1e-4), (fixed_box(-5, 5), 1e-3)])
def test_field_and_particles_keep_momentum_and_energy(mesh, bound):
    assert max(known.together(mesh, count=5000, until=6.0, n=40)) < bound


def test_a_cold_plane_wave_follows_zeldovich():
    assert max(known.sheet(32, 0.5)) < 1e-2


@pytest.mark.parametrize("jeans", [0.3, 3.0])
def test_cold_and_fuzzy_matter_grow_together(jeans):
    errors, (cold, fuzzy) = known.mixed(jeans)
    assert errors.max() < 5e-4
    assert (fuzzy > 0.99 * cold) if jeans < 1 else (abs(fuzzy) < 0.1 * cold)


@pytest.mark.filterwarnings("ignore:.*does not resolve")
def test_granules_heat_tracers_as_their_spectrum_says():
    assert known.heating(n=40, count=4000, until=24.0)[0] == pytest.approx(1, abs=0.2)


@gpp.register_potential("ripples")
def ripples(setup):
    k = 2 * np.pi / setup.domain.extent
    return lambda x, y, z: np.sin(k[0] * x + 1) * np.cos(k[1] * y + 2) * np.sin(k[2] * z + 3)


def random_mesh(rng, box):
    """Two levels on a few regions, which may overlap, cross the periodic edge or go right round the box."""
    keys = {"amr.max_level": 2, "amr.n_error_buf": 0, "amr.blocking_factor": 4, "amr.max_grid_size": 32}
    for n in range(3):
        middle, half = (
            rng.uniform(-0.5, 0.5, 3) * box,
            rng.choice([0.05, 0.15, 0.5], 3, p=[0.3, 0.6, 0.1]) * box,
        )
        own = {"in_box_lo": middle - half, "in_box_hi": middle + half, "max_level": 1 + (n == 0)}
        keys |= {f"amr.refine.r{n}.{name}": value for name, value in own.items()}
    return keys | {"amr.refinement_indicators": "r0 r1 r2"}


@pytest.mark.parametrize("seed", range(6))
def test_on_any_mesh_the_mass_is_counted_once_and_the_force_is_right(seed):
    rng = np.random.default_rng(seed)
    box = rng.uniform(15, 25, 3)
    points, keys = rng.uniform(-0.5, 0.5, (3000, 3)) * box, random_mesh(rng, box)
    keys |= {"external.potentials": "r", "external.r.type": "ripples", "gpp.poisson_coefficient": 0}
    keys |= {"gpp.integrator": ["split4", "rk4"][seed % 2]} | NO_FIELD | listed(points, mass=0.01)
    sim = gpp.Simulation(problem([32, 24, 28], box, **keys))
    hierarchy, particles = sim._state.hierarchy, sim._state.system.particles
    assert hierarchy.finest == 2
    densities = [BoxData(grid.layout) for grid in hierarchy.grids]
    for n, density in enumerate(densities):
        particles.deposit(density, n, Stage(0.0, hierarchy.levels))
    for n in (1, 0):
        hierarchy.restrictions[n].measure(densities[n + 1], densities[n])
        hierarchy.restrictions[n].apply(densities[n])
    total = sum(array.sum() for array in densities[0].arrays) * hierarchy.grids[0].cell_volume
    assert total == pytest.approx(30.0, rel=1e-13)
    particles.kick(0.0, 1.0)
    exact = ripples(sim._state)
    pull = np.transpose([-exact(*(points + 1e-20j * step).T).imag / 1e-20 for step in np.eye(3)])
    assert np.abs(sim.particles("stars")["velocity"] - pull).max() < 3e-4


@pytest.mark.parametrize(
    ("integrator", "order", "dt"), [("split2", 2, 0.2), ("split4", 4, 1.0), ("rk4", 4, 0.2)]
)
@pytest.mark.filterwarnings("ignore:.*the step is")
def test_an_orbit_in_a_trap_has_the_integrators_order(integrator, order, dt):
    def error(step):
        keys = listed([3, 0, 1], [0, 1, 0]) | {"gpp.integrator": integrator, "gpp.fixed_dt": step}
        sim = gpp.Simulation(problem(24, 30.0, **NO_FIELD | TRAP | keys))
        sim.run(until=4.0)
        return np.abs(sim.particles("stars")["position"] - [3 * np.cos(2), 2 * np.sin(2), np.cos(2)]).max()

    assert order_of(error(dt), error(dt / 2)) == pytest.approx(order, abs=0.25)


def test_the_tolerance_sets_the_step_of_an_orbit():
    def error(tolerance):
        keys = listed([0.2, 0, 0]) | {"gpp.tolerance": tolerance, "gpp.integrator": "split2"}
        sim = gpp.Simulation(problem(16, 30.0, **NO_FIELD | TRAP | keys))
        sim.run(until=3.0)
        return abs(sim.particles("stars")["position"][0, 0] / 0.2 - np.cos(1.5))

    assert 1e-5 < error(1e-4) < 1e-4 and 1e-4 < error(1e-3) < 1e-3


def test_a_binary_keeps_keplers_period_and_energy():
    speed = np.sqrt(10 / (4 * np.pi) / 16)
    keys = listed([[4, 0, 0], [-4, 0, 0]], [[0, speed, 0], [0, -speed, 0]], 10.0)
    sim = gpp.Simulation(problem(24, 24.0, **NO_FIELD | ISOLATED | keys))
    first = sim.diagnostics()
    assert first["energy"] == pytest.approx(-100 / (4 * np.pi) / 16, rel=2e-3)
    assert abs(first["virial"]) < 1e-3
    sim.run(until=4 * np.pi / speed)
    assert np.abs(sim.particles("stars")["position"][0] - [-4, 0, 0]).max() < 0.05
    assert sim.diagnostics()["energy"] == pytest.approx(first["energy"], rel=3e-8)


@pytest.mark.parametrize("pull", ["particle", "point mass", "potential"])
def test_a_tracer_leaves_an_isolated_box_and_returns(pull):
    """On Kepler's ellipse from r = 6 out to 24, in a box of half-width 10."""
    strength, axis = 100 / (4 * np.pi), 15.0
    keys = listed([6, 0, 0], [0, np.sqrt(strength * (2 / 6 - 1 / axis)), 0])
    keys |= {
        "particle": listed([0, 0, 0], mass=100.0, name="sun")
        | {"particles.species": "stars sun", "gpp.tolerance": 1e-2},
        "point mass": {
            "point_masses.objects": "p",
            "point_masses.p.mass": 100,
            "point_masses.p.softening": 2,
        },
        "potential": {"external.potentials": "p", "external.p.type": "plummer", "external.p.mass": 100}
        | {"external.p.radius": 0.1, "external.p.center": [1e-3] * 3},
    }[pull]
    sim, period = (
        gpp.Simulation(problem(20, 20.0, **NO_FIELD | ISOLATED | keys)),
        2 * np.pi * np.sqrt(axis**3 / strength),
    )
    sim.run(until=period / 2)
    assert sim.diagnostics()["outside_stars"] == 1
    assert np.abs(sim.particles("stars")["position"] - [-24, 0, 0]).max() < (
        1.5 if pull == "particle" else 0.3
    )


def test_a_tracer_limits_the_step_outside_the_box_and_the_unused_boson_mass_does_not():
    def swing(boson_mass):
        keys = listed([0, 0, 0], [8, 0, 0]) | {"gpp.boson_mass": boson_mass, "gpp.poisson_coefficient": 0}
        sim = gpp.Simulation(problem(8, 8.0, **NO_FIELD | ISOLATED | TRAP | keys))
        sim.run(until=8.0)
        return sim.step_number, sim.particles("stars")["position"][0, 0]

    assert swing(0.3) == (heavy := swing(100.0))
    assert heavy[1] == pytest.approx(16 * np.sin(4), abs=2e-4)


def test_waves_that_are_put_into_an_n_body_run_move():
    sim = steps(gpp.Simulation(problem(16, 16.0, **NO_FIELD | listed([1, 0, 0], mass=1e-9))), 1)
    (box,) = sim.levels[0].boxes
    box.psi[...] = 1e-6 * np.exp(2j * np.pi * box.x[..., None] / 16).view(float)
    sim.synchronize()
    first, start = sim.sample("psi"), sim.time
    sim.run(until=start + 2.0)
    assert np.abs(sim.sample("psi") / first - np.exp(-1j * (np.pi / 8) ** 2)).max() < 1e-9


@pytest.mark.filterwarnings("ignore:.*has drifted")
def test_mass_that_leaves_an_isolated_box_is_reported():
    keys = listed([[0, 0, 0], [5, 0, 0]], [[0, 0, 0], [3, 0, 0]], [1.0, 0.1])
    with pytest.warns(gpp.InputWarning, match="0.091 of all the mass are outside the box"):
        gpp.Simulation(problem(16, 16.0, **NO_FIELD | ISOLATED | keys)).run(until=3.0)


def test_particles_two_fields_a_point_mass_and_a_trap_keep_the_energy(method):
    rng = np.random.default_rng(0)
    keys = listed(rng.normal(0, 1.5, (3000, 3)), rng.normal(0, 0.4, (3000, 3)), 2e-3) | TRAP | method(-5, 5)
    keys |= {
        "external.t.omega": 0.2,
        "gpp.fields": "one two",
        "gpp.boson_mass": [1, 1.2],
        "init.objects": "a b",
    }
    keys |= {"init.b.type": "gaussian", "init.b.field": "two", "init.b.mass": 4, "init.b.width": 1.5}
    keys |= {"point_masses.objects": "p", "point_masses.p.mass": 2, "point_masses.p.softening": 1.2}
    sim = gpp.Simulation(problem(32, 20.0, **keys | {"point_masses.p.position": [2, 1, 0]}))
    first = sim.diagnostics()
    sim.run(until=1.0)
    last = sim.diagnostics()
    moved = abs(last["particle_energy"] - first["particle_energy"])
    assert moved > 0.02 and abs(last["energy"] - first["energy"]) < 1e-3 * moved


@pytest.mark.filterwarnings("error:.*has drifted")
def test_the_rounding_of_a_lattice_at_rest_is_no_drift():
    keys = known.EINSTEIN_DE_SITTER | listed(known.lattice([8] * 3, np.ones(3)), mass=1 / 8**3)
    sim = steps(gpp.Simulation(problem(8, 1.0, **NO_FIELD | keys)), 8)
    assert abs(sim._runner.watch.drifts.energy) < 1e-13


def test_a_free_particle_slows_as_the_universe_expands():
    keys = known.EINSTEIN_DE_SITTER | listed([0, 0, 0], [1.0, 0, 0])
    sim = gpp.Simulation(problem(8, 1.0, **NO_FIELD | keys))
    sim.run(until=known.time_at(0.04))
    stars = sim.particles("stars")
    assert stars["velocity"][0, 0] == pytest.approx(0.25, rel=1e-12)
    assert stars["position"][0, 0] == pytest.approx(2 * 0.01 * (0.01**-0.5 - 0.04**-0.5), rel=1e-10)


def test_the_diagnostics_are_those_of_the_particles_across_a_periodic_edge():
    rng = np.random.default_rng(0)
    offsets, velocity, mass = (
        rng.normal(0, 1, (999, 3)),
        rng.normal(0.3, 0.2, (999, 3)),
        rng.uniform(0, 0.01, 999),
    )
    sim = gpp.Simulation(
        problem(24, 20.0, **listed((np.add(offsets, [19, 10, 0])) % 20 - 10, velocity, mass))
    )
    row, stars = sim.diagnostics(), sim.particles("stars")
    assert np.array_equal(stars["id"], np.arange(999)) and np.array_equal(stars["mass"], mass)
    radii = np.linalg.norm(offsets - np.average(offsets, 0, mass), axis=1)
    half = np.quantile(radii, 0.5, weights=mass, method="inverted_cdf")
    spread = np.average((velocity - np.average(velocity, 0, mass)) ** 2, 0, mass).mean()
    assert row["half_mass_radius_stars"] == pytest.approx(half, rel=1e-12)
    assert row["velocity_dispersion_stars"] == pytest.approx(np.sqrt(spread), rel=1e-12)
    assert row["kinetic_stars"] == pytest.approx(mass @ (velocity**2).sum(axis=1) / 2, rel=1e-12)
    assert row["potential_stars"] == pytest.approx(mass @ stars["potential"] / 2, rel=1e-12)
    assert row["momentum_y"] == pytest.approx(mass @ velocity[:, 1], rel=1e-12)


def test_tracers_leave_the_field_as_it_was():
    keys = {"gpp.fixed_dt": 0.2, "init.a.velocity": [0.3, 0, 0]}
    alone, beside = (
        gpp.Simulation(problem(24, **keys | more)) for more in ({}, known.species(type="plummer"))
    )
    assert np.array_equal(steps(alone, 3).sample("psi"), steps(beside, 3).sample("psi"))
    assert alone.diagnostics()["energy"] == beside.diagnostics()["energy"]


def _is_refined_at(sim, point):
    return any(
        all(each.min() <= x <= each.max() for each, x in zip((box.x, box.y, box.z), point, strict=True))
        for box in sim.levels[-1].boxes
    )


@pytest.mark.parametrize("follows", ["massive particles", "tracers", "point mass"])
def test_the_mesh_follows_what_tags_it(follows):
    cloud = np.random.default_rng(0).normal([-5, 0, 0], 0.5, (2000, 3))
    keys = {"amr.max_level": 1} | {
        "massive particles": listed(cloud, [1, 0, 0], 1e-5),
        "tracers": listed(cloud, [1, 0, 0]) | {"amr.refine.r.criterion": "particles"},
        "point mass": {
            "point_masses.objects": "p",
            "point_masses.p.mass": 0.1,
            "point_masses.p.softening": 0.8,
        }
        | {"point_masses.p.position": [-5, 0, 0], "point_masses.p.velocity": [1, 0, 0]}
        | {"amr.refine.r.criterion": "point_masses"},
    }[follows]
    keys |= {"amr.refinement_indicators": "r"} if "amr.refine.r.criterion" in keys else {}
    sim = gpp.Simulation(problem(32, 24.0, **NO_FIELD | keys))
    assert len(sim.levels) == 2 and _is_refined_at(sim, [-5, 0, 0]) and not _is_refined_at(sim, [5, 0, 0])
    sim.run(until=10.0)
    assert _is_refined_at(sim, [5, 0, 0]) and not _is_refined_at(sim, [-5, 0, 0])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"gpp.subcycle": 2, "amr.max_level": 1}, "gpp.subcycle.*particles need all levels"),
        ({"gpp.parent_source": "injected", "amr.max_level": 1}, "gpp.parent_source.*would miss the mass"),
        ({"gpp.fields": "stars"}, "stars also names a field"),
        ({"particles.species": "gas", "particles.gas.type": "disc"}, "gas means something else"),
        ({"particles.stars.cuont": 5}, "Did you mean particles.stars.count"),
        ({"particles.stars.type": "spectrum"}, "needs an expanding universe"),
        ({"particles.stars.count": 10**12}, "particles.stars.count.*memory"),
        ({"amr.refinement_indicators": "r", "amr.refine.r.criterion": "point_masses"}, "names none"),
        (
            {
                "amr.refinement_indicators": "r",
                "amr.refine.r.criterion": "particles",
                "amr.refine.r.species": "star",
            },
            "not among particles.species",
        ),
    ],
)
def test_what_cannot_work_is_refused(keys, message):
    with pytest.raises(gpp.InputError, match=message):
        gpp.Simulation(problem(32, **known.species(type="plummer", mass=1.0) | keys))


def test_nyxs_keys_keep_their_one_warning_and_an_unknown_species_is_named():
    keys = known.species(type="plummer", count=10) | {"particles.v": 1, "particles.cfl": 0.5}
    with pytest.warns(gpp.InputWarning, match="ignored: particles.v, particles.cfl") as caught:
        sim = gpp.Simulation(problem(32, **keys))
    assert len(caught) == 1
    with pytest.raises(gpp.InputError, match=r"no species 'star'.*names stars"):
        sim.particles("star")
