"""Point masses: their potential, their conservation laws and their orbits."""

import itertools

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.special import erf, erfc
from support import fixed_box, packet, relative_error, simulate

import amrex_gpp as gpp
from amrex_gpp.initial import isolated_soliton
from amrex_gpp.matter.point_masses.softened_gravity import Balls, SoftenedGravity
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.parallel import threads

ISOLATED = {"geometry.is_periodic": [0, 0, 0]}
EMPTY = {"init.a.type": "uniform", "init.a.density": 0.0, "absorber.width": 0}


def masses(**objects):
    keys = {
        f"point_masses.{name}.{key}": value for name, own in objects.items() for key, value in own.items()
    }
    return {"point_masses.objects": list(objects), **keys}


def orbits():
    return np.genfromtxt("orbits.csv", delimiter=",", names=True)


def add_potential(gravity, target, axes, position, mass, softening):
    Balls(gravity, position[None], np.array([mass]), np.array([softening])).add_potential(target, axes)


def felt_at(gravity, mass, axes, position, softening):
    return Balls(gravity, position[None], np.ones(1), np.array([softening])).felt([(mass, axes)])[0]


def ewald(offsets, sides):
    """Σ 1/r over a lattice of unit masses in a neutralising background, with many images and many waves."""
    split, lattice = 2.5 / sides.min(), np.array(list(itertools.product(range(-9, 10), repeat=3)))
    r = np.linalg.norm(offsets[:, None] + lattice[np.abs(lattice).max(axis=1) <= 3] * sides, axis=2)
    k = 2 * np.pi * lattice[lattice.any(axis=1)] / sides
    k2 = (k**2).sum(axis=1)
    waves = np.cos(offsets @ k.T) @ (np.exp(-0.25 * k2 / split**2) / k2) - 0.25 / split**2
    return (erfc(split * r) / r).sum(axis=1) + 4 * np.pi / sides.prod() * waves


@pytest.mark.parametrize("sides", [(10.0, 10.0, 10.0), (10.0, 14.0, 17.0)])
def test_the_periodic_potential_and_force_are_ewalds(sides):
    sides, position = np.array(sides), np.array([9.3, 0.4, 4.1])
    domain = Domain((0, 0, 0), tuple(sides), (8, 6, 5))
    axes = domain.coordinates(0, np.array([0, 0, 0, 8, 6, 5]))
    offsets = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3) - position
    gravity, found = SoftenedGravity(domain, 4 * np.pi), np.zeros((5, 6, 8))
    add_potential(gravity, found, axes, position, 1.0, 1e-4)
    potential_error = np.abs(found.T.ravel() + ewald(offsets, sides)).max()
    felt = np.array(
        [felt_at(gravity, np.ones((1, 1, 1)), list((position + d)[:, None]), position, 1e-4) for d in offsets]
    )
    pull = [(ewald(offsets - d, sides) - ewald(offsets + d, sides)) / 2e-5 for d in 1e-5 * np.eye(3)]
    force_error = np.abs(felt[:, 1:] - np.transpose(pull)).max()
    # In units of the potential and the force of the mass alone at half the shortest side.
    assert potential_error * 5 < 1e-5
    assert force_error * 5**2 < 2e-4
    assert felt[:, 0] == pytest.approx(found.T.ravel(), rel=0, abs=1e-14)


@pytest.mark.parametrize("sides", [(10.0, 10.0, 10.0), (10.0, 14.0, 17.0)])
def test_the_split_that_suits_many_masses_is_as_accurate(sides):
    sides, random = np.array(sides), np.random.default_rng(1)
    gravity = SoftenedGravity(Domain((0, 0, 0), tuple(sides), (64, 64, 64)), 4 * np.pi, count=1000)
    assert gravity.split * sides.prod() ** (1 / 3) > 15
    positions, weights = random.uniform(-1, 2, (70, 3)) * sides, np.eye(70)[0]
    offsets = (positions[1:] - positions[0]) % sides
    felt = Balls(gravity, positions, weights, np.full(70, 1e-4)).felt([], pairs=True)
    pull = [(ewald(offsets + d, sides) - ewald(offsets - d, sides)) / 2e-5 for d in 1e-5 * np.eye(3)]
    assert np.abs(felt[1:, 0] + ewald(offsets, sides)).max() * 5 < 3e-7
    assert np.abs(felt[1:, 1:] - np.transpose(pull)).max() * 5**2 < 1e-5
    assert np.abs(felt[0]).max() < 1e-14


