"""`gpp.tolerance` sets the error, and the step stays clear of the resonances that matter."""

import warnings

import numpy as np
import pytest
from support import packet, problem, relative_error, simulate, steps

import amrex_gpp as gpp

COLLISION = {
    "gpp.g": 1,
    "init.objects": "a b",
    "init.a.center": [-4, -1, 0],
    "init.a.velocity": [0.4, 0, 0],
    "init.b.type": "soliton",
    "init.b.center": [4, 1, 0],
    "init.b.velocity": [-0.4, 0, 0],
    "stop_time": 6,
}
TRAP = {"external.potentials": "t", "external.t.type": "harmonic", "external.t.omega": [1, 0.8, 1.1]}
PROBLEMS = {
    "collision": (48, 20.0, COLLISION),
    "trap": (40, 14.0, TRAP | packet(0.9, 10) | {"gpp.g": -0.1, "init.a.center": [1, 0, 0], "stop_time": 6}),
    "jeans": (16, 12.0, {"init.a.type": "uniform", "init.a.amplitude": 1e-5, "stop_time": 5}),
}


def finished(n, box, keys, **more):
    sim = simulate(n, box, **keys, **more)
    sim.run()
    return sim


def contrast(sim, level=0):
    density = sim.sample("density", level)
    return density - density.mean()


@pytest.mark.filterwarnings("ignore:.*out of reach")
@pytest.mark.parametrize("case", PROBLEMS)
def test_the_error_of_the_steps_follows_the_tolerance(case):
    reference = contrast(finished(*PROBLEMS[case], gpp__fixed_dt=0.04))
    runs = {each: finished(*PROBLEMS[case], gpp__tolerance=each) for each in (1e-3, 1e-4, 1e-5)}
    errors = [relative_error(contrast(sim), reference) / each for each, sim in runs.items()]
    assert max(errors) < 3
    # Faint waves take the step that their resonances allow.
    if case != "jeans":
        assert min(errors) > 0.05
        assert runs[1e-3].step_number < runs[1e-4].step_number < runs[1e-5].step_number


def test_the_mesh_follows_the_tolerance():
    keys = {"init.a.velocity": [0.8, 0, 0], "stop_time": 4}
    reference = contrast(finished(96, 40.0, keys, gpp__fixed_dt=0.25))
    runs = {each: finished(24, 40.0, keys, amr__max_level=2, gpp__tolerance=each) for each in (3e-3, 1e-4)}
    for tolerance, sim in runs.items():
        assert 0.03 * tolerance < relative_error(contrast(sim, 2), reference) < 3 * tolerance
    assert runs[3e-3].diagnostics()["cells"] < runs[1e-4].diagnostics()["cells"]


@pytest.mark.parametrize("levels", [0, 1])
def test_a_run_says_when_its_finest_level_keeps_the_tolerance_out_of_reach(levels):
    with pytest.warns(gpp.InputWarning, match="gpp.tolerance = 1e-07 out of reach.*amr.max_level"):
        steps(simulate(32 >> levels, amr__max_level=levels, gpp__tolerance=1e-7), 1)
    with warnings.catch_warnings(action="error"):
        steps(simulate(32 >> levels, amr__max_level=levels, gpp__tolerance=1e-3), 1)


def test_a_repulsive_background_does_not_resonate():
    """A step of 0.21, in which the shortest wave turns by 4π, makes faint noise grow."""
    np.save("noise.npy", 1 + 1e-9 * np.random.default_rng(0).normal(size=(16, 16, 16)))
    keys = {"init.a.type": "file", "init.a.path": "noise.npy", "gpp.g": 1, "gpp.poisson_coefficient": 0}
    automatic = finished(16, 8.0, keys, stop_time=30)
    with warnings.catch_warnings(action="ignore", category=gpp.InputWarning):
        fixed = finished(16, 8.0, keys, stop_time=30, gpp__fixed_dt=0.21)
    assert contrast(automatic).std() < 2e-9 and contrast(fixed).std() > 1e-6


def test_a_weak_coupling_does_not_shorten_the_step():
    free, weak = (steps(simulate(48, gpp__g=g), 3).time for g in (0, 1e-4))
    assert weak == pytest.approx(free, rel=0.05)


def test_a_restart_between_measurements_of_the_error_is_exact():
    keys = problem(16, 24.0, **COLLISION | {"stop_time": None, "max_step": 22, "amr.check_int": 7})
    keys |= {"amr.max_level": 2, "gpp.tolerance": 3e-3}
    straight = gpp.Simulation(keys)
    straight.run()
    again = gpp.Simulation(keys | {"amr.restart": "chk00014"})
    again.run()
    assert np.array_equal(again.sample("psi", 2), straight.sample("psi", 2))
    assert again.diagnostics() == straight.diagnostics()


def test_a_tighter_tolerance_refines_more_under_rk4():
    loose, tight = (
        simulate(24, 30.0, amr__max_level=1, gpp__integrator="rk4", gpp__tolerance=t) for t in (1e-2, 1e-5)
    )
    assert loose.diagnostics()["cells"] < tight.diagnostics()["cells"]
