"""The scripts, on a run's directory."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image, ImageSequence
from support import ROOT, fixed_box, simulate

from amrex_gpp import InputError, analysis
from amrex_gpp.output.plotfile import write_plotfile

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


@pytest.fixture
def drawn(monkeypatch, capsys):
    """A script and its arguments → the axes of the figure that it saved, and the table beside it."""
    figures, save = [], Figure.savefig

    def remember(figure, *arguments, **options):
        figures.append(figure)
        save(figure, *arguments, **options)

    def draw(name, files, directory, *options):
        assert script(name, directory, *options) == 0
        paths = [Path(directory, file).absolute() for file in files]
        assert capsys.readouterr().out.splitlines()[-len(files) :] == list(map(str, paths))
        assert Image.open(paths[0]).size == figures[-1].canvas.get_width_height()
        return figures[-1].axes, np.genfromtxt(paths[1], delimiter=",", names=True) if paths[1:] else None

    monkeypatch.setattr(Figure, "savefig", remember)
    return draw


def soliton(radius):
    """The empirical profile of central density 1."""
    return (1 + (2 ** (1 / 8) - 1) * (radius / 1.306) ** 2) ** -8


def pixels_of(axes):
    """An image's values, and the x and y of its pixels."""
    (image,) = axes.images
    (left, right, bottom, top), values = image.get_extent(), np.asarray(image.get_array())
    places = (np.arange(len(values)) + 0.5) / len(values)
    return values, left + (right - left) * places, bottom + (top - bottom) * places[:, None]


def test_the_slices_show_the_soliton_and_its_level(run, drawn):
    (axes, _), _ = drawn("slice", ["density.png"], run, "--peak", "--width", 5, "--time", 0)
    assert axes.images[0].get_extent() == pytest.approx([-1.5, 3.5, -2.5, 2.5], abs=1e-3)
    (first, *others, _), _ = drawn("slice_panels", ["slices.png"], run)
    assert [each.texts[0].get_text() for each in (first, *others)] == ["t = 0", "t = 0.1", "t = 0.2"]
    for each in (axes, first, *others):
        values, x, y = pixels_of(each)
        assert np.abs(values - soliton(np.hypot(x - 1, y))).max() < 1e-2
        (outline,) = each.collections[0].get_paths()
        assert outline.get_extents().extents == pytest.approx([-10 / 3, -10 / 3, 10 / 3, 10 / 3], rel=1e-13)

    (axes, _), _ = drawn("slice", ["phase.png"], run, "--variable", "phase", "--width", 2, "--time", 0.1)
    turned = np.angle(analysis.load(run, 0.1).sample("psi", 0, 0, 0)).item()
    assert abs(turned) > 0.01 and pixels_of(axes)[0] == pytest.approx(np.full((600, 600), turned), rel=1e-2)


def test_the_diagnostics_panels_show_the_time_series(run, drawn):
    (energies, virial, mass, peak), _ = drawn("diagnostics_panels", ["diagnostics.png"], run)
    series = np.genfromtxt(run / "series.csv", delimiter=",", names=True)
    assert [line.get_label() for line in energies.lines] == ["K", "W", "I", "E"]
    curves = [
        series[name] / abs(series["energy"][0]) for name in ("kinetic", "potential", "interaction", "energy")
    ]
    curves += [series["virial"], *(series[name] / series[name][0] for name in ("mass", "rho_max"))]
    for line, curve in zip([*energies.lines, *virial.lines, *mass.lines, *peak.lines], curves, strict=True):
        np.testing.assert_array_equal(line.get_xydata().T, [series["time"], curve])


def test_the_profile_is_the_solitons(run, drawn):
    (axes,), table = drawn("radial_profile", ["profile.png", "profile.csv"], run, "--times", 0)
    assert np.abs(table["density"] - soliton(table["radius"])).max() < 1e-2
    assert [line.get_label() for line in axes.lines] == ["t = 0", "soliton fit"]
    for line in axes.lines:
        radius, density = line.get_xydata().T
        assert len(radius) == len(table) - 1 and np.abs(density - soliton(1.306 * radius)).max() < 1e-2


def test_the_spectrum_is_the_solitons(run, drawn):
    (axes,), table = drawn("power_spectrum", ["spectrum.png", "spectrum.csv"], run, "--times", 0, 0.2)
    assert [line.get_label() for line in axes.lines] == ["t = 0", "t = 0.2"]
    for line, time in zip(axes.lines, (0, 0.2), strict=True):
        rows = table[table["time"] == time]
        assert line.get_xydata() == pytest.approx(
            np.column_stack([rows["wavenumber"], rows["power"]]), rel=1e-11
        )
    r = np.linspace(0, 10, 1000)
    form = np.sinc(np.outer(rows["wavenumber"], r) / np.pi) @ (r**2 * soliton(r)) / (r**2 * soliton(r)).sum()
    assert len(rows) == 11 and np.abs(rows["power"] / 20**3 - form**2).max() < 1e-2


def test_the_vortex_is_drawn_where_it_is(drawn, from_function):
    sim = from_function(
        lambda x, y, z: (x - 1 + 1j * (y + 2)) * np.exp(-((x - 1) ** 2 + (y + 2) ** 2 + z**2) / 6)
    )
    write_plotfile(sim._state, "plt00000")
    (axes,), table = drawn("vortex_lines", ["vortices.png", "vortices.csv"], ".")
    (line,) = axes.lines
    x, y, z = line.get_data_3d()
    assert np.hypot(x - 1, y + 2).max() < 0.01 and np.ptp(z) > 10
    assert np.array([table[axis] for axis in "xyz"]) == pytest.approx(np.array([x, y, z]), rel=1e-11)


@pytest.mark.parametrize("columns", [1, 2, 3])
def test_the_panels_labels_stay_on_the_page(run, columns):
    figure = analysis.slice_panels({str(column): run for column in range(columns)}, [0.0] * 5)
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert (drawn.min >= 0).all() and (drawn.max <= figure.get_size_inches()).all()


def test_the_movie_has_a_frame_for_each_plotfile(run):
    assert script("movie", run, "-o", "films/a.gif") == 0
    film = Image.open("films/a.gif")
    assert film.n_frames == 3
    for frame in ImageSequence.Iterator(film):
        # The colour bar is to the right of this part, and the top of its scale is pale yellow.
        pixels = np.asarray(frame.convert("RGB")).astype(int)[:, :450]
        rows, columns = np.nonzero(np.abs(pixels - [0xFC, 0xFF, 0xA4]).sum(axis=2) < 40)
        assert 200 < len(rows) < 2000 and np.ptp(rows) == pytest.approx(np.ptp(columns), abs=2), (
            "a round core"
        )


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
