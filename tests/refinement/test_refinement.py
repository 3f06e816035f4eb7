"""Runs on refined meshes: their accuracy, their symmetries, and the meshes themselves."""

import gc

import numpy as np
import psutil
import pytest
from support import fixed_box, packet, relative_error, simulate, steps, vertices

import amrex_gpp as gpp
from amrex_gpp.initial import isolated_soliton

MOVING = {"init.a.velocity": [0.8, -0.4, 0.3], "amr.regrid_int": 2}
WELL = {"amr.refinement_indicators": "w", "amr.refine.w.criterion": "potential"}
INTEGRATORS = pytest.mark.parametrize("integrator", ["rk4", "split4"])


def region(sim, level):
    """The level's cells as a mask [x, y, z]."""
    mask = np.zeros(np.array(sim.settings["amr.n_cell"]) << level, dtype=bool)
    for box in sim._state.hierarchy.grids[level].boxes:
        mask[box[0] : box[3], box[1] : box[4], box[2] : box[5]] = True
    return mask


@pytest.mark.parametrize("solver", ["direct", "mlmg"])
def test_the_result_does_not_depend_on_max_grid_size(solver):
    keys = (
        MOVING
        | WELL
        | {
            "amr.max_level": 2,
            "init.a.center": [8, 1, -9],
            "poisson.solver": solver,
            "poisson.rtol": 1e-8,
            "gpp.subcycle": 1,
            "gpp.stencil": "fd4",
            "amr.regrid_int": 1,
        }
    )
    whole, cut = (steps(simulate(24, **keys, amr__max_grid_size=size), 2) for size in (512, 16))
    assert len(cut._state.hierarchy.grids[2].boxes) > len(whole._state.hierarchy.grids[2].boxes)
    assert relative_error(cut.sample("psi", 2), whole.sample("psi", 2)) < 1e-14


@pytest.mark.parametrize(("integrator", "efficiency"), [("rk4", 1.0), ("rk4", 0.6), ("split4", 0.7)])
@pytest.mark.parametrize("blocks", [(4, 4, 4), (1, -3, 2)])
def test_shifting_the_problem_by_whole_blocks_only_shifts_the_answer(integrator, efficiency, blocks):
    """A splitting's cluster fills 5/8 of the side, so at 0.6 AMReX would join its two ends."""

    def psi(shift):
        keys = MOVING | WELL | {"amr.max_level": 1, "amr.grid_eff": efficiency, "amr.n_error_buf": 4}
        keys["gpp.integrator"] = integrator
        return steps(simulate(**keys, init__a__center=0.2 + 2.5 * np.array(shift)), 4).sample("psi", 1)

    assert relative_error(psi(blocks), np.roll(psi((0, 0, 0)), 8 * np.array(blocks), (0, 1, 2))) < 1e-14


@pytest.mark.parametrize(("integrator", "bound"), [("rk4", 5e-7), ("split4", 1e-5)])
def test_a_mirror_symmetric_problem_stays_so(integrator, bound):
    sim = steps(simulate(amr__max_level=1, gpp__integrator=integrator), 10)
    density = sim.sample("density", 1)
    assert (region(sim, 1) == region(sim, 1)[::-1]).all()
    assert relative_error(np.roll(density[::-1], 1, 0), density) < bound


@INTEGRATORS
@pytest.mark.parametrize("centre", [(0, 0, 0), (6.6, 6.7, 6.6)])
def test_refinement_finds_and_follows_an_object_that_the_root_cannot_see(centre, integrator):
    keys = {"init.a.center": centre, "init.a.velocity": [1, 0, 0], "gpp.integrator": integrator}
    sim = simulate(24, 320, amr__max_level=5, **keys)
    sim.run(until=0.7)
    middle, h = np.add(centre, [0.7, 0, 0]), 320 / 24 / 32
    density = sim.sample("density", 5, middle - 4, middle + 4)
    axes = [
        h * (np.ceil((c - 4) / h - 1e-9) + np.arange(n)) - c
        for c, n in zip(middle, density.shape, strict=True)
    ]
    soliton = isolated_soliton(central_density=1.0)
    assert relative_error(density, soliton.density(np.sqrt(sum(x**2 for x in np.ix_(*axes))))) < 3e-4
    assert sim.diagnostics()["mass"] == pytest.approx(25.91484, rel=2e-6)


