"""The splittings on refined levels, against exact solutions and finer uniform grids."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from support import fixed_box, order_of, packet, problem, relative_error, simulate, steps, vertices

import amrex_gpp as gpp
from amrex_gpp.matter.waves import drift
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh import filters
from amrex_gpp.mesh.transform import angles
from amrex_gpp.stepping.split_step import BlanesMoan

FREE = {"gpp.poisson_coefficient": 0}
ORDER = 16


def from_parent(taps, parent, child):
    """The matrix of a filter from a periodic parent to a child that starts at its point 8."""
    matrix = np.zeros((child, parent), dtype=complex)
    for i in range(child):
        for j, weight in enumerate(taps[i % 2]):
            matrix[i, (8 + i // 2 - j) % parent] += weight
            matrix[i, (8 + i // 2 + j + i % 2) % parent] += weight
    return matrix


def composite_drift(spread, parent, child, damped):
    """One drift of a line with two levels, as a matrix. The child's spacing is 1."""

    def flow(spread, damped, length, points):
        kernel = np.fft.ifft(drift.symbol(spread, damped, angles(length)))
        return kernel[np.subtract.outer(np.arange(points), np.arange(points)) % length]

    restrict = np.eye(parent + child)
    restrict[8 : 8 + child // 2] = np.pad(filters.low_pass(0, child, child, ORDER)[1], ((0, 0), (parent, 0)))
    own = flow(spread, False, drift.padded_length(child, 2 * parent, spread), child)
    taps = drift.parent_taps(spread, False, ORDER), filters.prolongation_taps(ORDER)
    moved, prolonged = (from_parent(each, parent, child) for each in taps)
    root = np.pad(flow(spread / 4, damped, parent, parent), ((0, 0), (0, child)))
    return np.vstack([root, np.hstack([moved - own @ prolonged, own])]) @ restrict


@pytest.mark.parametrize("dt", [0.3, 2.0, 5.0, 12.0])
def test_no_mode_of_the_composite_drift_grows(dt):
    def growth(damped):
        sizes = (48, 32), (64, 48), (64, 64), (96, 96)
        steps = (
            np.linalg.multi_dot([composite_drift(a * dt, *size, damped) for a in BlanesMoan.scheme.drifts])
            for size in sizes
        )
        return max(np.log(np.abs(np.linalg.eigvals(step)).max()) / dt for step in steps)

    assert growth(damped=True) < 1e-6
    assert growth(damped=False) > 1e-4


@pytest.mark.parametrize("grid_size", [512, 16])
@pytest.mark.parametrize("dt", [0.2, 2.4])
def test_a_free_packet_leaves_a_wrapped_level_as_it_should(dt, grid_size):
    """The cells are not cubes, and the longer step is cut into several drifts."""
    keys = FREE | packet(1.2) | fixed_box((6, -4, -3), (14, 4, 5)) | {"amr.max_grid_size": grid_size}
    keys |= {"init.a.center": [10, 0, 0], "init.a.velocity": [1, 0.5, 0], "gpp.fixed_dt": dt}
    sim = simulate((48, 40, 56), 24.0, **keys)
    sim.run(until=2.4)
    x, y, z = vertices(sim, 1)
    variance = 1.2**2 + (2.4 / 2.4) ** 2
    squared = ((x - 12.4 + 12) % 24 - 12) ** 2 + (y - 1.2) ** 2 + z**2
    exact = np.exp(-squared / (2 * variance)) / (2 * np.pi * variance) ** 1.5
    assert len(sim._state.hierarchy.grids[1].boxes) > len(sim._state.hierarchy.grids[1].hulls) == 1
    assert relative_error(sim.sample("density", 1), exact) < 1e-5


TWO_FIELDS = {
    "gpp.fields": "a b",
    "gpp.boson_mass": [1, 1.4],
    "gpp.g": [0.3, -0.1, -0.1, 0.2],
    "init.objects": "a b",
    "init.b.type": "soliton",
    "init.b.field": "b",
    "init.b.central_density": 0.4,
    "init.b.center": [1, 0, -1],
}
HOLE = {"point_masses.objects": "h", "point_masses.h.mass": 2, "point_masses.h.softening": 1.0}
PHYSICS = {
    "attractive": {"gpp.g": -0.3},
    "two fields": TWO_FIELDS,
    "isolated": {"geometry.is_periodic": [0, 0, 0], "absorber.width": 0},
    "point mass": HOLE | {"point_masses.h.position": [1, 0, 0], "point_masses.h.velocity": [0, 0.5, 0]},
    "trap": {"external.potentials": "t", "external.t.type": "harmonic", "external.t.omega": [0.3, 0.2, 0.1]},
    "expansion": {"cosmology.hubble": 0.1, "cosmology.initial_redshift": 0.1},
    "split2": {"gpp.integrator": "split2"},
    "ducc0": {"fft.engine": "ducc0"},
}


@pytest.mark.filterwarnings("ignore::amrex_gpp.InputWarning")
@pytest.mark.parametrize("case", PHYSICS)
def test_a_level_on_the_core_gives_what_a_uniform_grid_of_its_spacing_does(case):
    keys = PHYSICS[case] | {"gpp.fixed_dt": 0.2, "init.a.velocity": [0.3, 0, 0]}
    fine, coarse, refined = (
        steps(simulate(n, 32.0, **keys, **mesh), 5)
        for n, mesh in ((64, {}), (32, {}), (32, fixed_box(-8, 8)))
    )
    error, without = (
        relative_error(sim.sample("density", 1), fine.sample("density")) for sim in (refined, coarse)
    )
    assert error < 1e-6 and without > 1e-3
    for name in ("mass", "kinetic", "potential"):
        assert refined.diagnostics()[name] == pytest.approx(fine.diagnostics()[name], rel=1e-5)


@pytest.mark.parametrize(
    ("integrator", "counts", "order"), [("split2", (8, 16, 64), 2), ("split4", (2, 4, 16), 4)]
)
def test_the_order_in_time_holds_on_a_refined_level(integrator, counts, order):
    def density(count):
        keys = packet(1.3, 25) | {"gpp.integrator": integrator, "gpp.fixed_dt": 1.6 / count}
        return steps(simulate(32, 24.0, **keys, **fixed_box(-6, 6)), count).sample("density", 1)

    coarse, fine, converged = map(density, counts)
    assert (
        order - 0.3
        < order_of(relative_error(coarse, converged), relative_error(fine, converged))
        < order + 1.2
    )


def test_a_level_that_fills_the_box_is_stepped_alone():
    keys = {"gpp.g": 0.5, "gpp.fixed_dt": 0.3}
    refined, uniform = steps(simulate(16, **fixed_box(-10, 10), **keys), 3), steps(simulate(32, **keys), 3)
    assert refined._state.point_updates == [0, 3 * 32**3]
    for name in ("psi", "potential"):
        assert relative_error(refined.sample(name, 1), uniform.sample(name)) < 1e-14
        assert np.array_equal(refined.sample(name), refined.sample(name, 1)[::2, ::2, ::2])


def test_levels_split_and_each_cluster_stays_one_box():
    keys = FREE | packet(1.5) | {"init.objects": "a b", "amr.max_level": 1, "amr.refinement_indicators": "d"}
    keys |= {"amr.refine.d.field_name": "density", "amr.refine.d.value_greater": 1e-3, "amr.grid_eff": 0.95}
    keys |= {"init.b.type": "gaussian", "init.b.width": 1.5, "init.b.mass": 1.0}
    keys |= {"init.a.velocity": [2, 0, 0], "init.b.velocity": [-2, 0, 0]}
    keys |= {"init.a.center": [4, 0, 0], "init.b.center": [-4, 0, 0]}
    sim = simulate((96, 40, 40), (48.0, 20, 20), **keys)
    counts, mass = [len(sim._state.hierarchy.grids[1].hulls)], sim.diagnostics()["mass"]
    sim.run(until=2.5)
    grid = sim._state.hierarchy.grids[1]
    assert [*counts, len(grid.hulls), len(grid.boxes)] == [1, 2, 2]
    assert sim.diagnostics()["mass"] == pytest.approx(mass, rel=1e-5)


@pytest.mark.parametrize(
    ("keys", "chosen"),
    [
        ({}, "split4"),
        ({"poisson.solver": "auto"}, "split4"),
        ({"gpp.fixed_dt": 0.1, "gpp.dt_scale": 0.5, "gpp.tolerance": 1e-3}, "split4"),
        ({"gpp.stencil": "fd6"}, "rk4"),
        ({"gpp.cfl": 0.2}, "rk4"),
        ({"gpp.subcycle": 2}, "rk4"),
        ({"gpp.ko_epsilon": 0}, "rk4"),
        ({"gpp.time_interpolation": "dense"}, "rk4"),
        ({"gpp.parent_source": "injected"}, "rk4"),
        ({"poisson.solver": "direct"}, "rk4"),
        ({"poisson.rtol": 1e-4}, "rk4"),
        ({"poisson.direct_rtol": 1e-4}, "rk4"),
        ({"gpp.cfl": 0.2, "amr.max_level": 0}, "split4"),
    ],
)
def test_a_key_of_the_stencil_scheme_keeps_rk4(keys, chosen):
    sim = simulate(16, **packet(2), **fixed_box(-2, 2) | keys)
    Path("resolved").write_text(sim.settings.to_text(), encoding="utf-8")
    assert sim._state.method.name == gpp.Simulation.from_inputs("resolved")._state.method.name == chosen


def test_a_splitting_says_that_it_ignores_the_keys_of_rk4():
    with pytest.warns(gpp.InputWarning, match="poisson.solver: belongs to rk4.*ignored"):
        simulate(16, **packet(2), **fixed_box(-2, 2), gpp__integrator="split4", poisson__solver="mlmg")


def test_a_restart_keeps_rk4_unless_it_is_told_to_split_and_then_fills_the_clusters():
    keys = {
        "amr.max_level": 1,
        "amr.grid_eff": 1,
        "amr.blocking_factor": 2,
        "amr.check_int": 1,
        "max_step": 1,
    }
    keys |= {"amr.refinement_indicators": "d", "amr.refine.d.field_name": "density"}
    keys = problem(**keys | {"amr.refine.d.value_greater": 0.01})
    first = gpp.Simulation(keys | {"poisson.solver": "direct"})
    first.run()
    with warnings.catch_warnings(action="ignore", category=gpp.InputWarning):
        kept = gpp.Simulation(keys | {"amr.restart": "latest"})
        split = gpp.Simulation(keys | {"amr.restart": "latest", "gpp.integrator": "split4"})
    assert kept._state.method.name == "rk4"
    before, after = (sim._state.hierarchy.grids[1] for sim in (first, split))
    assert before.layout.points < after.layout.points == bx.volumes(before.hulls).sum()
    assert relative_error(split.sample("psi", 1), first.sample("psi", 1)) < 3e-5
    assert steps(split, 2).diagnostics()["mass"] == pytest.approx(first.diagnostics()["mass"], rel=1e-5)
