"""Restarts with changed keys: what goes on, what jumps, and what has no effect."""

import json
import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from driver.runs import POINT_MASS, REFINED, UNIFORM, column, command, finish, run

import amrex_gpp as gpp
from amrex_gpp.inputs import POTENTIALS
from amrex_gpp.inputs.table import KEYS

pytestmark = pytest.mark.filterwarnings("ignore::amrex_gpp.InputWarning")

SAVE, LATEST = {"amr.check_int": 1000}, {"amr.restart": "latest"}
TRAP = {"external.potentials": "t", "external.t.type": "harmonic", "external.t.omega": 0.1}
ISOLATED = {"geometry.is_periodic": [0, 0, 0], "init.a.center": [8, 8, 8], "amr.n_cell": [32, 32, 32]}
UNIVERSE = {
    "amr.n_cell": [16, 16, 16],
    "geometry.prob_hi": [600, 600, 600],
    "gpp.boson_mass": "2.5e-23 eV",
    "cosmology.hubble": 70,
    "cosmology.initial_redshift": 9,
    "init.objects": "u",
    "init.u.type": "uniform",
    "init.u.amplitude": 0.05,
    "point_masses.objects": "hole",
    "point_masses.hole.mass": 1e8,
    "point_masses.hole.softening": 40,
    "point_masses.hole.velocity": [20, 0, 0],
    "verbose": False,
}
# The root has one point in the soliton's core, and miscounts its mass by 3.6 %.
SOLITON = {
    "amr.n_cell": [32, 32, 32],
    "geometry.prob_hi": [48, 48, 48],
    "amr.max_level": 2,
    "init.objects": "a",
    "init.a.type": "soliton",
    "init.a.central_density": 4,
    "verbose": False,
}
STARS = {"particles.species": "s", "particles.s.type": "plummer", "particles.s.mass": 1}
BOTH = UNIFORM | POINT_MASS | TRAP
# Each key's run, and a new value for it.
CHANGES = {
    "amr.max_level": (REFINED, 2),
    "amr.blocking_factor": (REFINED, 2),
    "amr.max_grid_size": (REFINED, 12),
    "amr.n_error_buf": (REFINED, 3),
    "amr.regrid_int": (REFINED, 1),
    "amr.grid_eff": (REFINED, 0.9),
    "amr.n_proper": (REFINED, 2),
    "amr.refinement_indicators": (REFINED, []),
    "amr.refine.deep.threshold": (REFINED, 0.6),
    "gpp.boson_mass": (BOTH, 2),
    "gpp.g": (BOTH, -0.5),
    "gpp.scattering_length": (UNIVERSE, "1e-75 cm"),
    "gpp.poisson_coefficient": (BOTH, 0),
    "external.potentials": (BOTH, []),
    "external.t.omega": (BOTH, 0.2),
    "point_masses.objects": (BOTH, []),
    "point_masses.hole.mass": (UNIVERSE, 3e8),
    "point_masses.hole.softening": (BOTH, 2),
    "particles.species": (BOTH | STARS, []),
    "gpp.tolerance": (BOTH, 1e-6),
    "gpp.stencil": (REFINED, "fd8"),
    "gpp.integrator": (BOTH, "rk4"),
    "gpp.cfl": (REFINED, 0.1),
    "gpp.fixed_dt": (BOTH, 0.01),
    "gpp.dt_scale": (BOTH, 0.5),
    "gpp.subcycle": (REFINED, 2),
    "gpp.time_interpolation": (REFINED, "linear"),
    "gpp.ko_epsilon": (UNIFORM, 1),
    "gpp.parent_source": (REFINED, "injected"),
    "poisson.solver": (REFINED, "mlmg"),
    "poisson.rtol": (REFINED, 1e-8),
    "poisson.direct_rtol": (REFINED, 1e-3),
    "cosmology.hubble": (UNIVERSE, 60),
    "cosmology.omega_matter": (UNIVERSE, 1),
    "absorber.width": (REFINED | ISOLATED, 5),
    "absorber.strength": (UNIFORM | ISOLATED, 1),
}


