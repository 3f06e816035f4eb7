"""Particles through restarts, on several ranks and on several threads."""

from pathlib import Path

import numpy as np
import pytest
from matter import particles_job as job
from matter.particle_problems import NO_FIELD, listed, species
from support import mpiexec, problem

import amrex_gpp as gpp
from amrex_gpp.parallel import threads

pytestmark = pytest.mark.filterwarnings("ignore::amrex_gpp.InputWarning")


@pytest.mark.parametrize("case", job.CASES)
def test_a_restart_repeats_the_run_to_the_bit(case):
    whole = job.run(case)[0]
    assert np.array_equal(job.run(case, **{"amr.restart": f"{case}_chk00006"})[0], whole)
    assert Path(f"{case}_chk00006/Header").read_text().splitlines()[1].endswith("format 2")


@pytest.mark.parametrize(("ranks", "cases"), [(2, ["rk4", "mixed"]), (3, ["refined"]), (4, ["isolated"])])
def test_ranks_agree_share_the_particles_and_restart(ranks, cases):
    done = mpiexec(ranks, job.__file__, *cases)
    assert done.returncode == 0, done.stderr
    found = np.load("results.npz")
    for case in cases:
        assert np.array_equal(found[f"{case}_again"], found[case])
        assert np.ptp(found[f"{case}_shares"]) <= 0.02 * found[f"{case}_shares"].mean()
        from_theirs = job.run(case, **{"amr.restart": f"{case}_chk00006", "amr.check_file": "serial"})[0]
        for serial in (from_theirs, job.run(case)[0]):
            assert np.abs(serial - found[case]).max() < 1e-11


def test_the_density_does_not_depend_on_the_threads(monkeypatch):
    def potential(count):
        def in_turn(kernel, points, *arguments):
            return [kernel(part, count, *arguments) for part in range(count)]

        monkeypatch.setattr(threads, "threads_for", lambda points: count)
        monkeypatch.setattr(threads, "run", in_turn)
        return gpp.Simulation(job.CASES["refined"]).sample("potential", 1)

    assert np.array_equal(potential(1), potential(5))


def test_a_level_that_fills_the_box_comes_and_goes_with_a_crowd_and_restarts_exactly():
    cloud = np.random.default_rng(0).uniform(-7, 7, (400, 3))
    keys = {"amr.max_level": 1, "amr.n_error_buf": 6, "amr.regrid_int": 1, "amr.check_int": 2, "max_step": 8}
    keys = problem(16, 16.0, **NO_FIELD | listed(cloud, -cloud, 1e-4) | keys | {"gpp.fixed_dt": 0.2})
    sim, bases = gpp.Simulation(keys), []
    sim.on_step(lambda sim: bases.append(sim._state.hierarchy.base))
    sim.run()
    assert [bases[0], max(bases), bases[-1]] == [0, 1, 0]
    assert abs(sim._runner.watch.drifts.energy) < 2e-5
    (again := gpp.Simulation(keys | {"amr.restart": "chk00004"})).run()
    assert again.diagnostics() == sim.diagnostics()


def test_stars_can_join_a_run_at_a_restart_and_leave_it():
    keys = problem(24, max_step=1, amr__check_int=1)
    gpp.Simulation(keys).run()
    assert Path("chk00001/Header").read_text().splitlines()[1].endswith("format 1")
    keys |= {"amr.restart": "latest", "max_step": 2}
    with pytest.warns(gpp.InputWarning) as caught:
        sim = gpp.Simulation(keys | species(type="plummer", count=2000, mass=0.5))
    assert any("the species stars from 0 to 0.5" in str(each.message) for each in caught)
    assert sim.diagnostics()["velocity_dispersion_stars"] > 0.3
    sim.run()
    with pytest.warns(gpp.InputWarning) as caught:
        gpp.Simulation(keys)
    assert any("the species stars from 0.5 to 0" in str(each.message) for each in caught)


def test_a_restart_needs_no_source_and_finds_a_damaged_particle():
    Path("stars.txt").write_text("1 0 0 0 0.5 0\n")
    keys = problem(24, max_step=1, amr__check_int=1) | species(type="file", path="stars.txt")
    (sim := gpp.Simulation(keys)).run()
    Path("stars.txt").unlink()
    keys["amr.restart"] = "chk00001"
    assert np.array_equal(
        gpp.Simulation(keys).particles("stars")["position"], sim.particles("stars")["position"]
    )
    data = bytearray((path := Path("chk00001/Data_00000")).read_bytes())
    data[-20] ^= 1
    path.write_bytes(data)
    with pytest.raises(gpp.InputError, match="fails its checksum"):
        gpp.Simulation(keys)
