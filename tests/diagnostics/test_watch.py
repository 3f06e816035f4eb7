"""The watch on a run's mass and energy, and on a step that the user fixed."""

import re
import warnings

import pytest
from driver.runs import POINT_MASS, UNIFORM, names, run
from support import packet, simulate, steps

import amrex_gpp as gpp

ROUGH = UNIFORM | {"gpp.stencil": "fd4", "gpp.ko_epsilon": 0.8, "init.a.width": 1.2, "stop_time": 3}
EXPANDING = {"cosmology.hubble": 0.2, "cosmology.initial_redshift": 1, "cosmology.final_redshift": 0.3}


def warnings_of(keys):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sim = run(keys)
    return sim, [str(each.message) for each in caught if "drifted" in str(each.message)]


def reported(capsys):
    line = next(line for line in capsys.readouterr().out.splitlines() if line.startswith("Drift of the mass"))
    return [float(number) for number in re.findall(r": ([-+][\d.e+-]*\d)", line)]


def test_a_drift_is_named_once_with_its_cure_and_again_at_the_end(capsys):
    first = gpp.Simulation(ROUGH).diagnostics()
    sim, said = warnings_of(ROUGH | {"verbose": True})
    last = sim.diagnostics()
    assert sorted(re.search(r"the (\w+) has", text)[1] for text in said) == ["energy", "mass"]
    assert all("amr.n_cell" in text for text in said)
    scale = max(abs(row[name]) for row in (first, last) for name in ("kinetic", "potential"))
    expected = last["mass"] / first["mass"] - 1, (last["energy"] - first["energy"]) / scale
    assert reported(capsys) == pytest.approx(expected, rel=0.05)


def test_a_split_step_that_is_too_long_is_blamed():
    _, said = warnings_of(UNIFORM | {"gpp.integrator": "split2", "gpp.fixed_dt": 1.0, "stop_time": 8})
    assert len(said) == 1
    assert re.search(r"gpp.fixed_dt.*energy has drifted.*step is too long", said[0])


@pytest.mark.parametrize(
    ("keys", "bound"),
    [
        ({"stop_time": 3}, 1e-5),
        (POINT_MASS | {"stop_time": 3}, 1e-5),
        (EXPANDING, 3e-4),
        (EXPANDING | POINT_MASS, 3e-4),
    ],
)
def test_a_good_run_obeys_its_law_and_says_nothing(keys, bound, capsys):
    assert not warnings_of(UNIFORM | keys | {"amr.n_cell": [24] * 3, "verbose": True})[1]
    mass, energy = reported(capsys)
    assert abs(mass) < 1e-13
    assert 0 < abs(energy) < bound


def test_what_is_absorbed_is_no_drift(capsys):
    keys = {"geometry.is_periodic": [0, 0, 0], "init.a.velocity": [1.5, 0, 0], "gpp.poisson_coefficient": 0}
    sim, said = warnings_of(UNIFORM | keys | {"amr.n_cell": [24] * 3, "stop_time": 6, "verbose": True})
    assert sim.diagnostics()["absorbed_mass"] > 10
    assert not said
    assert abs(reported(capsys)[0]) < 1e-12


def test_the_drifts_go_on_across_a_restart(capsys):
    keys = ROUGH | EXPANDING | {"stop_time": None, "verbose": True, "amr.check_int": 3}
    warnings_of(keys)
    unbroken = reported(capsys)
    warnings_of(keys | {"amr.restart": "chk00003"})
    assert reported(capsys) == unbroken
    assert abs(unbroken[0]) > 1e-3


def test_what_a_callback_changes_is_no_drift(capsys):
    sim = gpp.Simulation(UNIFORM | {"amr.n_cell": [24] * 3, "stop_time": 2, "verbose": True})

    @sim.on_step
    def drain(sim):
        sim.levels[0].boxes[0].psi[...] *= 0.95
        sim.synchronize()

    sim.run()
    assert sim.diagnostics()["mass"] < 18
    assert max(map(abs, reported(capsys))) < 5e-9


@gpp.register_criterion("test_later")
def later(patch):
    return (patch.time > 0.3) & (patch.density > 0.1)


def test_a_fixed_step_that_a_new_level_makes_unstable_ends_the_run_with_a_checkpoint():
    keys = {"amr.max_level": 1, "amr.refinement_indicators": "r", "amr.refine.r.criterion": "test_later"}
    keys |= {"amr.regrid_int": 1, "gpp.subcycle": 1, "gpp.fixed_dt": 0.2, "stop_time": 2}
    sim = simulate(24, 24.0, **packet(1.5, 20), **keys)
    with pytest.raises(gpp.RunError, match=r"at step 2 .*gpp.fixed_dt.*level 1.*Use at most.*chk00002"):
        sim.run()
    assert names("chk*") == ["chk00002"]
    again = simulate(24, 24.0, **packet(1.5, 20), **keys | {"gpp.fixed_dt": 0.05, "amr.restart": "latest"})
    assert steps(again, 3).diagnostics()["mass"] == pytest.approx(20, rel=1e-4)


@gpp.register_potential("test_deepening")
def deepening(setup):
    return lambda x, y, z, t: 0.3 * t**4 * (x**2 + y**2 + z**2)


@pytest.mark.parametrize("integrator", ["rk4", "split4"])
def test_a_fixed_step_is_checked_again_as_the_potential_grows(integrator):
    keys = {"external.potentials": "p", "external.p.type": "test_deepening", "gpp.integrator": integrator}
    sim = steps(simulate(16, 16.0, **packet(), **keys, gpp__fixed_dt=0.1), 1)
    with pytest.warns(gpp.InputWarning, match=r"gpp.fixed_dt: at t = .*Use at most"):
        steps(sim, 13 if integrator == "rk4" else 20)
