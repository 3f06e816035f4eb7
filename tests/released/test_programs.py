"""The release's inputs files, scripts, plug-in and documented examples, unchanged on the present code.

The default methods may improve, so a fresh run is held to its physics and not to the release's numbers.
"""

import runpy
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from released.observe import FROZEN, STORED
from support import fixed_box, problem, vertices

import amrex_gpp as gpp
from amrex_gpp import analysis, cli
from amrex_gpp.initial import isolated_soliton
from amrex_gpp.inputs import load_settings

# The meshes here are coarse on purpose.
pytestmark = pytest.mark.filterwarnings("ignore::amrex_gpp.InputWarning")

INPUTS = FROZEN / "inputs"
EXAMPLES = sorted(path.relative_to(INPUTS).with_suffix("").as_posix() for path in INPUTS.rglob("*.inputs"))
# The mass that each file starts with on 24³ cells.
MASSES = {
    "condensation_refined": 1005.3,
    "paper/boosted_soliton": 60.792,
    "paper/boosted_vortex": 25,
    "paper/condensation": 1005.3,
    "paper/soliton_merger": 121.58,
    "paper/vortex_merger": 49.357,
    "physics/black_hole": 25,
    "physics/halo": 8.8126e9,
    "physics/harmonic_trap": 20,
    "physics/isolated_collision": 43.430,
    "physics/physical_units": 2.2882e8,
    "physics/two_fields": 30,
    "soliton_merger": 121.63,
}


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def drift(values):
    return np.abs(values / values[0] - 1).max()


def is_a_picture(path):
    return imread(path)[..., :3].std() > 0


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_inputs_file_is_valid_as_it_is_and_runs(name):
    path = INPUTS / f"{name}.inputs"
    settings = load_settings(path)
    tiny = ["amr.n_cell=24 24 24", f"amr.max_level={min(1, settings['amr.max_level'])}"]
    assert cli.main([str(path), *tiny, "max_step=2", "amr.plot_int=2"]) == 0
    rows = table("diagnostics.csv")
    assert (rows["step"][0], rows["step"][-1]) == (0, 2)
    assert set(table(STORED / "mlmg" / "diagnostics.csv").dtype.names) <= set(rows.dtype.names)
    assert analysis.load("plt00002").time == pytest.approx(rows["time"][-1], rel=1e-12)
    assert Path("orbits.csv").exists() == bool(settings["point_masses.objects"])

    assert rows["mass"][0] == pytest.approx(MASSES[name], rel=1e-3)
    bound = 5e-3 if name.startswith("paper/") else 6e-4
    assert drift(rows["mass"]) < bound
    if settings["cosmology.initial_redshift"] is None:
        scale = np.abs([rows[part][0] for part in ("kinetic", "potential", "energy")]).max()
        assert np.ptp(rows["energy"]) < bound * scale


def test_the_commands_flags(capsys):
    assert cli.main(["--example"]) == 0
    assert set(EXAMPLES) <= set(capsys.readouterr().out.split())
    assert cli.main(["--example", "soliton_merger", "amr.n_cell=24 24 24", "amr.max_level=0", "--check"]) == 0
    assert "24" in capsys.readouterr().out
    assert cli.main(["--example", "soliton_merger", "amr.max_levels=0"]) == 2
    assert list(Path().iterdir()) == []


def test_the_plug_in_is_installed_and_found(tmp_path, monkeypatch, own_registries):
    package = FROZEN / "examples" / "plugin"
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *offline, "--target", "site", package], check=True
    )
    monkeypatch.syspath_prepend(tmp_path / "site")
    assert cli.main([str(package / "shell.inputs"), "max_step=1"]) == 0
    rows = table("diagnostics.csv")
    assert rows["mass"] == pytest.approx(0.1 * 4 * np.pi**1.5 * (3.75**2 + 0.5), rel=1e-3)
    assert list(rows["finest_level"]) == [1, 1]
    assert rows["cells"].max() < 32**3 + 64**3 / 2


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("written")
    keys = problem(16, 14.0, init__a__mass=25, max_step=10, amr__plot_int=10, hdf5__int=10, diag__int=1)
    with chdir(folder):
        sim = gpp.Simulation(keys | fixed_box(-2, 2) | {"amr.blocking_factor": 4, "gpp.fixed_dt": 0.02})
        sim.run()
    return folder, sim


