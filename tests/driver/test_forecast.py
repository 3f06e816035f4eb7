"""What a run says it will write, against what it writes; and requests that could never be met."""

import os
import re
from pathlib import Path

import pytest
from driver.runs import POINT_MASS, REFINED, UNIFORM, column, command, finish, mounted, names, run, words

import amrex_gpp as gpp
from amrex_gpp.cli import main

FIXED = UNIFORM | {"gpp.fixed_dt": 0.04}
UNIVERSE = {
    "init.a.type": "uniform",
    "init.a.density": 1,
    "cosmology.initial_redshift": 3,
    "cosmology.final_redshift": 2.9,
    "cosmology.hubble": 0.8165,
    "cosmology.omega_matter": 1,
    "gpp.poisson_coefficient": 1,
    "gpp.fixed_dt": 0.001,
} | {key: UNIFORM[key] for key in ("amr.n_cell", "geometry.prob_hi", "init.objects")}
UNITS = {"B": 1, "KiB": 2**10, "MiB": 2**20}


def on_disk():
    paths = list(Path().rglob("*"))
    return len(paths), sum(path.stat().st_size for path in paths if path.is_file())


def promised(text):
    size, unit, files = re.search(r"output +about (\S+) (\w+) in (\d+) files", text).groups()
    return int(files), float(size) * UNITS[unit]


@pytest.mark.parametrize(
    "keys",
    [
        FIXED | {"max_step": 7, "amr.plot_int": 3, "hdf5.int": 7, "amr.check_int": 2},
        FIXED | POINT_MASS | {"stop_time": 0.3, "amr.plot_per": 0.1, "amr.derive_plot_vars": "ALL"},
        FIXED | {"stop_time": 9, "max_step": 5, "hdf5.per": 0.01},
        REFINED | {"max_step": 2, "amr.plot_int": 1, "hdf5.int": 2, "amr.check_int": 1, "amr.regrid_int": -1},
        UNIVERSE | {"amr.plot_redshifts": [3, 2.95], "hdf5.redshifts": [2.9]},
    ],
    ids=["steps", "periods", "a short period", "refined", "redshifts"],
)
def test_the_banner_counts_the_files_and_the_bytes(keys, capsys):
    run(keys, verbose=True)
    files, size = promised(capsys.readouterr().out)
    assert on_disk() == (files, pytest.approx(size, rel=0.05))


def test_a_restart_counts_what_is_left_until_its_own_end(capsys):
    keys = FIXED | {"amr.plot_per": 0.08, "amr.check_int": 2, "amr.check_keep": 1, "stop_time": 1e9}
    gpp.Simulation(keys).run(until=0.16)
    gpp.Simulation(keys | {"amr.restart": "latest", "verbose": True}).run(until=0.44)
    banner = capsys.readouterr().out
    assert len(names("plt*")) == 3 + 4
    for text in (
        "about 7 steps",
        "7 rows of diagnostics",
        "4 plotfiles",
        "4 checkpoints",
        "at most 2 at a time",
    ):
        assert text in banner


@pytest.mark.parametrize("check", [[], ["--check"]])
@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"amr.plot_per": 1e-9}, r"amr.plot_per: the run would write .*1,000,000,001 plotfiles.*Raise it"),
        ({"hdf5.per": 1e-9, "max_wall_time": 60}, "hdf5.per: the run would write"),
        ({"amr.check_int": 1, "stop_time": None, "max_step": 10**12}, "amr.check_int: .*amr.check_keep"),
        ({"diag.per": 1e-13}, r"diag.per: the run would take about 1e\+13 steps"),
        ({"gpp.fixed_dt": 1e-300, "diag.int": 0}, r"gpp.fixed_dt: the run would take about 1e\+300 steps"),
        ({"gpp.dt_scale": 1e-14, "diag.int": 0}, "gpp.dt_scale: the run would take"),
        ({"stop_time": 1e15, "diag.int": 0}, "stop_time: the run would take"),
        ({"amr.plot_per": 1e-320}, "amr.plot_per: the run would take"),
    ],
)
def test_an_absurd_request_is_refused_before_anything_is_written(keys, expected, check, capsys):
    keys = {key: value for key, value in (UNIFORM | {"stop_time": 1} | keys).items() if value is not None}
    assert main([*words(keys), *check]) == 2
    assert re.search(expected, capsys.readouterr().err)
    assert os.listdir() == []


@pytest.mark.parametrize("key", ["gpp.fixed_dt", "diag.per"])
def test_a_step_that_is_lost_to_rounding_is_refused(key):
    with pytest.raises(gpp.InputError, match=f"{key}: .*would not advance the time"):
        run(UNIVERSE | {key: 1e-20, "max_step": 3})


def test_a_period_that_cuts_every_step_short_is_warned_of_once():
    sim = gpp.Simulation(FIXED | {"diag.per": 1e-9, "max_step": 3})
    with pytest.warns(gpp.InputWarning, match="diag.per: it cuts the step of 0.04") as caught:
        sim.run(until=1e-9)
        sim.run()
    assert len(caught) == 1


def test_a_run_that_only_the_clock_ends_is_not_refused(capsys):
    assert main(words(FIXED | {"max_wall_time": 0.01, "amr.plot_int": 1, "verbose": True})) == 0
    out, err = capsys.readouterr()
    assert "KiB for each plotfile" in out
    assert not err


@pytest.mark.parametrize(("options", "room"), [("size=1m", "0.99"), ("size=50m,nr_inodes=40", "3\\d files")])
def test_each_output_is_held_to_its_own_disk(options, room, tmp_path):
    keys = FIXED | {"amr.plot_int": 1, "amr.plot_file": "small/new/plt", "amr.check_int": 1}
    with mounted(tmp_path / "small", options):
        with pytest.raises(gpp.InputError, match=f"amr.plot_int: .*small/new has room for {room}"):
            run(keys, max_step=8)
        assert on_disk() == (1, 0)
        run(keys, max_step=3)
        assert len(names("small/new/*")) == 4


def test_kept_checkpoints_need_room_for_one_more_after_a_restart_too(tmp_path):
    keys = FIXED | {"amr.check_int": 1, "amr.check_file": "small/chk", "amr.check_keep": 2}
    with mounted(tmp_path / "small", "size=350k"):
        result = finish(command(keys | {"amr.check_keep": 3, "max_step": 9}, ranks=2))
        assert result.returncode == 2
        assert len(result.stderr.splitlines()) == 1
        run(keys, max_step=5)
        run(keys | {"amr.restart": "latest"}, max_step=9)
    assert column("step")[-1] == 9
