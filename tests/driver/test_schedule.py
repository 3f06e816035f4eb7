"""What is written, and when."""

import os
from pathlib import Path

import numpy as np
import pytest
from driver.runs import POINT_MASS, SCHEMES, UNIFORM, column, names, psi, run

import amrex_gpp as gpp

STEADY = UNIFORM | {"gpp.fixed_dt": 0.04}


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_only_run_writes():
    sim = gpp.Simulation(STEADY | {"amr.plot_int": 1, "amr.check_int": 1})
    sim.step()
    assert os.listdir() == []


def test_intervals_count_steps_and_include_the_first_and_last():
    sim = run(STEADY | {"amr.plot_int": 4, "amr.check_int": 3, "hdf5.int": 5, "diag.int": 2}, max_step=7)
    assert names("plt*") == ["plt00000", "plt00004", "plt00007"]
    assert names("chk*") == ["chk00000", "chk00003", "chk00006", "chk00007"]
    assert names("*.h5") == ["snapshot00000.h5", "snapshot00005.h5", "snapshot00007.h5"]
    assert list(column("step")) == [0, 2, 4, 6, 7]
    assert {name: column(name)[-1] for name in sim.diagnostics()} == sim.diagnostics()
    assert gpp.Simulation.from_inputs("resolved.inputs").settings == sim.settings


@pytest.mark.parametrize(("keys", "steps"), [({}, [0, 1, 2, 3]), ({"diag.int": 0}, [0, 3])])
def test_by_default_there_is_only_the_series(keys, steps):
    run(STEADY | keys, max_step=3)
    assert names() == ["diagnostics.csv", "resolved.inputs"]
    assert list(column("step")) == steps


def test_periods_land_exactly():
    run(STEADY | {"diag.per": 0.1}, stop_time=0.75)
    assert list(column("time")) == [n * 0.1 for n in range(8)] + [0.75]


def test_times_that_differ_by_rounding_share_a_step():
    run(STEADY | {"amr.check_per": 0.1, "diag.per": 0.3, "diag.int": 1}, stop_time=0.6)
    assert column("dt")[1:].min() == pytest.approx(0.02, abs=1e-15)
    assert column("time")[-1] == 0.6
    assert len(names("chk*")) == 7


def test_redshifts_land_exactly():
    cosmology = {"cosmology.initial_redshift": 3, "cosmology.final_redshift": 2, "cosmology.hubble": 0.1}
    sim, seen = gpp.Simulation(UNIFORM | cosmology | {"gpp.g": 0, "amr.plot_redshifts": [2.2, 2.5]}), []
    sim.on_output(lambda sim, kind, path: kind == "plotfile" and seen.append(sim.diagnostics()["redshift"]))
    assert sim.run() == "cosmology.final_redshift"
    assert seen == pytest.approx([2.5, 2.2], abs=1e-14)
    assert column("redshift")[[0, -1]] == pytest.approx([3, 2], abs=1e-14)


@pytest.mark.parametrize("end", ["max_step", "stop_time"])
def test_a_run_of_no_steps_writes_its_start(end):
    assert gpp.Simulation(STEADY | {end: 0, "amr.plot_int": 5}).run() == end
    assert list(column("step")) == [0]
    assert names("plt*") == ["plt00000"]


def test_a_run_with_no_end_is_refused():
    sim = gpp.Simulation(STEADY)
    with pytest.raises(gpp.InputError, match="nothing would end the run"):
        sim.run()
    with pytest.raises(gpp.InputError, match="finite time"):
        sim.run(until=float("nan"))
    assert os.listdir() == []


def test_repeated_calls_continue_the_series():
    sim = gpp.Simulation(STEADY | {"amr.check_int": 100})
    for until in (0.1, 0.1, 0.05, 0.2):
        assert sim.run(until=until) == "until"
    assert sim.time == 0.2
    assert list(column("step")) == list(range(7))
    assert names("*.old.*") == []


def test_step_takes_the_steps_of_run():
    keys = SCHEMES["direct"] | {"diag.per": 0.07, "stop_time": 0.3}
    whole, stepped = run(keys), gpp.Simulation(keys)
    while stepped.time < 0.3:
        stepped.step()
    assert (stepped.time, stepped.step_number) == (0.3, whole.step_number)
    assert np.array_equal(psi(stepped), psi(whole))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_output_does_not_change_the_result(scheme):
    output = {"amr.plot_int": 2, "amr.check_int": 1, "hdf5.int": 3, "amr.derive_plot_vars": ["ALL"]}
    quiet = run(SCHEMES[scheme] | {"diag.int": 0}, max_step=5)
    assert np.array_equal(psi(run(SCHEMES[scheme] | output, max_step=5)), psi(quiet))