@pytest.fixture
def soliton(written):
    """A refined soliton of mass 25 after ten steps. Its output is in merger/, the name that the docs use."""
    shutil.copytree(written[0], "merger")
    return written[1]


@pytest.fixture
def script(monkeypatch):
    def run(name, *words):
        path = str(FROZEN / "analysis" / name)
        monkeypatch.setattr(sys, "argv", [path, *words])
        with pytest.raises(SystemExit) as ended:
            runpy.run_path(path, run_name="__main__")
        assert not ended.value.code

    return run


@pytest.mark.parametrize(
    ("command", "picture"),
    [
        (
            "slice.py merger --time 0.2 --no-mesh --normal x --peak --width 8 --decades 4",
            "merger/density.png",
        ),
        ("slice.py merger/snapshot00010.h5 --variable phase --center 0 0 1 -o phase.png", "phase.png"),
        ("movie.py merger --fps 5", "merger/density.gif"),
        ("slice_panels.py merger --times 0.2 --variable potential --normal y", "merger/slices.png"),
        ("diagnostics_panels.py merger old --output both.png", "both.png"),
    ],
)
def test_a_script_draws(command, picture, script, soliton):
    shutil.copytree(STORED / "two_fields", "old")
    script(*command.split())
    assert is_a_picture(picture)


def test_the_script_of_the_radial_profile(script, soliton):
    script("radial_profile.py", "merger", "--times", "0.2", "--field", "psi")
    assert table("merger/profile.csv")["density"][0] == pytest.approx(
        soliton.sample("density").max(), rel=1e-3
    )
    assert is_a_picture("merger/profile.png")


def test_the_script_of_the_power_spectrum(script):
    """The stored run has one mode of density, with two wavevectors in the first shell."""
    shutil.copytree(STORED / "expansion", "old")
    script("power_spectrum.py", "old", "--level", "0")
    density = analysis.load("old/snapshot00004.h5").uniform("density")
    shells = table("old/spectrum.csv")
    variance = (shells["power"] * shells["modes"]).sum() / 600**3
    assert variance == pytest.approx((density / density.mean()).var(), rel=1e-8)
    assert is_a_picture("old/spectrum.png")


def test_the_script_of_the_vortex_lines(script):
    x, y, _ = np.meshgrid(*[np.arange(-8.0, 8.0)] * 3, indexing="ij")
    np.save("psi.npy", (x - 0.5 + 1j * (y - 0.5)) * np.exp(-(x**2 + y**2) / 8))
    keys = problem(16, 16.0, init__a__type="file", init__a__path="psi.npy", max_step=0, hdf5__int=1)
    gpp.Simulation(keys).run()
    script("vortex_lines.py", "--time", "0", "--level", "0", "--floor", "1e-3")
    points = table("vortices.csv")
    assert set(points["line"]) == {0}
    assert np.ptp(points["z"]) >= 15
    assert np.hypot(points["x"] - 0.5, points["y"] - 0.5).max() < 0.1
    assert is_a_picture("vortices.png")


def test_the_script_of_the_paper(script, capsys):
    choice = "--quick", "--only", "soliton_merger_l0", "--directory", "runs"
    script("paper.py", *choice, "--list")
    assert "not started" in capsys.readouterr().out
    script("paper.py", *choice, "max_step=1")
    assert table("runs/soliton_merger_l0/diagnostics.csv")["step"][-1] == 1


def test_the_benchmark_that_imports_the_mesh():
    """On 8 ranks, the ghosts of RK4 cost what the release counted."""
    per_step = runpy.run_path(str(FROZEN / "benchmarks" / "messages.py"))["per_step"]
    assert list(per_step(8)["`rk4` ghosts"]) == [8, 134217728]