@INTEGRATORS
def test_separate_clusters_merge(integrator):
    sim = simulate(
        (64, 24, 24),
        (40, 15, 15),
        amr__grid_eff=0.9,
        gpp__integrator=integrator,
        amr__refinement_indicators="d",
        amr__refine__d__field_name="density",
        amr__refine__d__value_greater=1e-3,
        **packet(0.9),
        init__objects="a b",
        init__a__center=[-7, 0, 0],
        init__a__velocity=[2, 0, 0],
        init__b__type="gaussian",
        init__b__width=0.9,
        init__b__mass=1,
        init__b__center=[7, 0, 0],
        init__b__velocity=[-2, 0, 0],
        amr__max_level=1,
    )
    assert len(sim._state.hierarchy.grids[1].hulls) == 2
    sim.run(until=2)
    assert len(sim._state.hierarchy.grids[1].hulls) == 1
    assert sim.diagnostics()["mass"] == pytest.approx(2, rel=5e-5)


@gpp.register_criterion("test_blinking")
def blinking(patch, *, period: float = 0.1):
    return np.full(patch.shape, int(patch.time / period + 1e-6) % 2 == 0) & (patch.density > 0.1)


BLINKING = {"amr.refinement_indicators": "b", "amr.refine.b.criterion": "test_blinking", "amr.regrid_int": 1}


@pytest.mark.parametrize("solver", ["direct", "mlmg"])
def test_a_level_empties_and_returns(solver):
    sim = simulate(**BLINKING, amr__max_level=1, gpp__fixed_dt=0.05, poisson__solver=solver)
    rows = [steps(sim, 1).diagnostics() for _ in range(6)]
    assert [row["finest_level"] for row in rows] == [1, 0, 0, 1, 1, 0]
    assert rows[-1]["mass"] == pytest.approx(25.91484, rel=3e-5)


@pytest.mark.parametrize("solver", ["direct", "mlmg"])
def test_a_level_that_covers_the_box_is_a_finer_uniform_run(solver):
    keys = {"gpp.stencil": "fd4", "gpp.fixed_dt": 0.02, "gpp.g": 0.5}
    refined = steps(simulate(16, **fixed_box(-10, 10), gpp__subcycle=1, poisson__solver=solver, **keys), 5)
    assert region(refined, 1).all()
    assert (
        relative_error(refined.sample("density", 1), steps(simulate(32, **keys), 5).sample("density")) < 1e-14
    )


@pytest.mark.parametrize(
    "mesh",
    [{}, {"amr.max_level": 2}, WELL | {"amr.max_level": 1}, fixed_box(-5, 5) | {"poisson.solver": "mlmg"}],
)
@pytest.mark.parametrize(
    ("state", "density"),
    [({"init.a.type": "uniform"}, 1.0), ({"init.objects": None, "init.a.type": None}, 0.0)],
)
def test_a_uniform_or_zero_field_stays_so(mesh, state, density):
    sim = steps(simulate(16, **mesh, **state), 3)
    assert np.isfinite(list(sim.diagnostics().values())).all()
    assert sim.diagnostics()["finest_level"] == ("amr.refine.b.in_box_lo" in mesh)
    np.testing.assert_allclose(sim.sample("density", 1), density, atol=1e-12)


def test_prolongation_leaves_no_artefact_at_a_vortex_or_in_the_void():
    def psi(n, level):
        return simulate(
            n,
            48,
            init__a__type="vortex",
            init__a__mass=25,
            gpp__g=1,
            gpp__stencil="fd8",
            init__a__center=[0.3, 0.2, 0],
        ).sample("psi", level)

    prolonged, exact = psi(40, 1), psi(80, 0)
    x, y, z = np.ix_(*[np.linspace(-24, 24, 80, endpoint=False)] * 3)
    radius = np.sqrt(x**2 + y**2 + z**2)
    core, void = (np.hypot(x - 0.3, y - 0.2) < 2) & (radius < 6), (radius > 14) & (radius < 17)
    assert np.abs(prolonged / exact - 1)[core].max() < 1e-4
    assert np.abs(prolonged / exact - 1)[void].max() < 3e-5


