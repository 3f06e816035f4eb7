"""amrex-gpp-plot on unlike runs. tests/analysis/test_scripts.py holds the pictures to their physics."""

import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image
from support import problem

import amrex_gpp as gpp
from amrex_gpp.analysis.figures import label_log_axes, new_figure
from amrex_gpp.plot import main
from amrex_gpp.plot.options import KINDS

pytestmark = pytest.mark.filterwarnings("ignore::amrex_gpp.InputWarning")

SHORT = {"max_step": 1, "verbose": False}
STARS = {"particles.stars.type": "plummer", "particles.stars.count": 2000, "particles.stars.scale_radius": 2}
KNOT = {"particles.knot.type": "plummer", "particles.knot.count": 2000, "particles.knot.scale_radius": 0.4}
NBODY = {"amr.n_cell": [16] * 3, "geometry.prob_hi": [20] * 3, "particles.species": ["stars", "knot"]}
NBODY |= (
    STARS | KNOT | {"particles.stars.mass": 30, "particles.knot.center": [4, 5, 6], "particles.knot.mass": 30}
)
SMALL = {"amr.n_cell": [16] * 3, "amr.max_level": 0} | SHORT


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    root = tmp_path_factory.mktemp("runs")
    hidden = {"amr.plot_file": "plots/p", "diag.file": "series.csv", "amr.plot_int": 1}
    runs = {
        "soliton": gpp.Simulation(problem(24, 14.0) | SHORT | hidden),
        "nbody": gpp.Simulation(NBODY | SHORT | {"hdf5.int": 1}),
        "two": gpp.Simulation.from_example("physics/two_fields", SMALL),
        "cosmos": gpp.Simulation.from_example("physics/halo", SMALL | {"amr.plot_int": 1}),
    }
    for name, sim in runs.items():
        (root / name).mkdir()
        with chdir(root / name):
            sim.run()
    return root


@pytest.fixture
def plot(written, monkeypatch, capsys):
    """A command line → the figure, the names of the files and the remarks. Nothing is rendered."""
    shutil.copytree(written, ".", dirs_exist_ok=True)
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, path: figures.append(figure))

    def draw(line):
        assert main(line.split()) == 0
        out, err = capsys.readouterr()
        return figures[-1], [str(Path(each).relative_to(Path.cwd())) for each in out.splitlines()], err

    return draw


def imports(*words):
    command = [sys.executable, "-X", "importtime", "-m", "amrex_gpp.plot", *map(str, words)]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    return result.stdout, {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}


def test_help_loads_no_heavy_library_and_a_picture_neither_the_solver_nor_yt(written):
    out, imported = imports("--help")
    assert all(kind in out for kind in KINDS) and not imported & {"matplotlib", "scipy", "h5py", "numba"}
    out, imported = imports("profile", written / "soliton", "-o", "a.png")
    assert out.splitlines() == [str(Path(name).absolute()) for name in ("a.png", "a.csv")]
    assert not imported & {"numba", "amrex", "yt", "matplotlib.pyplot"}
    assert np.asarray(Image.open("a.png")).std() > 0


@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("slice soliton/plots/p00000", ["soliton/plots/density.png"]),
        ("slice two --variable phase --field heavy", ["two/phase_heavy.png"]),
        ("slice nbody/snapshot00001.h5 --variable potential", ["nbody/potential.png"]),
        ("slice soliton --times", ["soliton/slices.png"]),
        ("projection soliton --peak two", ["projection.png"]),
        ("vortices two --field light", ["two/vortices.png", "two/vortices.csv"]),
        ("halos soliton --overdensity 5", ["soliton/halos.png", "soliton/halos.csv"]),
        ("diagnostics soliton/plots/p00001", ["soliton/plots/diagnostics.png"]),
    ],
)
def test_the_paths_are_printed(line, files, plot):
    assert plot(line)[1] == files


def test_a_movie_has_a_frame_for_each_output(written):
    assert main(["movie", str(written / "soliton"), "-o", "a.gif"]) == 0
    assert Image.open("a.gif").n_frames == 2