@pytest.mark.parametrize("periodic", [True, False])
def test_many_masses_on_threads_are_the_sum_of_single_ones(periodic, monkeypatch):
    domain, random = Domain((-3, 0, 1), (7, 12, 12), (21, 26, 24), periodic), np.random.default_rng(2)
    axes, mass = domain.coordinates(0, np.array([0, 0, 0, *domain.n_cell])), random.random((24, 26, 21))
    positions, weights = random.uniform(-5, 15, (70, 3)), random.random(70)
    softenings = random.uniform(0.3, 1.3, 70)
    single, expected, found = SoftenedGravity(domain, 1.0), np.zeros_like(mass), np.zeros_like(mass)
    felt = np.array([felt_at(single, mass, axes, *each) for each in zip(positions, softenings, strict=True)])
    mutual = np.zeros_like(felt)
    for one, (position, weight, softening) in enumerate(zip(positions, weights, softenings, strict=True)):
        add_potential(single, expected, axes, position, weight, softening)
        for other in set(range(3)) - {one}:
            source, mean = np.full((1, 1, 1), weight), np.hypot(softening, softenings[other]) / np.sqrt(2)
            mutual[other] += felt_at(single, source, list(position[:, None]), positions[other], mean)

    monkeypatch.setattr(threads, "run", lambda kernel, _, *rest: [kernel(n, 3, *rest) for n in range(3)])
    balls = Balls(SoftenedGravity(domain, 1.0, count=70), positions, weights, softenings)
    balls.add_potential(found, axes)
    assert relative_error(found, expected) < (1e-5 if periodic else 1e-14)
    assert relative_error(balls.felt([(mass, axes)]), felt) < (2e-4 if periodic else 1e-14)
    assert relative_error(balls.felt([], pairs=True)[:3], mutual[:3]) < (2e-5 if periodic else 1e-14)
    assert np.abs(weights @ balls.felt([], pairs=True)[:, 1:]).max() < 1e-15


def test_an_isolated_mass_is_a_gaussian_ball():
    r, width, found = np.linspace(1e-3, 9, 500), 2 / np.sqrt(np.pi), np.zeros((1, 1, 500))
    gravity = SoftenedGravity(Domain((0, 0, 0), (1, 1, 1), (8, 8, 8), periodic=False), 4 * np.pi)
    add_potential(gravity, found, [r, np.zeros(1), np.zeros(1)], np.zeros(3), 1.0, 1.0)
    assert np.abs(found[0, 0] * r / erf(r / width) + 1).max() < 3e-10


def test_a_softened_mass_has_the_potential_of_its_fourier_series():
    domain, position, softening = (
        Domain((0, 0, 0), (10, 12, 14), (24, 28, 32)),
        np.array([9.3, 0.4, 4.1]),
        1.4,
    )
    found = np.zeros((32, 28, 24))
    axes = domain.coordinates(0, np.array([0, 0, 0, *domain.n_cell]))
    add_potential(SoftenedGravity(domain, 1.0), found, axes, position, 1.0, softening)
    k = np.ix_(
        *(2 * np.pi * np.fft.fftfreq(n, h) for n, h in zip(domain.n_cell, domain.spacing(0), strict=True))
    )
    k2 = sum(each**2 for each in k)
    k2[0, 0, 0] = np.inf
    density = np.exp(-k2 * softening**2 / np.pi - 1j * sum(map(np.multiply, k, position)))
    exact = np.fft.ifftn(-density / k2).real / domain.spacing(0).prod()
    assert np.abs(found.T - exact).max() < 1e-5 * np.abs(exact).max()


def test_the_potential_beside_a_mass_has_madelungs_constant():
    found = np.zeros((1, 1, 1))
    gravity = SoftenedGravity(Domain((0, 0, 0), (1, 1, 1), (8, 8, 8)), 4 * np.pi)
    add_potential(gravity, found, [np.zeros(1)] * 3, np.zeros(3), 1.0, 1e-3)
    assert found.item() + 1 / 1e-3 == pytest.approx(2.837297, abs=1e-5)