def examples_of(page):
    """Run a page's Python blocks in order, and return the names that they leave."""
    names = {"__name__": "__main__"}
    for block in sorted((FROZEN / "docs" / page).glob("*.py")):
        exec(compile(block.read_text(encoding="utf-8"), block, "exec"), names)
    return names


@pytest.fixture
def small_merger():
    Path("inputs").mkdir()
    text = f'FILE = "{INPUTS / "soliton_merger.inputs"}"\namr.n_cell = 32 32 32\n'
    Path("inputs/soliton_merger.inputs").write_text(text)


def test_the_readme(small_merger, capsys):
    sim = examples_of("README")["sim"]
    energy, peak = map(float, capsys.readouterr().out.splitlines()[-1].split())
    rows = table("diagnostics.csv")
    assert (sim.time, peak) == (5.0, sim.sample("density").max())
    assert energy == pytest.approx(rows["energy"][0], rel=1e-5)
    assert drift(rows["mass"]) < 1e-12


def test_the_page_on_python(small_merger, capsys):
    names = examples_of("python")
    sim, rows = names["sim"], table("diagnostics.csv")
    assert (sim.time, names["density"].shape) == (2.0, (32, 32, 32))
    assert drift(rows["mass"][rows["time"] <= 1]) < 1e-12
    assert (np.diff(rows["mass"][rows["time"] >= 1]) < -1e-6).all()  # the callback damps
    path, least = capsys.readouterr().out.splitlines()[-1].split()
    assert (analysis.load(path).time, float(least)) == (2.0, sim.sample("potential").min())


def test_the_page_on_extending(own_registries):
    examples_of("extending")
    keys = problem(16, 14.0, init__a__mass=25, gpp__stencil="fd2", amr__max_level=1, max_step=2)
    keys |= {"amr.refinement_indicators": "peak", "amr.refine.peak.criterion": "near_peak"}
    keys |= {"external.potentials": "spoon", "external.spoon.type": "stirrer", "external.spoon.height": 0.1}
    sim = gpp.Simulation(keys)
    sim.run()
    rows = table("diagnostics.csv")
    x, y, _ = vertices(sim, 1)
    spoon = 0.1 * np.exp(-((x - 3 * np.cos(sim.time / 2)) ** 2) - (y - 3 * np.sin(sim.time / 2)) ** 2)
    expected = (sim.sample("density", 1) * spoon).sum() * (14 / 32) ** 3
    assert list(rows["finest_level"]) == [1, 1]
    assert rows["external"][-1] == pytest.approx(expected, rel=5e-3)
    assert drift(rows["mass"]) < 1e-5
    with pytest.raises(gpp.InputError, match=r"external\.spoon\.radius: must be positive"):
        gpp.Simulation(keys | {"external.spoon.radius": -1})


def test_the_page_on_initial_states(own_registries):
    star = examples_of("initial-states")["star"]
    assert (star.mass, star.omega, star.radius) == pytest.approx((60.79189, -1.245778, 1.921450), rel=1e-6)
    sim = gpp.Simulation(problem(24, 20.0, init__a__type="shell", init__a__thickness=1.5))
    radius = np.sqrt(sum(each**2 for each in vertices(sim)))
    assert np.abs(sim.sample("psi") - np.exp(-(((radius - 5) / 1.5) ** 2))).max() < 1e-14


def test_the_page_on_analysis(soliton):
    names = examples_of("analysis")
    radius = isolated_soliton(mass=25).radius
    assert names["fit"].core_radius == pytest.approx(radius, rel=2e-2)
    assert is_a_picture("profile.png")


def test_the_page_on_output(soliton):
    with chdir("merger"):
        names = examples_of("output")
        (picture,) = Path().glob("plt00010_Slice_z_density.png")
        assert is_a_picture(picture)
    assert names["ds"].domain_width.to_value("kpc") == pytest.approx([14] * 3)
    assert np.array_equal(names["psi"], soliton.sample("psi"))
