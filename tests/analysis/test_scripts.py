"""The scripts, on a run's directory."""

import os
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from support import ROOT, fixed_box, simulate

from amrex_gpp import InputError, analysis

NAME = "nyx & <castro> l'été $x_$"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    directory = tmp_path_factory.mktemp("runs") / NAME
    directory.mkdir()
    keys = {"stop_time": 0.2, "amr.plot_per": 0.1, "amr.plot_file": "plots/p", "diag.file": "series.csv"}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(directory)
        simulate(24, **keys, diag__int=1, init__a__center=[1, 0, 0], **fixed_box(-3, 3)).run()
    return directory


def script(name, *arguments):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(ROOT / "analysis" / f"{name}.py"), run_name="__main__")
    return stop.value.code or 0


def test_the_slice_needs_neither_the_solver_nor_yt(run):
    command = [sys.executable, "-X", "importtime", ROOT / "analysis/slice.py"]
    result = subprocess.run(command, cwd=run, capture_output=True, text=True)
    assert result.stdout == f"{run / 'density.png'}\n", result.stderr
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "matplotlib" in imported and not imported & {"numba", "amrex", "yt", "scipy", "h5py"}
    pixels = np.asarray(Image.open(run / "density.png").convert("RGB")).astype(int)
    assert (np.abs(pixels - [0x4C, 0xC9, 0xF0]).sum(axis=2) < 60).sum() > 500, "the outline of level 1"


@pytest.mark.parametrize(
    ("name", "options", "files"),
    [
        ("slice", ["--variable", "phase", "--peak", "--width", 5, "--time", 0.1], ["phase.png"]),
        ("slice_panels", [], ["slices.png"]),
        ("diagnostics_panels", [], ["diagnostics.png"]),
        ("radial_profile", [], ["profile.png", "profile.csv"]),
        ("power_spectrum", ["--times", 0, 0.2], ["spectrum.png", "spectrum.csv"]),
        ("vortex_lines", [], ["vortices.png", "vortices.csv"]),
    ],
)
def test_each_script_leaves_its_files(run, capsys, name, options, files):
    assert script(name, run, *options) == 0
    assert capsys.readouterr().out.splitlines()[-len(files) :] == [str(run / file) for file in files]
    assert np.asarray(Image.open(run / files[0])).std() > 10


@pytest.mark.parametrize("columns", [1, 2, 3])
def test_the_panels_labels_stay_on_the_page(run, columns):
    figure = analysis.slice_panels({str(column): run for column in range(columns)}, [0.0] * 5)
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert (drawn.min >= 0).all() and (drawn.max <= figure.get_size_inches()).all()


def test_the_movie_has_a_frame_for_each_plotfile(run):
    assert script("movie", run, "-o", "films/a.gif") == 0
    assert Image.open("films/a.gif").n_frames == 3


def test_bad_input_is_one_line(run, capsys):
    for arguments, message in [
        (["."], "holds no plotfile"),
        ([run.parent], "holds no plotfile"),
        (["missing"], "is not a run's directory"),
        ([run, "--variable", "rho"], "has no variable 'rho'. It has density"),
        ([run, "-o", "a.txt"], "no kind of picture"),
    ]:
        assert script("slice", *arguments) == 2
        assert message in capsys.readouterr().err


def test_an_earlier_run_in_the_same_directory_is_left_out(run, tmp_path):
    copy = shutil.copytree(run, tmp_path / "copy")
    assert [each.time for each in analysis.load_series(copy)] == [0, 0.1, 0.2]
    header, first, second, *_ = (copy / "series.csv").read_text().splitlines()
    (copy / "series.csv").write_text(f"{header}\n{first}\n{second[:9]}")
    os.utime(copy / "series.csv", (4e9, 4e9))
    assert analysis.read_diagnostics(copy)["time"].tolist() == [0]
    assert analysis.load(copy).time == 0


def test_a_plotfile_that_is_cut_short_is_named(run, tmp_path):
    copy = shutil.copytree(analysis.load(run).path, tmp_path / "copy")
    os.truncate(copy / "Level_0/Cell_D_00000", 5000)
    with pytest.raises(InputError, match="Cell_D_00000 is cut short"):
        analysis.load(copy).uniform("density")