@pytest.mark.parametrize("box", [{}, ISOLATED | {"absorber.width": 0}], ids=["periodic", "isolated"])
def test_momentum_and_energy_are_conserved(method, box):
    holes = masses(
        p={"mass": 8.0, "softening": 1.2, "position": [2, 0, 0], "velocity": [0, 0.5, 0]},
        q={"mass": 4.0, "softening": 1.4, "position": [-1, 1, 1], "velocity": [0, 0, -0.3]},
    )
    sim = simulate(28, 16.0, **packet(1.2, 15.0), **holes, **box, **method(-2, 2))
    before = sim.diagnostics()
    sim.run(until=0.7)
    after, exchanged = sim.diagnostics(), 8.0 * abs(orbits()["velocity_x_p"][-1])
    drift = max(abs(after[f"momentum_{axis}"] - before[f"momentum_{axis}"]) for axis in "xyz")
    assert exchanged > 0.5
    assert drift < (2e-4 if method.refined else 2e-9) * exchanged
    tolerance = 2e-4 if method.refined else 3e-9
    assert after["energy"] == pytest.approx(before["energy"], abs=tolerance * before["kinetic"])
    if box:
        tolerance = 1e-5 if method.refined else 6e-11
        assert after["angular_momentum_z"] == pytest.approx(before["angular_momentum_z"], rel=tolerance)


@pytest.mark.filterwarnings("ignore:.*finest spacing")
def test_a_light_mass_circles_a_soliton_at_the_rate_of_the_enclosed_mass(method):
    radius = 4.0
    rate = np.sqrt(isolated_soliton(central_density=1.0).enclosed_mass(radius) / (4 * np.pi * radius**3))
    hole = {"mass": 1e-6, "softening": 0.45, "position": [radius, 0, 0], "velocity": [0, rate * radius, 0]}
    sim = simulate(
        (28, 24, 24),
        (19.6, 16.8, 16.8),
        **ISOLATED,
        absorber__width=0,
        diag__int=1,
        **masses(p=hole),
        **method([0, -2, -2], [4.2, 2, 2]),
    )
    sim.run(until=1.0 if method.refined else 0.5 * np.pi / rate)
    path = orbits()["velocity_y_p"] - 1j * orbits()["velocity_x_p"]
    assert np.unwrap(np.angle(path))[-1] / sim.time == pytest.approx(rate, rel=0.015)


@pytest.mark.parametrize("integrator", ["split4", "rk4"])
@pytest.mark.filterwarnings("ignore:.*finest spacing")
def test_a_binary_in_a_trap_has_keplers_period(integrator):
    rate = np.sqrt(2 * 30.0 / (4 * np.pi * 2**3) + 0.3**2)
    one, other = (
        {"mass": 30.0, "softening": 0.5, "position": [s, 0, 0], "velocity": [0, s * rate, 0]} for s in (1, -1)
    )
    trap = {"external.potentials": "t", "external.t.type": "harmonic", "external.t.omega": 0.3}
    empty = {"init.a.type": "uniform", "init.a.density": 0.0, "gpp.integrator": integrator}
    sim = simulate(8, 8.0, **ISOLATED, **empty, **trap, **masses(p=one, q=other))
    before = sim.diagnostics()["energy"]
    sim.run(until=2 * np.pi / rate)
    assert [orbits()[name][-1] for name in ("x_p", "y_p", "x_q")] == pytest.approx([1, 0, -1], abs=3e-4)
    assert sim.diagnostics()["energy"] == pytest.approx(before, abs=2e-12 if integrator == "split4" else 3e-6)


@pytest.mark.parametrize("integrator", ["split4", "rk4"])
@pytest.mark.parametrize(
    ("start", "velocity", "until", "tolerances"),
    [
        ([0.05, 0, 0], [0, 0, 0], 0.6, (1e-5, 2e-5)),
        ([2, 0, 0], [0, 0.05, 0], 7.0, (2e-4, 2e-4)),
        ([5, 0.2, 0], [-5, 0, 0], 2.0, (2e-6, 1e-4)),
    ],
    ids=["core", "plunge", "fly-by"],
)
def test_the_step_follows_a_tracer_through_a_well_far_smaller_than_its_softening(
    integrator, start, velocity, until, tolerances
):
    well = {"potentials": "t", "t.type": "plummer", "t.mass": 4 * np.pi, "t.radius": 0.1, "t.center": [0] * 3}
    tracer = masses(p={"mass": 1e-9, "softening": 4.0, "position": start, "velocity": velocity})
    keys = ISOLATED | EMPTY | tracer | {f"external.{key}": value for key, value in well.items()}
    simulate(9, 45.0, **keys, gpp__integrator=integrator).run(until=until)

    def newton(_, state):
        return [*state[3:], *(-state[:3] / (state[:3] @ state[:3] + 0.1**2) ** 1.5)]

    exact = solve_ivp(newton, (0, until), start + velocity, method="DOP853", rtol=1e-12, atol=1e-14).y[:3, -1]
    error = np.abs([orbits()[f"{axis}_p"][-1] for axis in "xyz"] - exact).max()
    assert error < tolerances[integrator == "rk4"]