def restart(keys):
    """The simulation, and its warnings about the restart."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sim = gpp.Simulation(keys | LATEST)
    texts = [str(each.message) for each in caught]
    return sim, "\n".join(text for text in texts if re.search("chk0|jump", text))


def named(text, quantity):
    """The size of a jump, as the warning gives it."""
    found = re.search(rf"the {quantity} [^;(]*?from \S+ to [^;]*?\(([-+][\d.e+-]+)", text)
    return float(found[1]) if found else 0.0


def final_state(name):
    header = json.loads(Path(name, "Header").read_bytes().split(b"\n", 2)[2])
    return header["state"], Path(name, "Data_00000").read_bytes()


def test_every_key_is_tried_here_or_cannot_change():
    fixed = {"amr.n_cell", "amr.ref_ratio", "gpp.fields", "init.objects"}
    fixed |= {name for name, key in KEYS.items() if key.initial}
    keys = {name for name, key in KEYS.items() if key.physics and not name.startswith("geometry.")}
    assert keys - set(CHANGES) == fixed | {"forces.objects", "matter.objects"}  # which have no built-in type


@pytest.mark.parametrize("key", CHANGES)
def test_each_jump_is_named_with_its_size_and_a_second_restart_is_exact(key):
    keys, value = CHANGES[key]
    before = run(keys | SAVE, max_step=1).diagnostics()
    changed = keys | {key: value, "amr.check_int": 2, "max_step": 3}
    sim, said = restart(changed)
    after = sim.diagnostics()
    assert re.search(f"{key}: is .* The new value applies", said)
    for name, floor in (("mass", before["mass"]), ("time", 0), ("energy", before["kinetic"])):
        assert named(said, name) == pytest.approx(after[name] - before[name], rel=5e-3, abs=1e-8 * floor)
    vector = re.search(r"the momentum by \((.*?)\)", said)
    change = np.array([after[f"momentum_{axis}"] - before[f"momentum_{axis}"] for axis in "xyz"])
    error = np.abs((np.array(vector[1].split(), dtype=float) if vector else 0) - change).max()
    assert error < 1e-3 * np.abs(change).max() + 1e-8 * before["mass"]

    sim.run()
    first = final_state("chk00003")
    shutil.rmtree("chk00003")
    again, said = restart(changed)
    assert (again.step_number, said) == (2, "")
    again.run()
    assert final_state("chk00003") == first


@pytest.mark.parametrize("change", [{"cosmology.hubble": 50}, {"cosmology.omega_matter": 1}])
def test_another_universe_goes_on_from_the_same_redshift_and_velocities(change):
    saved = run(UNIVERSE | SAVE | {"cosmology.final_redshift": 8})
    position, speed = (column(name, "orbits.csv")[-1] for name in ("x_hole", "velocity_x_hole"))
    sim, said = restart(UNIVERSE | change | {"cosmology.final_redshift": 7.9, "point_masses.file": "new.csv"})
    assert sim.diagnostics()["redshift"] == pytest.approx(8, rel=1e-14)
    assert np.array_equal(sim.sample("psi"), saved.sample("psi"))
    share = (
        0.3 * 70**2 / (change.get("cosmology.omega_matter", 0.3) * change.get("cosmology.hubble", 70) ** 2)
    )
    with_hole = 1 + 1e8 / saved.diagnostics()["mass"]
    assert named(said, "box's mean density") == pytest.approx(with_hole * (share - 1), rel=5e-3)
    assert "energy" not in said
    sim.run()
    assert column("x_hole", "new.csv")[0] == position
    assert column("velocity_x_hole", "new.csv")[0] == pytest.approx(speed, rel=1e-14)
    assert column("redshift")[-1] == pytest.approx(7.9, rel=1e-14)


def test_massive_particles_from_a_checkpoint_refuse_an_injected_source():
    run(REFINED | STARS | SAVE, max_step=0)
    with pytest.raises(gpp.InputError, match=r"gpp\.parent_source.*would miss the mass"):
        restart(REFINED | STARS | {"gpp.parent_source": "injected"})


def test_a_new_mass_has_the_peculiar_velocity_of_the_inputs():
    run(UNIVERSE | SAVE | {"cosmology.final_redshift": 7})
    new = {"objects": "hole b", "b.mass": 1e6, "b.softening": 40, "b.velocity": "100 0 0 km/s"}
    sim, said = restart(UNIVERSE | {f"point_masses.{key}": value for key, value in new.items()})
    sim.run(until=sim.time)
    assert column("velocity_x_b", "orbits.csv")[0] == pytest.approx(100, rel=1e-14)
    assert "the point mass b from 0 to 1e+06 Msun" in said


def test_a_new_boson_mass_is_named_in_its_unit_with_the_change_of_the_speeds():
    run(UNIVERSE | SAVE, max_step=1)
    said = restart(UNIVERSE | {"gpp.boson_mass": "1e-22 eV"})[1]
    assert "is 1e-22 eV, but was 2.5e-23 eV" in said
    assert "every flow speed by a factor of 0.25" in said


@pytest.mark.parametrize(
    ("keys", "unused"),
    [
        (UNIVERSE, {"cosmology.initial_redshift": 3, "init.u.amplitude": 1, "init.u.velocity": [1e6, 0, 0]}),
        (UNIVERSE | {"cosmology.final_redshift": 5}, {"cosmology.initial_redshift": 3}),
        (UNIVERSE, {"point_masses.hole.position": [1, 2, 1e9], "point_masses.hole.velocity": [0, 1e9, 0]}),
        (UNIFORM | POINT_MASS | TRAP, {"init.a.center": [1, 2, 3], "init.a.phase": 1, "init.a.width": 1e-9}),
        (REFINED | TRAP, {"init.objects": "f", "init.f.type": "file", "init.f.path": "missing.npy"}),
    ],
)
def test_keys_that_are_reported_as_unused_have_no_effect(keys, unused):
    keys = keys | {"amr.check_int": 2, "max_step": 3}
    run(keys)
    unbroken = final_state("chk00003")
    shutil.rmtree("chk00003")
    sim, said = restart(keys | unused)
    assert {line.rpartition(". ")[2] for line in said.splitlines()} == {"A restart does not use it."}
    sim.run()
    assert final_state("chk00003") == unbroken


@pytest.mark.parametrize("last", [0, 1])
def test_dropped_levels_hand_down_their_mass_where_it_was(last):
    fields = {"gpp.fields": "a b", "init.objects": "a b", "init.a.central_density": 4 * 16**last}
    wide = {"init.b.type": "gaussian", "init.b.mass": 1, "init.b.width": 3, "init.b.field": "b"}
    keys = SOLITON | fields | wide | {"amr.max_level": last + 2}
    saved = run(keys | SAVE, max_step=0)
    sim = restart(keys | {"amr.max_level": last})[0]
    assert len(sim.levels) == last + 1
    assert sim.diagnostics()["mass_a"] == pytest.approx(saved.diagnostics()["mass_a"], rel=1e-12)
    old, new = (each.sample("psi", level=last, field="a") for each in (saved, sim))
    assert abs(np.sum(np.abs(new) ** 2) / np.sum(np.abs(old) ** 2) - 1) > 0.02
    assert np.abs(np.angle(new * old.conj())[np.abs(old) > 1e-3]).max() < 1e-14
    assert np.abs(new - old)[:4].max() < 5e-12
    assert np.array_equal(*(each.sample("psi", level=last, field="b") for each in (saved, sim)))


def test_a_criterion_that_drops_the_levels_does_so_at_once_with_their_mass():
    keys = SOLITON | {"amr.refinement_indicators": "t", "amr.refine.t.criterion": "truncation"}
    before = run(keys | SAVE, max_step=0).diagnostics()
    sim, said = restart(keys | {"amr.refine.t.max_level": 0})
    after = sim.diagnostics()
    assert (before["finest_level"], after["finest_level"]) == (2, 0)
    assert after["mass"] == pytest.approx(before["mass"], rel=1e-12)
    assert named(said, "energy") == pytest.approx(after["energy"] - before["energy"], rel=5e-3)


def test_two_ranks_drop_levels_as_one_does_and_say_so_once():
    before = run(SOLITON | SAVE | {"init.a.center": [1.5, 24, 24]}, max_step=0).diagnostics()
    keys = SOLITON | {"amr.max_level": 0, "max_step": 0, "diag.file": "two.csv", "amr.max_grid_size": 16}
    result = finish(command(keys | LATEST, ranks=2))
    assert (result.returncode, result.stderr.count("make the run jump")) == (0, 1), result.stderr
    assert column("mass", "two.csv")[0] == pytest.approx(before["mass"], rel=1e-12)
    one = restart(SOLITON | {"amr.max_level": 0})[0].diagnostics()
    assert column("energy", "two.csv")[0] == pytest.approx(one["energy"], rel=1e-13)


def test_a_checkpoint_of_the_first_release_is_measured():
    shutil.copytree(Path(__file__).parent / "format_1", ".", dirs_exist_ok=True)
    kinetic = gpp.Simulation.from_inputs("wave.inputs", LATEST).diagnostics()["kinetic"]
    with pytest.warns(gpp.InputWarning) as caught:
        gpp.Simulation.from_inputs("wave.inputs", LATEST | {"gpp.boson_mass": 2})
    said = "\n".join(str(each.message) for each in caught)
    assert named(said, "energy") == pytest.approx(-0.75 * kinetic, rel=5e-3)


def test_a_mesh_with_an_odd_side_is_measured():
    keys = UNIFORM | {"amr.n_cell": [15, 16, 16]}
    interaction = run(keys | SAVE, max_step=0).diagnostics()["interaction"]
    assert named(restart(keys | {"gpp.g": 0})[1], "energy") == pytest.approx(-interaction, rel=5e-3)


def test_a_removed_plug_in_is_measured_if_it_can_be_and_never_stops_the_restart(monkeypatch):
    def slope(setup, *, table: Path, limit: float = np.inf):
        steepness = min(float(table.read_text()), limit)
        return lambda x, y, z: steepness * x

    monkeypatch.setitem(POTENTIALS._functions, "slope", slope)
    Path("table").write_text("0.1")
    plug_in = {"external.potentials": "s", "external.s.type": "slope", "external.s.table": "table"}
    external = run(UNIFORM | SAVE | plug_in, max_step=0).diagnostics()["external"]
    assert named(restart(UNIFORM)[1], "energy") == pytest.approx(-external, rel=5e-3)
    Path("table").unlink()
    assert re.search("cannot be measured .*table", restart(UNIFORM)[1])
    monkeypatch.delitem(POTENTIALS._functions, "slope")
    assert "the plug-in of s is not loaded" in restart(UNIFORM)[1]