def test_several_runs_are_overlaid_and_numbered_in_the_table(plot):
    figure, _, _ = plot("spectrum soliton two --times 0")
    (axes,), table = figure.axes, np.genfromtxt("spectrum.csv", delimiter=",", names=True)
    assert [line.get_label() for line in axes.lines] == ["soliton, t = 0", "two, t = 0"]
    for number, line in enumerate(axes.lines):
        assert line.get_ydata() == pytest.approx(table["power"][table["run"] == number], rel=1e-11)


def test_several_fields_have_a_profile_but_no_soliton(plot):
    figure, _, remarks = plot("profile two")
    assert len(figure.axes[0].lines) == 1 and "--field light or heavy" in remarks


def test_each_species_has_a_panel_that_frames_it(plot):
    stars, knot = (axes.images[0] for axes in plot("particles nbody --time 0")[0].axes if axes.images)
    assert stars.get_extent() == pytest.approx([0, 20, 0, 20])
    columns = np.asarray(stars.get_array())
    assert columns[columns > stars.norm.vmin].sum() * 20**2 / columns.size == pytest.approx(30)
    left, right, bottom, top = knot.get_extent()
    assert right - left < 6 and [(left + right) / 2, (bottom + top) / 2] == pytest.approx([4, 5], abs=0.3)


def test_the_diagnostics_show_species_and_units(plot):
    rows = {axes.get_ylabel(): axes for axes in plot("diagnostics nbody")[0].axes}
    assert list(rows) == ["energy / |E₀|", "η", "energy / |first|", "half-mass radius", "dispersion"]
    series = np.genfromtxt("nbody/diagnostics.csv", delimiter=",", names=True)
    energy = series["kinetic_knot"] + series["potential_knot"]
    curves = energy / abs(energy[0]), series["half_mass_radius_knot"], series["velocity_dispersion_knot"]
    for axes, curve in zip(list(rows.values())[2:], curves, strict=True):
        assert axes.lines[1].get_label() == "knot" and axes.lines[1].get_ydata() == pytest.approx(curve)
    assert [axes.get_xlabel() for axes in plot("diagnostics cosmos two")[0].axes[-2:]] == ["t (Myr)", "t"]
    Path("cosmos/resolved.inputs").unlink()
    assert plot("diagnostics cosmos")[0].axes[-1].get_xlabel() == "t (Myr)"


@pytest.mark.parametrize("span", [3, 15, 90])
def test_the_labels_of_a_short_logarithmic_axis_stay_apart(span):
    figure = new_figure(5.2, 3.8)
    (axes := figure.subplots()).loglog([0.013, 0.013 * span], [1, 2])
    label_log_axes(figure)
    figure.draw_without_rendering()
    boxes = [each.get_window_extent() for each in axes.get_xticklabels(which="both") if each.get_text()]
    boxes = [box for box in boxes if axes.bbox.overlaps(box.translated(0, 50))]
    assert len(boxes) >= 3 and all(box.count_overlaps(boxes) == 1 for box in boxes)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "Use one of slice"),
        ("slices", "Did you mean slice?"),
        ("slice", "holds no plotfile"),
        ("slice soliton --width -1", "not above 0"),
        ("slice soliton --width 1e9", "at most 32 boxes"),
        ("slice soliton --time nan", "--time"),
        ("slice soliton --fps 3", "unrecognized"),
        ("slice soliton cosmos", "is in comoving units"),
        ("vortices soliton --level 99", "does not fit in the memory"),
        ("slice two --variable phase", "--field light or heavy"),
        ("vortices two", "--field light or heavy"),
        ("movie soliton two", "draws one run"),
        ("particles soliton", "has no particles"),
        ("particles nbody --species dust", "It has stars, knot"),
        ("diagnostics nbody/snapshot00000.xdmf", "not a table of numbers"),
        *(
            (f"{kind} nbody", "Try amrex-gpp-plot particles")
            for kind in KINDS
            if kind not in "diagnostics particles"
        ),
    ],
)
def test_bad_input_is_status_2_and_one_line(line, message, written, capsys):
    with chdir(written):
        assert main(line.split()) == 2
    out, err = capsys.readouterr()
    assert not out and message in err and err.count("\n") == 1