@pytest.mark.parametrize(("integrator", "tolerance"), [("split4", 5e-9), ("rk4", 2e-7)])
@pytest.mark.filterwarnings("ignore:.*finest spacing")
def test_the_step_follows_a_clump_of_masses_that_overlap(integrator, tolerance):
    places = np.random.default_rng(0).normal(0, 0.1, (40, 3))
    clump = masses(**{f"p{n}": {"mass": 12, "softening": 1, "position": x} for n, x in enumerate(places)})
    sim = simulate(8, 40.0, **ISOLATED, **EMPTY, **clump, gpp__integrator=integrator)
    before = sim.diagnostics()["energy"]
    sim.run(until=1.0)
    swing = 40 * 12 / (4 * np.pi) * 12 * (places**2).sum() / 4  # about the energy of their motion
    assert abs(sim.diagnostics()["energy"] - before) < tolerance * swing


@pytest.mark.parametrize("integrator", ["split4", "rk4"])
def test_a_free_mass_slows_as_the_universe_expands_and_wraps_around(integrator):
    universe = {"cosmology.hubble": 1.0, "cosmology.initial_redshift": 1.0, "cosmology.final_redshift": 0.0}
    hole = masses(p={"mass": 1e-9, "softening": 1.0, "position": [3.5, 0, 0], "velocity": [2.0, 0, 0]})
    simulate(8, 8.0, **universe, **hole, init__a__type="uniform", gpp__integrator=integrator).run()
    distance = quad(lambda a: 2.0 * 0.5 / (a**3 * np.sqrt(0.3 / a**3 + 0.7)), 0.5, 1.0)[0]
    assert orbits()["velocity_x_p"][[0, -1]] == pytest.approx([2.0, 1.0], rel=3e-7)
    assert orbits()["x_p"][-1] == pytest.approx(3.5 + distance - 8.0, abs=5e-7)


def test_what_a_point_mass_cannot_do_is_said_at_the_start():
    with pytest.raises(gpp.InputError, match="take their stages together"):
        simulate(16, **masses(p={"mass": 1, "softening": 1}), **fixed_box(-2, 2), gpp__subcycle=2)
    with pytest.raises(gpp.InputError, match="overlap its periodic images"):
        simulate(16, **masses(p={"mass": 1, "softening": 4}))
    with pytest.warns(gpp.InputWarning, match="softening: is well below the finest spacing"):
        simulate(16, **packet(), **masses(p={"mass": 1, "softening": 0.1}))
    small = masses(**{name: {"mass": 1, "softening": "100 pc"} for name in "pqr"})
    with pytest.warns(gpp.InputWarning, match="finest spacing, 1250 pc, .* holds for 2 more") as caught:
        simulate(16, **packet(), **small, gpp__boson_mass="1e-22 eV")
    assert len(caught) == 1


@pytest.mark.parametrize("integrator", ["split4", "rk4"])
def test_comoving_momentum_is_conserved_under_expansion(integrator):
    universe = {"cosmology.hubble": 1.0, "cosmology.initial_redshift": 1.0, "cosmology.final_redshift": 0.7}
    hole = masses(p={"mass": 4.0, "softening": 1.2, "position": [2, 0, 0]})
    sim = simulate(20, 14.0, **universe, **hole, **packet(1.2, 10.0), gpp__integrator=integrator)
    sim.run()
    exchanged = 4.0 * abs(orbits()["velocity_x_p"][-1]) / 1.7
    assert exchanged > 0.05
    assert abs(sim.diagnostics()["momentum_x"]) < (1e-8 if integrator == "split4" else 6e-4) * exchanged
