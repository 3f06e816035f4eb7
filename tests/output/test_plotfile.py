"""Plotfiles, as yt and AMReX read them."""

import subprocess
import sys

import h5py
import numpy as np
import pytest
import yt
from output.plotfiles import written
from scipy.special import erf
from support import fixed_box, mpiexec, order_of, packet, simulate, steps

import amrex_gpp as gpp
from amrex_gpp.mesh.runtime import amrex
from amrex_gpp.output.plot_stencils import cell_averages
from amrex_gpp.output.plotfile import plot_variables

DENSITY = "gas", "density"


def whole(ds, level=0):
    return ds.covering_grid(level, ds.domain_left_edge, ds.domain_dimensions << level)


def total(region, name="density"):
    return float((region["boxlib", name].d * region["index", "cell_volume"].to_value("code_length**3")).sum())


@pytest.mark.parametrize(
    ("box", "levels", "center"),
    [(30.0, 1, [14.7, -14.9, 3.0]), (80.0, 3, [2.2, -1.3, 0.6])],
    ids=["across the boundary", "unresolved root"],
)
def test_yt_finds_the_peak_and_the_mass(box, levels, center):
    sim = simulate(32, box, amr__max_level=levels, init__a__center=center)
    ds = written(sim)
    assert ds.periodicity == (True, True, True) and ds.index.max_level == levels
    assert np.abs(ds.find_max(DENSITY)[1].d - center).max() <= 0.5 * box / (32 << levels)
    assert total(ds.all_data()) == pytest.approx(sim.diagnostics()["mass"], rel=1e-5)
    # The root alone has the same mass, whatever its own values beneath the child.
    assert total(whole(ds)) == pytest.approx(total(ds.all_data()), rel=1e-13)


def test_mass_is_right_when_a_level_ends_in_the_core():
    sim = steps(simulate(32, 20.0, gpp__g=1.0, init__a__center=[1.0, 0.5, 0], **fixed_box(-2.5, 2.5)), 1)
    assert total(written(sim).all_data()) == pytest.approx(sim.diagnostics()["mass"], rel=1e-5)


def test_densities_are_cell_averages_and_psi_is_at_the_centres():
    errors = []
    for n in (32, 64):
        sim = simulate(n, 28.0, gpp__stencil="fd4", gpp__poisson_coefficient=0, **packet(1.75))
        ds = written(sim, f"plt{n}")
        cells, edges = whole(ds), np.linspace(-14, 14, n + 1)
        average = np.diff(erf(edges / (1.75 * np.sqrt(2)))) / 2 / np.diff(edges)
        centre = np.exp(-((edges[1:] + edges[:-1]) ** 2) / (16 * 1.75**2)) * (2 * np.pi * 1.75**2) ** -0.25
        exact = {"density": average, "psi_real": centre}
        errors.append(
            [np.abs(cells["boxlib", name].d - np.einsum("i,j,k", f, f, f)).max() for name, f in exact.items()]
        )
    assert (order_of(*np.array(errors)) > 5).all()


def test_cell_averages_of_rough_data_are_positive_and_keep_the_sum():
    density = np.random.default_rng(1).random((8, 8, 8)) ** 12
    averages = cell_averages(np.pad(density, (4, 5), "wrap"), 10)
    assert averages.min() > 0
    assert averages.sum() == pytest.approx(density.sum(), rel=1e-13)


def test_the_potential_is_right_at_the_edges_of_an_isolated_box():
    sim = simulate(32, 20.0, geometry__is_periodic=[0, 0, 0], init__a__center=[1.5, 0, 0], **packet(1.0))
    ds = written(sim)
    cells = whole(ds)
    r = np.sqrt((cells["index", "x"].d - 1.5) ** 2 + cells["index", "y"].d ** 2 + cells["index", "z"].d ** 2)
    assert ds.periodicity == (False, False, False)
    np.testing.assert_allclose(
        cells["boxlib", "potential"].d, -erf(r / np.sqrt(2)) / (4 * np.pi * r), rtol=1e-3
    )


def test_amrex_reads_what_yt_reads():
    sim = steps(simulate((32, 48, 40), (20.0, 30.0, 25.0), amr__max_grid_size=24, **fixed_box(-5, 5)), 1)
    ds, file = written(sim), amrex().PlotFileData("plt00000")
    assert (file.finestLevel(), file.time(), file.levelStep(0), file.refRatio(0)) == (1, sim.time, 1, 2)
    assert list(file.varNames()) == ["density", "psi_real", "psi_imag", "potential"]
    assert list(file.probHi()) == [10.0, 15.0, 12.5]
    for level in (0, 1):
        multifab, grids = file.get(level, "psi_imag"), ds.index.select_grids(level)
        assert multifab.size == len(grids) > 1 - level
        for iterator, grid in zip(multifab, grids, strict=True):
            values = np.array(multifab.array(iterator), copy=True)[0].T
            np.testing.assert_array_equal(values, grid["boxlib", "psi_imag"].d)