def test_a_period_changes_only_the_steps_that_land_on_it():
    free = run(STEADY | {"diag.int": 0}, max_step=10)
    assert np.array_equal(psi(run(STEADY | {"amr.check_per": 0.08}, max_step=10)), psi(free))
    landing, stopping = run(STEADY | {"diag.per": 0.1}, stop_time=0.2), gpp.Simulation(STEADY)
    stopping.run(until=0.1)
    stopping.run(until=0.2)
    assert np.array_equal(psi(landing), psi(stopping))


def test_a_second_run_destroys_nothing():
    keys = STEADY | POINT_MASS | {"amr.plot_int": 2, "amr.check_int": 2, "hdf5.int": 2, "max_step": 4}
    run(keys)
    first = contents()
    run(keys | {"gpp.g": 1, "amr.check_keep": 1, "max_step": 2})
    second = list(contents().values())
    # An XDMF file may follow its renamed snapshot.
    assert [path for path, data in first.items() if data not in second and path.suffix != ".xdmf"] == []
    assert Path("diagnostics.csv.old.1").read_bytes() == first[Path("diagnostics.csv")]


def test_two_simulations_never_write_into_one_series():
    one, other = gpp.Simulation(STEADY), gpp.Simulation(STEADY | {"init.a.mass": 10})
    one.run(until=0.1)
    other.run(until=0.1)
    with pytest.warns(gpp.InputWarning, match="not this run's series"):
        one.run(until=0.2)
    assert column("mass") == pytest.approx(20, rel=5e-6)
    assert column("mass", "diagnostics.csv.old.2") == pytest.approx(10, rel=5e-6)


def test_orbits_follow_a_free_point_mass_around_the_box():
    free = {"gpp.poisson_coefficient": 0, "point_masses.hole.velocity": [4, 0.5, 0], "gpp.fixed_dt": 0.25}
    run(UNIFORM | POINT_MASS | free | {"diag.int": 4}, stop_time=2)
    assert column("x_hole", "orbits.csv") == pytest.approx([10, 14, 2], abs=3e-13)
    assert column("y_hole", "orbits.csv") == pytest.approx([8, 8.5, 9], abs=3e-13)
    assert column("velocity_x_hole", "orbits.csv") == pytest.approx(4, abs=1e-14)


def test_names_with_spaces_accents_and_quotes():
    place = "é \"nyx\" <a> & 'b' [1]*"
    files = {"amr.check_file": "chk (1)+", "amr.plot_file": "p", "hdf5.file": "h", "diag.file": "d, 1.csv"}
    keys = STEADY | {key: f"{place}/{name}" for key, name in files.items()} | {"amr.restart": "latest"}
    sim = run(keys | {"amr.check_int": 1, "amr.check_keep": 2, "amr.plot_int": 9, "hdf5.int": 9}, max_step=3)
    again = gpp.Simulation.from_inputs(f"{place}/resolved.inputs", {"max_step": 4})
    assert np.array_equal(psi(again), psi(sim))
    again.run()
    assert os.listdir() == [place]
    assert sorted(path.name for path in Path(place).glob("chk*")) == ["chk (1)+00003", "chk (1)+00004"]
    assert list(column("step", keys["diag.file"])) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("make", [os.mkdir, os.mkfifo])
def test_a_series_must_be_a_regular_file(make):
    make("special")
    with pytest.raises(gpp.InputError, match=r"diag\.file: special is not a regular file"):
        gpp.Simulation(STEADY | {"diag.file": "special"})


def test_a_warning_comes_once_and_points_at_the_caller():
    with pytest.warns(gpp.InputWarning, match=r"amr\.v") as caught:
        run(STEADY | {"amr.v": 1}, max_step=2)
    assert [Path(each.filename).name for each in caught] == ["runs.py"]


def test_a_state_that_is_not_finite_is_never_saved():
    sim = gpp.Simulation(STEADY | {"amr.check_int": 1, "amr.check_keep": 1, "max_step": 3})
    sim.run(until=0.04)
    sim.levels[0].boxes[0].psi[0, 0, 0, 0] = np.nan
    with pytest.raises(gpp.RunError, match="no longer finite"):
        sim.run()
    with pytest.raises(gpp.RunError, match="did not finish"):
        sim.run()
    assert names("chk*") == ["chk00001"]