def tagged_by(criterion, **keys):
    spelled = {f"amr.refine.c.{key}": value for key, value in criterion.items()}
    mesh = {"amr.max_level": 1, "amr.n_error_buf": 0, "amr.blocking_factor": 2, "amr.grid_eff": 1}
    return simulate(amr__refinement_indicators="c", **spelled, **mesh, **keys)


@pytest.mark.parametrize(
    ("criterion", "rule"),
    [
        (
            {"criterion": "potential"},
            lambda sim: sim.sample("potential") < 0.75 * sim.sample("potential").min(),
        ),
        ({"field_name": "density", "value_greater": 0.1}, lambda sim: sim.sample("density") >= 0.1),
        (
            {"field_name": "psi_real", "gradient": 0.1},
            lambda sim: np.any(
                [
                    np.abs(np.roll(p := sim.sample("psi").real, s, a) - p) >= 0.1
                    for s in (1, -1)
                    for a in range(3)
                ],
                0,
            ),
        ),
    ],
)
def test_a_criterion_refines_the_cells_around_its_vertices(criterion, rule):
    expected = rule(simulate(gpp__stencil="fd8"))
    for axis in range(3):
        expected |= np.roll(expected, -1, axis)
    assert (region(tagged_by(criterion, gpp__integrator="rk4"), 1)[::2, ::2, ::2] == expected).all()
    x, y, z = np.ix_(*(expected.any(axis=others) for others in ((1, 2), (0, 2), (0, 1))))
    bounding = np.zeros_like(expected)
    bounding[x, y, z] = True
    assert (region(tagged_by(criterion), 1)[::2, ::2, ::2] == bounding).all()


def test_the_phase_criterion_sees_fast_flow_that_the_potential_does_not():
    phase = {"criterion": "phase", "threshold": 1.0}
    assert tagged_by(phase, init__a__velocity=[1.5, 0, 0]).diagnostics()["finest_level"] == 0
    assert tagged_by(phase, init__a__velocity=[0, 1.7, 0]).diagnostics()["finest_level"] == 1


def test_a_fixed_box_is_refined_exactly():
    sim = simulate(**fixed_box((-5, -2.5, 0), (2.5, 5, 5)))
    x, y, z = vertices(sim, 1)
    assert (region(sim, 1) == ((x >= -5) & (x < 2.5) & (y >= -2.5) & (y < 5) & (z >= 0) & (z < 5))).all()


@INTEGRATORS
@pytest.mark.parametrize("n", [36, 50, (20, 30, 44)])
def test_sizes_that_do_not_suit_the_default_blocking_factor(n, integrator):
    sim = steps(simulate(n, 22, gpp__integrator=integrator, amr__max_level=2, **WELL, **MOVING), 1)
    assert sim.diagnostics()["finest_level"] == 2
    assert sim.diagnostics()["mass"] == pytest.approx(25.91484, rel=4e-6)


def test_simulations_in_one_process_do_not_meet():
    alone = steps(simulate(amr__max_level=1, **MOVING), 3).sample("psi")
    first, second = (
        simulate(amr__max_level=1, **MOVING),
        simulate(24, 30, amr__max_level=2, poisson__solver="mlmg", **WELL),
    )
    for _ in range(3):
        first.step()
        second.step()
    assert (first.sample("psi") == alone).all()


@gpp.register_criterion("test_wandering")
def wandering(patch):
    x, y, z = np.random.default_rng(round(patch.time * 1e4)).uniform(-10, 10, 3)
    return (abs(patch.x - x) < 1.3) & (abs(patch.y - y) < 1.3) & (abs(patch.z - z) < 1.3)


def test_memory_does_not_grow_over_a_thousand_regrids():
    keys = {"amr.refinement_indicators": "w", "amr.refine.w.criterion": "test_wandering", "amr.regrid_int": 1}
    sim = simulate(
        16,
        **keys,
        **packet(2),
        amr__max_level=1,
        amr__n_error_buf=0,
        gpp__stencil="fd4",
        gpp__fixed_dt=1e-4,
        poisson__solver="mlmg",
        poisson__rtol=0.1,
    )
    solver = sim._state

    def resident_after(regrids):
        for _ in range(regrids):
            solver.time += 1e-4
            solver.regrid()
        return psutil.Process().memory_info().rss

    # With the collector off, a reference cycle that holds a level would show as growth.
    gc.disable()
    try:
        before = resident_after(100)
        assert resident_after(1000) - before < 10e6
    finally:
        gc.enable()