@pytest.mark.parametrize(("n_cell", "refined"), [([48, 48, 48], False), ([48, 32, 40], True)])
def test_covering_grids_and_periodic_spheres_in_an_awkward_box(n_cell, refined):
    keys = {"geometry.prob_lo": [-0.3] * 3, "geometry.prob_hi": [0.7] * 3, "init.a.center": [0.7] * 3}
    sim = simulate(n_cell, **keys, **packet(0.05), **(fixed_box(0.45, 0.7) if refined else {}))
    ds, mass = written(sim), sim.diagnostics()["mass"]
    assert ds.index.max_level == refined
    for level in range(1 + refined):
        assert whole(ds, level)[DENSITY].shape == tuple(n << level for n in n_cell)
        assert total(whole(ds, level)) == pytest.approx(mass, rel=2e-6)
    for corner in (0.7, -0.3):
        assert total(ds.sphere([corner] * 3, 0.4)) == pytest.approx(mass, rel=2e-6)


def test_plain_yt_loads_it_whatever_the_names(tmp_path):
    name = 'nyx & <castro> l\'été "maestro"'
    keys = {
        "amr.plot_file": name,
        "gpp.fields": "nyx",
        "amr.max_level": 1,
        "amr.refinement_indicators": "castro",
    }
    keys |= {"amr.refine.castro.criterion": "potential"}
    sim = simulate(24, **keys)
    ds = written(sim, f"{name}/{name}00000")
    assert type(ds).__name__ == "GPPDataset" and ds.parameters["amr.plot_file"] == name
    script = """
import importlib.metadata, sys, yt
importlib.metadata.entry_points = lambda group: []  # as if the package were not installed
ds = yt.load(sys.argv[1])
assert "amrex_gpp" not in sys.modules
print(type(ds).__name__, all(ds.periodicity), ds.parameters["amr.max_level"], ds.r["gas", "mass"].sum().d)
"""
    result = subprocess.run([sys.executable, "-c", script, ds.output_dir], capture_output=True, text=True)
    assert result.stdout.split()[:3] == ["AMReXDataset", "True", "1"], result.stderr
    assert float(result.stdout.split()[3]) == pytest.approx(sim.diagnostics()["mass"], rel=1e-3)


def test_the_choice_of_variables():
    state = simulate(16, **packet())._state

    def names(**keys):
        inputs = {"amr.n_cell": [16] * 3, "geometry.prob_extent": [1] * 3, "init.objects": "a"}
        inputs |= {"init.a.type": "soliton"} | {f"amr.{key}": value for key, value in keys.items()}
        return list(plot_variables(gpp.inputs.load_settings(None, inputs), state.equation))

    assert names(plot_vars=["potential", "potential"], derive_plot_vars="phase") == ["potential", "phase"]
    assert names(plot_vars="NONE", derive_plot_vars="ALL")[:2] == ["phase", "velocity_x"]
    with pytest.raises(gpp.InputError, match=r"amr\.derive_plot_vars.*'presure'.*Did you mean pressure"):
        names(derive_plot_vars="presure")
    with pytest.raises(gpp.InputError, match="would hold nothing"):
        names(plot_vars="NONE")


_ON_RANKS = """
import sys
from support import fixed_box, packet, simulate
from amrex_gpp.output.hdf5 import write_hdf5
from amrex_gpp.output.plotfile import write_plotfile

keys = {"amr.max_level": 2, "amr.refine.b.max_level": 1, "amr.refinement_indicators": "b c"}
keys |= {"amr.refine.c.in_box_lo": [9.4, 0, 0], "amr.refine.c.in_box_hi": [9.9, 0.5, 0.5]}
keys |= {"amr.derive_plot_vars": "velocity_x", "poisson.solver": "direct", "amr.blocking_factor": 4}
keys |= {"init.a.center": [9, 0, 1], "init.a.velocity": [0.5, 0, 0], **packet(1.2)}
state = simulate(32, **fixed_box(5, 10) | keys)._state
write_plotfile(state, f"plt{sys.argv[1]}")
write_hdf5(state, f"snapshot{sys.argv[1]}.h5")
print("idle" if any(not len(grid.layout.local) for grid in state.hierarchy.grids) else "busy")
"""


def test_any_number_of_ranks_writes_the_same(monkeypatch):
    def from_yt(ranks):
        ds = yt.load(f"plt{ranks}")
        cells = ds.all_data()
        order = np.lexsort([cells["index", axis].d.round(9) for axis in "xyz"])
        names = ["density", "psi_real", "psi_imag", "potential"]
        velocity = cells["boxlib", "velocity_x"].d * cells["boxlib", "density"].d
        return [*(cells["boxlib", name].d[order] for name in names), velocity[order], whole(ds)[DENSITY].d]

    def from_hdf5(ranks):
        with h5py.File(f"snapshot{ranks}.h5") as file:
            names = []
            file.visit(names.append)
            return [file[name][()] for name in names if name.endswith(("boxes", "psi_imag", "potential"))]

    monkeypatch.setattr(sys, "argv", ["", "1"])
    exec(_ON_RANKS, {})
    for ranks in (2, 3):
        result = mpiexec(ranks, "-c", _ON_RANKS, ranks)
        assert result.returncode == 0, result.stderr
    assert "idle" in result.stdout, "the test needs a rank that has no box of some level"
    for read in (from_yt, from_hdf5):
        serial = read(1)
        for ranks in (2, 3):
            for values, expected in zip(read(ranks), serial, strict=True):
                np.testing.assert_allclose(values, expected, rtol=0, atol=1e-13)
