"""Halos from eigenmodes, swarms of solitons, and the NFW potential."""

import numpy as np
import pytest
from scipy.special import sph_harm_y
from support import simulate, vertices

import amrex_gpp as gpp
from amrex_gpp.initial import isolated_soliton
from amrex_gpp.initial.harmonics import ModeSum
from amrex_gpp.inputs import INITIAL_STATES, InputError

# G = M = 1.
GRAVITY = {"gpp.poisson_coefficient": 4 * np.pi, "geometry.is_periodic": [0, 0, 0], "gpp.boson_mass": 10}
PLUMMER = {"profile": "plummer", "mass": 1, "scale_radius": 1, "radius": 5}
NFW = {"profile": "nfw", "mass": 1, "scale_radius": 2, "radius": 6}
ENCLOSED = {"plummer": lambda x: x**3 / (1 + x * x) ** 1.5, "nfw": lambda x: np.log1p(x) - x / (1 + x)}
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(four points|does not resolve|finest spacing):amrex_gpp.InputWarning"
)


def halo(n=56, box=14.0, keys=None, **options):
    own = {f"init.a.{name}": value for name, value in options.items()}
    return simulate(n, box, **GRAVITY | {"init.a.type": "halo"} | own | (keys or {}))


def mass_error(sim, options, radii, center=(0, 0, 0)):
    r = np.sqrt(sum((x - c) ** 2 for x, c in zip(vertices(sim), center, strict=True)))
    density, shape = sim.sample("density"), ENCLOSED[options["profile"]]
    found = np.array([density[r < each].sum() for each in radii]) / density.sum()
    return np.abs(
        found
        * shape(options["radius"] / options["scale_radius"])
        / shape(np.array(radii) / options["scale_radius"])
        - 1
    ).max()


def test_the_sum_of_modes_is_that_of_scipys_harmonics():
    degrees, width, chance = np.repeat(np.arange(9), 2), 0.02, np.random.default_rng(0)
    coefficients = [chance.normal(size=(2, 2 * n + 1, 2)) @ [1, 1j] for n in range(9)]

    def radial(r):
        return r[..., None] ** degrees * np.exp(-(r[..., None] ** 2) * np.tile([1.0, 1.5], 9))

    at = np.ix_(np.linspace(-2, 2, 9), np.linspace(-1, 2.5, 8), [-1.3, 0.0, 0.01, 2.0])
    found = ModeSum(radial(width * (np.arange(350) + 0.5)), width, degrees, coefficients, 12.0)(*at)
    x, y, z = np.broadcast_arrays(*at)
    functions, angles = radial(np.sqrt(x**2 + y**2 + z**2)), (np.arctan2(np.hypot(x, y), z), np.arctan2(y, x))
    expected = sum(
        functions[..., 2 * n : 2 * n + 2]
        @ coefficients[n][:, m + n]
        * sph_harm_y(n, m, *angles)
        * (-1) ** max(m, 0)
        for n in range(9)
        for m in range(-n, n + 1)
    ) * np.sqrt(4 * np.pi)
    assert np.abs(found - expected).max() < 1e-7 * np.abs(expected).max()


@pytest.mark.parametrize(("options", "radii"), [(PLUMMER, [1.5, 2.5, 4]), (NFW, [2, 3, 4.5])])
def test_a_halo_has_its_profile_is_in_balance_and_stays(options, radii):
    sim = halo(**options)
    row = sim.diagnostics()
    assert row["mass"] == pytest.approx(1, abs=1e-3)
    assert 2 * row["kinetic"] / row["potential"] == pytest.approx(-1, abs=0.05)
    assert max(abs(row[f"momentum_{axis}"]) for axis in "xyz") < 2e-3
    assert mass_error(sim, options, radii) < 0.05
    sim.run(until=8)
    assert mass_error(sim, options, radii) < 0.1


def test_a_table_gives_the_same_halo_as_its_formula(tmp_path):
    r = np.geomspace(0.01, 5, 400)
    np.savetxt("rho.csv", np.c_[r, (1 + r * r) ** -2.5], delimiter=",", header="r,rho")
    formula, table = halo(**PLUMMER), halo(profile="table", path="rho.csv", mass=1)
    assert np.abs(formula.sample("psi") - table.sample("psi")).max() < 3e-3
    own = halo(profile="table", path="rho.csv", keys={"gpp.boson_mass": 5}).diagnostics()["mass"]
    assert own == pytest.approx(4 * np.pi / 3 * ENCLOSED["plummer"](5), rel=1e-3)


def test_a_heavy_core_is_a_soliton():
    keys = {"gpp.boson_mass": 6, "amr.max_level": 2, "gpp.tolerance": 1e-3}
    sim = halo(32, keys=keys, **NFW, core_mass=0.4)
    star = isolated_soliton(mass=0.4, boson_mass=6, poisson_coefficient=4 * np.pi)
    assert sim.sample("density", 2, [-0.5] * 3, [0.5] * 3).max() == pytest.approx(
        star.central_density, rel=0.3
    )
    row = sim.diagnostics()
    assert 2 * row["kinetic"] / row["potential"] == pytest.approx(-1, abs=0.05)


