"""Checkpoints in one process: exact restarts, changed inputs, and damage."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from driver.runs import POINT_MASS, REFINED, SCHEMES, UNIFORM, column, names, psi, run

import amrex_gpp as gpp
from amrex_gpp.output import checkpoint_writer
from amrex_gpp.output.checkpoint_header import seal

STORED = Path(__file__).parent / "format_1"
SAVING = UNIFORM | {"gpp.fixed_dt": 0.04, "amr.check_int": 2}
LATEST = {"amr.restart": "latest"}
TWO_FIELDS = {"gpp.fields": ["light", "heavy"], "gpp.boson_mass": [1, 2], "init.objects": ["a", "b"]}
TWO_FIELDS |= {"init.b.type": "gaussian", "init.b.mass": 5, "init.b.width": 2, "init.b.field": "heavy"}
PROBLEMS = SCHEMES | {
    "subcycled mlmg": SCHEMES["mlmg"] | {"gpp.subcycle": 2},
    "lazy": SCHEMES["direct"] | {"poisson.direct_rtol": 1e-3},
    "refined point mass": REFINED | POINT_MASS,
    "isolated": UNIFORM | POINT_MASS | {"geometry.is_periodic": [0, 0, 0]},
    "expanding": UNIFORM | TWO_FIELDS | {"cosmology.initial_redshift": 1, "cosmology.hubble": 0.1},
}


def data(name):
    return Path(name, "Data_00000").read_bytes()


def reseal(name, edit):
    """Change a header as its documentation allows, with a checksum to match."""
    _, title, text = Path(name, "Header").read_bytes().split(b"\n", 2)
    header = json.loads(text)
    edit(header)
    Path(name, "Header").write_bytes(seal(title + b"\n" + json.dumps(header).encode()))


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_restart_repeats_the_run_bit_for_bit(problem):
    keys = PROBLEMS[problem] | {"amr.check_int": 3, "diag.per": 0.25, "diag.int": 1, "max_step": 8}
    run(keys)
    series = {name: Path(name).read_bytes() for name in names("*.csv")}
    run(keys | {"amr.restart": "chk00003"})
    assert data("chk00008") == data("chk00008.old.1")
    assert {name: Path(name).read_bytes() for name in series} == series
    assert Path("diagnostics.csv.old.1").read_bytes() == series["diagnostics.csv"]


def test_blocks_need_not_match_the_boxes(monkeypatch):
    monkeypatch.setattr(checkpoint_writer, "_BLOCK_VALUES", 5000)
    saved = run(SCHEMES["direct"] | {"amr.check_int": 1}, max_step=1)
    with pytest.warns(gpp.InputWarning, match="amr.max_grid_size"):
        loaded = gpp.Simulation(SCHEMES["direct"] | LATEST | {"amr.max_grid_size": 8})
    assert len(loaded.levels[0].boxes) == 27
    assert np.array_equal(psi(loaded), psi(saved))


def test_a_stored_checkpoint_of_format_1_restarts():
    """format_1/README.md says how it was made. Its wave is free, so it has an exact solution."""
    shutil.copytree(STORED, ".", dirs_exist_ok=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gpp.InputWarning)  # defaults may have moved since
        sim = gpp.Simulation.from_inputs("wave.inputs", LATEST | {"stop_time": 2})
        assert (sim.step_number, sim.time, len(sim.levels)) == (8, 1.0, 2)
        sim.run()
    x, y, z = np.ix_(*[np.arange(-8.0, 8.0)] * 3)
    k = np.pi / 8
    density = 1 + 0.5 * np.cos(k * (x + 2 * y)) + 0 * z
    modes = np.fft.fftfreq(16, 1 / 16) * k
    k2 = sum(each**2 for each in np.ix_(modes, modes, modes))
    exact = np.abs(np.fft.ifftn(np.fft.fftn(np.sqrt(density)) * np.exp(-1j * k2))) ** 2
    assert np.abs(sim.sample("density") - exact).max() < 1e-2  # the density itself changes by 0.7


def test_latest_starts_afresh_and_a_finished_run_stays_as_it_is():
    run(SAVING | LATEST | {"amr.plot_int": 2}, max_step=3)
    before = names()
    assert run(SAVING | LATEST | {"amr.plot_int": 2}, max_step=3).step_number == 3
    assert names() == before
    assert list(column("step")) == [0, 1, 2, 3]


def test_latest_is_the_last_written_and_not_the_highest_step():
    run(SAVING, max_step=6)
    second = run(SAVING | {"gpp.g": 1}, max_step=3)
    assert np.array_equal(psi(gpp.Simulation(SAVING | LATEST | {"gpp.g": 1})), psi(second))


def test_keep_counts_across_restarts_and_spares_other_runs():
    run(SAVING | {"amr.check_int": 5}, max_step=5)
    keeping = SAVING | {"amr.check_keep": 2}
    run(keeping, max_step=6)
    Path(".chk00007.partial").mkdir()
    run(keeping | LATEST, max_step=8)
    assert names("*chk*") == ["chk00000.old.1", "chk00005", "chk00006", "chk00008"]


def test_the_series_goes_on_after_a_torn_row():
    run(SAVING | {"diag.int": 3}, max_step=6)
    with open("diagnostics.csv", "a") as stream:
        stream.write("9,0.36,0.0")
    run(SAVING | {"diag.int": 3, "amr.restart": "chk00004"}, max_step=10)
    assert list(column("step")) == [0, 3, 6, 9, 10]


def test_a_series_that_is_not_the_checkpoints_is_set_aside():
    run(SAVING, max_step=2)
    Path("diagnostics.csv").write_text("notes\n" * 1000)
    with pytest.warns(gpp.InputWarning, match="not this run's series"):
        run(SAVING | LATEST, max_step=3)
    assert list(column("step")) == [2, 3]
    assert Path("diagnostics.csv.old.1").read_text() == "notes\n" * 1000


def test_changed_physics_is_reported_key_by_key_and_applied():
    before = run(SAVING, max_step=2).diagnostics()
    with pytest.warns(gpp.InputWarning) as caught:
        sim = gpp.Simulation(SAVING | LATEST | {"gpp.g": 1, "gpp.poisson_coefficient": 3, "init.a.mass": 1})
    assert [str(each.message).partition(": ")[2] for each in caught[:3]] == [
        "gpp.g: is 1.0, but was 0.5 in chk00002. The new value applies from here on.",
        "gpp.poisson_coefficient: is 3.0, but was 1.0 in chk00002. The new value applies from here on.",
        "init.a.mass: is 1.0, but was 20.0 in chk00002. A restart does not use it.",
    ]
    for name, factor in (("mass", 1), ("interaction", 2), ("potential", 3)):
        assert sim.diagnostics()[name] == pytest.approx(factor * before[name], rel=1e-13)


@pytest.mark.parametrize(("before", "after"), [(0, 1), (1, 0)])
def test_a_restart_adds_and_drops_levels(before, after):
    saved = run(REFINED | {"amr.max_level": before, "amr.check_int": 1}, max_step=1)
    with pytest.warns(gpp.InputWarning) as caught:
        sim = gpp.Simulation(REFINED | LATEST | {"amr.max_level": after})
    assert "amr.max_level: is" in str(caught[0].message)
    assert len(sim.levels) == after + 1
    assert np.abs(sim.sample("psi") - saved.sample("psi")).max() < 1e-14
    sim.step()


@pytest.mark.parametrize(
    "change",
    [
        {"amr.n_cell": [16, 16, 32]},
        {"geometry.prob_hi": [16, 16, 17]},
        {"geometry.is_periodic": [0, 0, 0]},
        {"gpp.fields": ["a", "b"]},
        {"cosmology.initial_redshift": 1, "cosmology.hubble": 0.1},
    ],
)
def test_a_changed_domain_is_refused(change):
    run(SAVING, max_step=0)
    with pytest.raises(gpp.InputError, match=f"{next(iter(change))}: is .* A restart cannot change this"):
        gpp.Simulation(SAVING | LATEST | change)


def flip_a_bit(content):
    return content[:900] + bytes([content[900] ^ 1]) + content[901:]


@pytest.mark.parametrize(
    ("name", "spoil", "expected"),
    [
        ("Data_00000", lambda content: content[:-8], "Data_00000 is truncated"),
        ("Data_00000", lambda content: content + b"\0", "Data_00000 is altered"),
        ("Data_00000", flip_a_bit, "Data_00000 is altered"),
        ("Data_00000", None, "Data_00000 is missing"),
        ("Header", lambda content: content[:-2], "its Header is truncated or altered"),
        (
            "Header",
            lambda content: content.replace(b"format 1", b"format 3"),
            "its Header is truncated or altered",
        ),
        ("Header", flip_a_bit, "its Header is truncated or altered"),
        ("Header", None, "it has no Header"),
    ],
)
def test_a_damaged_checkpoint_is_named_and_never_loaded(name, spoil, expected):
    run(SAVING, max_step=4)
    good, path = data("chk00004"), Path("chk00004", name)
    path.write_bytes(spoil(path.read_bytes())) if spoil else path.unlink()
    with pytest.raises(gpp.InputError, match=f"chk00004 is damaged: {expected}"):
        gpp.Simulation(SAVING | {"amr.restart": "chk00004"})
    with pytest.warns(gpp.InputWarning, match=f"chk00004 is damaged: {expected}"):
        sim = gpp.Simulation(SAVING | LATEST | {"max_step": 4})
    assert sim.step_number == 2
    sim.run()
    assert data("chk00004") == good


@pytest.mark.parametrize(
    "edit",
    [
        lambda header: header["levels"][1]["boxes"].pop(),
        lambda header: header["levels"][1]["fields"]["psi"]["blocks"].pop(),
        lambda header: header["levels"][0]["fields"]["psi"].update(components=10**9),
        lambda header: header["levels"].clear(),
        lambda header: header["state"].update(time="soon"),
        lambda header: header["state"].update(point_masses={"hole": [1]}),
    ],
)
def test_a_sealed_header_that_makes_no_sense_is_refused(edit):
    run(REFINED | POINT_MASS | {"amr.check_int": 1}, max_step=0)
    reseal("chk00000", edit)
    with pytest.raises(gpp.InputError, match="chk00000 is damaged"):
        gpp.Simulation(REFINED | POINT_MASS | {"amr.restart": "chk00000"})


def test_a_later_format_is_refused_and_not_passed_over():
    run(SAVING, max_step=2)
    Path("chk00002/Header").write_bytes(seal(b"amrex-gpp checkpoint, format 3\n"))
    with pytest.raises(gpp.InputError, match="chk00002 has checkpoint format 3"):
        gpp.Simulation(SAVING | LATEST)


def test_latest_leaves_out_a_longer_prefix():
    run(SAVING | {"amr.check_file": "run"}, max_step=1)
    run(SAVING | {"amr.check_file": "run1"}, max_step=2)
    assert gpp.Simulation(SAVING | LATEST | {"amr.check_file": "run"}).step_number == 1