def test_a_halo_is_a_function_of_position_on_any_level_and_moves_as_told():
    moving = {"center": [0.5, -0.5, 1], "velocity": [0.1, 0, -0.05], "seed": 3, **PLUMMER}
    fine, refined = halo(**moving), halo(28, keys={"amr.max_level": 1}, **moving)
    inner = [-2, -2, -2], [2, 2, 2]
    assert np.abs(refined.sample("psi", 1, *inner) - fine.sample("psi", 0, *inner)).max() < 1e-13
    row = fine.diagnostics()
    assert [row[f"momentum_{axis}"] for axis in "xyz"] == pytest.approx([0.1, 0, -0.05], abs=2e-3)
    assert np.abs(halo(**moving | {"seed": 4}).sample("psi") - fine.sample("psi")).max() > 0.1


def test_a_light_halo_is_held_by_an_external_one():
    host = {
        "external.potentials": "h",
        "external.h.type": "nfw",
        "external.h.mass": 1,
        "external.h.scale_radius": 2,
        "external.h.radius": 6,
    }
    sim = halo(keys=host, **PLUMMER | {"mass": 1e-3})
    sim.run(until=8)
    assert mass_error(sim, PLUMMER, [1.5, 2.5, 4]) < 0.1


def test_the_nfw_potential_is_that_of_its_mass():
    keys = {
        "external.potentials": "h",
        "external.h.type": "nfw",
        "external.h.mass": 3,
        "external.h.scale_radius": 0.7,
        "external.h.radius": 4,
    }
    force = simulate(16, **keys)._state.system.forces.members[1]
    r, step = np.array([0.01, 1, 3.9, 4.1, 9]), 1e-6
    slope = np.subtract(*(force.potential(r + each, 0 * r, 0 * r, 0.0) for each in (step, -step))) / (
        2 * step
    )
    inside = 3 * ENCLOSED["nfw"](r.clip(0, 4) / 0.7) / ENCLOSED["nfw"](4 / 0.7)
    np.testing.assert_allclose(slope, inside / (4 * np.pi * r**2), rtol=1e-7)
    assert force.potential(*np.c_[[9.0, 0, 0]], 0.0) == pytest.approx(-3 / (4 * np.pi * 9), rel=1e-14)


@pytest.mark.parametrize(
    ("options", "keys", "message"),
    [
        (PLUMMER, {"gpp.boson_mass": 60}, r"type.*cannot carry this halo.*Raise amr.max_level by \d"),
        (PLUMMER, {"gpp.boson_mass": 1}, "mass.*too few.*soliton"),
        (PLUMMER | {"radius": 8}, {}, "radius.*ends at 8.*edge is 7"),
        (PLUMMER | {"core_mass": 0.5}, {}, "core_mass.*cannot carry this core"),
        (PLUMMER | {"core_mass": 2}, {}, "core_mass.*not below"),
        ({"mass": 1}, {}, "scale_radius"),
        ({"profile": "table"}, {}, "path"),
    ],
)
def test_an_impossible_halo_is_refused_with_the_cure(options, keys, message):
    with pytest.raises(InputError, match=rf"init\.a\.{message}"):
        halo(keys=keys, **options)


def swarm(n=64, **options):
    own = {"type": "solitons", "count": 5, "radius": 12, "mass": [25, 40]} | options
    return simulate(n, 44.0, **{f"init.a.{name}": value for name, value in own.items()})


def test_a_swarm_is_its_solitons_apart_in_a_ball():
    from scipy.ndimage import maximum_filter

    sim = swarm(mass=30, center=[2, 0, 0], velocity=[0.2, 0, 0])
    density, row = sim.sample("density"), sim.diagnostics()
    peaks = np.argwhere((density == maximum_filter(density, 3)) & (density > 0.5 * density.max()))
    assert len(peaks) == 5 and np.linalg.norm(peaks * 44 / 64 - [24, 22, 22], axis=1).max() < 12.5
    assert row["mass"] == pytest.approx(150, rel=0.02)
    assert row["momentum_x"] / row["mass"] == pytest.approx(0.2, rel=0.02)
    assert np.ptp(np.angle(sim.sample("psi")[tuple(peaks.T)])) > 1


def test_a_swarm_follows_its_seed_and_its_range_of_masses():
    first, again, other = (swarm(seed=seed).sample("psi") for seed in (1, 1, 2))
    assert np.array_equal(first, again) and np.abs(first - other).max() > 0.5
    assert 125 < (np.abs(first) ** 2).sum() * (44 / 64) ** 3 < 200


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 90, "radius": 6}, "radius.*fit without overlapping"),
        ({"radius": 30}, "radius.*wider"),
        ({"mass": [3, 2]}, "mass.*range"),
    ],
)
def test_an_impossible_swarm_is_refused(options, message):
    with pytest.raises(InputError, match=rf"init\.a\.{message}"):
        swarm(**options)


def test_a_plug_in_that_was_called_halo_keeps_its_name_and_its_keys(monkeypatch):
    monkeypatch.setattr(INITIAL_STATES, "_functions", dict(INITIAL_STATES._functions))
    monkeypatch.setattr(INITIAL_STATES, "taken", set())
    gpp.register_initial_state("halo")(lambda setup, *, height=1.0: lambda x, y, z: height)
    assert simulate(8, init__a__type="halo", init__a__height=3).sample("density").max() == 9
