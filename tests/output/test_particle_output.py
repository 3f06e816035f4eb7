"""Particles in plotfiles and HDF5 snapshots, as our reader, yt, h5py and VTK find them."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import yt
from support import fixed_box, mpiexec, packet, simulate, steps
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOAMR import vtkAMReXParticlesReader
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader
from yt.frontends.amrex.data_structures import AMReXDataset

from amrex_gpp import analysis
from amrex_gpp.inputs import InputError
from amrex_gpp.output import hdf5_particles, plot_particles
from amrex_gpp.output.hdf5 import write_hdf5
from amrex_gpp.output.plotfile import write_plotfile
from amrex_gpp.output.sizes import size_of
from amrex_gpp.snapshots.particle_files import INTEGERS

PHYSICAL = {"gpp.boson_mass": "1e-22 eV", **packet(1.4, 1e8)}
# The mass is that of the universe's mean density.
EXPANDING = PHYSICAL | packet(1.4, 3.264e5) | {"cosmology.initial_redshift": 3, "cosmology.hubble": 70}
ISOLATED = {"geometry.is_periodic": [0, 0, 0]}
# yt would take a job_info that held this name for Nyx's or Castro's.
TRACERS = "nyx-castro"


def species(name, count, **keys):
    keys = {"type": "plummer", "count": count, "scale_radius": 1.5} | keys
    return {f"particles.{name}.{key}": value for key, value in keys.items()}


def two_species(**keys):
    """On two levels of several boxes each."""
    keys |= species("stars", 3000, mass=2.0) | species(TRACERS, 500, center=[1, 0, -1])
    keys |= {"particles.species": f"stars {TRACERS}", "amr.max_grid_size": 16, **packet(2.0)}
    return simulate(32, **keys, **fixed_box([-2, -5, -2], 4))


def written(sim, name="out"):
    write_plotfile(sim._state, name)
    write_hdf5(sim._state, f"{name}.h5")
    return yt.load(name)


def assert_same(found, expected):
    assert set(found) == set(expected)
    for name, values in expected.items():
        np.testing.assert_array_equal(found[name], values, err_msg=name, strict=True)


def ids_in(container, name="stars"):
    return np.sort(container[name, "particle_index"].d).astype(int).tolist()


def assert_yt_finds_each_once(ds, name, positions):
    assert ids_in(ds.all_data(), name) == list(range(len(positions)))
    center, lo, hi = np.array([1.0, -2.0, 0.5]), np.array([-3.0, -1.0, -6.0]), np.array([0.7, 5.0, 1.0])
    for container, inside in (
        (ds.sphere(center, 3.5), np.linalg.norm(positions - center, axis=1) < 3.5),
        (ds.box(lo, hi), ((positions >= lo) & (positions < hi)).all(axis=1)),
    ):
        assert inside.any() and ids_in(container, name) == np.flatnonzero(inside).tolist()
    counts = ds.all_data()["deposit", f"{name}_count"]
    assert counts.sum() == (np.abs(positions) <= 10).all(axis=1).sum()


def test_our_reader_and_yt_find_every_particle_on_a_refined_mesh(monkeypatch):
    for writer in (plot_particles, hdf5_particles):
        monkeypatch.setattr(writer, "_PARTICLES_PER_ROUND", 1100)
    sim = steps(two_species(), 1)
    ds = written(sim)
    assert type(ds).__name__ == "GPPDataset" and ds.particle_types_raw == ("stars", TRACERS)
    for path in ("out", "out.h5"):
        snapshot = analysis.load(path)
        assert snapshot.species == ("stars", TRACERS) and snapshot.metadata["format_version"] == 2
        assert snapshot.metadata["species"] == {
            "stars": {"count": 3000, "total_mass": pytest.approx(2.0, rel=1e-14)},
            TRACERS: {"count": 500, "total_mass": 0.0},
        }
        for name in snapshot.species:
            assert_same(snapshot.particles(name), sim.particles(name))
    for name in ("stars", TRACERS):
        assert_yt_finds_each_once(ds, name, sim.particles(name)["position"])
    cells = ds.all_data()
    assert len(cells["all", "particle_velocity_x"]) == 3500
    for method, bound in (("density", 1e-14), ("cic", 0.05)):
        mass = (cells["deposit", f"stars_{method}"] * cells["index", "cell_volume"]).sum()
        assert mass.d == pytest.approx(2.0, rel=bound)
    image = yt.ParticleProjectionPlot(ds, "z", ("stars", "particle_mass")).frb["stars", "particle_mass"]
    assert np.nansum(image.d) == pytest.approx(2.0, rel=1e-14)

    for kind in (ds.covering_grid, ds.smoothed_covering_grid):
        root = kind(0, ds.domain_left_edge, ds.domain_dimensions)
        assert root["deposit", "stars_mass"].sum().d == pytest.approx(2.0, rel=1e-14)
        assert ids_in(root) == list(range(3000))
        assert root["deposit", "stars_cic"].sum().d * 0.625**3 == pytest.approx(2.0, rel=1e-14)
        assert root["stars", "particle_velocity"].shape == (3000, 3)
    right = np.flatnonzero(sim.particles("stars")["position"][:, 0] > 0).tolist()
    assert ids_in(ds.all_data().cut_region(["obj['index', 'x'].d > 0"])) == right

    plain = AMReXDataset("out")
    assert_yt_finds_each_once(plain, "stars", sim.particles("stars")["position"])


@pytest.mark.parametrize(
    ("keys", "length", "speed", "mass"),
    [(packet(), "cm", "cm/s", "g"), (PHYSICAL, "kpc", "km/s", "Msun"), (EXPANDING, "kpccm", "km/s", "Msun")],
    ids=["code", "physical", "expanding"],
)
def test_units(keys, length, speed, mass):
    sim = simulate(24, **keys, particles__species="stars", **species("stars", 200, mass=0.5))
    cells, expected = written(sim).all_data(), sim.particles("stars")
    for kind in ("stars", "all"):
        order = np.argsort(cells[kind, "particle_index"].d)
        for field, unit, values in (
            ("position_y", length, expected["position"][:, 1]),
            ("velocity_z", speed, expected["velocity"][:, 2]),
            ("velocity", speed, expected["velocity"]),
            ("mass", mass, expected["mass"]),
            ("potential", f"({speed})**2", expected["potential"]),
        ):
            found = cells[kind, f"particle_{field}"]
            np.testing.assert_allclose(found.to_value(unit)[order], values, rtol=4e-15)
    assert [str(cells["stars", f"particle_{name}"].units) for name in ("velocity_x", "mass")] == [speed, mass]
    with h5py.File("out.h5") as file:
        units = {name: dataset.attrs.get("units") for name, dataset in file["particles/stars"].items()}
        assert file.attrs["format_version"] == 2
    physical = {"id": "", "position": "kpc", "velocity": "km/s", "mass": "Msun", "potential": "km^2/s^2"}
    assert units == (dict.fromkeys(physical) if length == "cm" else physical)


def test_particles_on_faces_and_beyond_the_walls():
    along = [-10.0, -5.0, 0.0, 2.5, 5.0, 10.0]
    positions = np.stack(np.meshgrid(along, along, along), axis=-1).reshape(-1, 3)
    positions = np.vstack([positions, [[11.0, 0.0, 1.0], [-1e6, 30.0, 2.0]]])
    keys = species("stars", len(positions), mass=0.1) | ISOLATED | packet() | fixed_box(-4.9, 4.9)
    sim = simulate(32, **keys, particles__species="stars", amr__max_grid_size=16)
    # No source starts a particle outside the box.
    stars = sim._state.system.particles.species["stars"]
    stars.position[...] = positions[stars.ids].T
    ds = written(sim)
    for path in ("out", "out.h5"):
        np.testing.assert_array_equal(analysis.load(path).particles("stars")["position"], positions)
    assert_yt_finds_each_once(ds, "stars", positions)
    assert ids_in(ds.sphere([9.5, 0.0, 1.4], 1.6)) == [
        *np.flatnonzero(np.linalg.norm(positions - [9.5, 0.0, 1.4], axis=1) < 1.6)
    ]
    right = (positions >= [0, -10, -10]).all(axis=1) & (positions < 10).all(axis=1)
    assert ids_in(ds.all_data().cut_region(["obj['index', 'x'].d > 0"])) == np.flatnonzero(right).tolist()
    assert len(ds.all_data()["stars", "mesh_id"]) == len(positions)
    assert yt.ParticleProjectionPlot(ds, "z", ("stars", "particle_mass")).save("stars.png")


def test_vtk_reads_both_formats():
    sim = steps(two_species(), 1)
    written(sim)
    xdmf = vtkXdmfReader()
    xdmf.SetFileName("out.xdmf")
    xdmf.Update()
    blocks = xdmf.GetOutputDataObject(0)
    assert blocks.GetBlock(0).GetNumberOfBlocks() == sum(
        len(grid.boxes) for grid in sim._state.hierarchy.grids
    )
    for block, name in enumerate(("stars", TRACERS), 1):
        expected, grid = sim.particles(name), blocks.GetBlock(block)
        found = {key: vtk_to_numpy(grid.GetPointData().GetArray(key)) for key in set(expected) - {"position"}}
        assert_same(found | {"position": vtk_to_numpy(grid.GetPoints().GetData())}, expected)
        assert grid.GetNumberOfCells() == len(expected["id"])

        reader = vtkAMReXParticlesReader()
        reader.SetPlotFileName("out")
        reader.SetParticleType(name)
        reader.Update()
        ids, levels = [], reader.GetOutput().NewIterator()
        while not levels.IsDoneWithTraversal():
            if (box := levels.GetCurrentDataObject()).GetNumberOfPoints():
                ids.append(vtk_to_numpy(box.GetPointData().GetArray("id")) - 1)
                positions = vtk_to_numpy(box.GetPoints().GetData())
                np.testing.assert_array_equal(positions, expected["position"][ids[-1]])
                speeds = vtk_to_numpy(box.GetPointData().GetArray("velocity_y"))
                np.testing.assert_array_equal(speeds, expected["velocity"][ids[-1], 1])
            levels.GoToNextItem()
        np.testing.assert_array_equal(np.sort(np.concatenate(ids)), expected["id"])


def test_ids_beyond_32_bits():
    sim = simulate(16, **packet(), particles__species="stars", **species("stars", 4))
    write_plotfile(sim._state, "out")
    ids = [0, 2**31 - 3, 2**31 - 2, 2**40 - 1]
    rows = sim.particles("stars") | {"id": np.array(ids)}
    plot_particles.write_species(Path("out/stars"), sim._state.hierarchy.grids, rows)
    assert ids_in(yt.load("out").all_data()) == ids
    pairs = np.fromfile("out/stars/Level_0/DATA_00000", INTEGERS, 4)
    assert (pairs["id"] > 0).all() and len(set(pairs.tolist())) == 4


_ON_RANKS = """
import numpy as np
from amrex_gpp.output import hdf5_particles, plot_particles
from amrex_gpp.output.hdf5 import write_hdf5
from amrex_gpp.output.plotfile import write_plotfile
from amrex_gpp.parallel.ranks import world
from support import fixed_box, packet, simulate, steps

plot_particles._PARTICLES_PER_ROUND = hdf5_particles._PARTICLES_PER_ROUND = 1100
keys = {"particles.species": "stars lone", "particles.stars.mass": 2.0}
for name, count in (("stars", 5000), ("lone", 1)):
    keys |= {f"particles.{name}.type": "plummer", f"particles.{name}.count": count}
sim = steps(simulate(32, **keys, **packet(2.0), **fixed_box([-2, -5, -2], 4)), 1)
write_plotfile(sim._state, "out")
write_hdf5(sim._state, "out.h5")
for name in ("stars", "lone"):
    rows = sim.particles(name)
    if world().rank == 0:
        np.savez(name, **rows)
"""


def test_several_ranks():
    result = mpiexec(3, "-c", _ON_RANKS)
    assert result.returncode == 0, result.stderr
    assert len(list(Path("out/stars/Level_1").glob("DATA_*"))) > 1
    for name in ("stars", "lone"):
        for path in ("out", "out.h5"):
            assert_same(analysis.load(path).particles(name), dict(np.load(f"{name}.npz")))
    ds = yt.load("out")
    assert_yt_finds_each_once(ds, "stars", np.load("stars.npz")["position"])
    assert ids_in(ds.all_data(), "lone") == [0]


def test_a_run_without_particles_keeps_format_1():
    written(simulate(16))
    for path in ("out", "out.h5"):
        snapshot = analysis.load(path)
        assert snapshot.metadata["format_version"] == 1 and "species" not in snapshot.metadata
        assert snapshot.species == ()
        with pytest.raises(InputError, match=r"no species 'stars'\. Its run had no particles"):
            snapshot.particles("stars")


def test_unknown_names_and_damaged_files_are_refused():
    written(simulate(16, **packet(), particles__species="stars", **species("stars", 100)))
    with pytest.raises(InputError, match=r"no species 'star'\. It has stars"):
        analysis.load("out").particles("star")
    for path, name in (
        ("out", "out/stars/Level_0/DATA_00000"),
        ("out", "out/stars/Header"),
        ("out.h5", "out.h5"),
    ):
        whole = Path(name).read_bytes()
        for length in (0 if path == "out" else 100, len(whole) // 2, len(whole) - 1):
            Path(name).write_bytes(whole[:length])
            with pytest.raises(InputError, match=f"{name} .*cut short"):
                analysis.load(path).particles("stars")
        Path(name).write_bytes(whole)
    Path("out/stars/Level_0/DATA_00000").write_bytes(bytes(8000))
    with pytest.raises(InputError, match="is damaged"):
        analysis.load("out").particles("stars")


def test_the_forecast_sizes():
    keys = species("stars", 20_000) | {"amr.check_int": 1, "max_step": 0}
    sim = simulate(16, **packet(), particles__species="stars", **keys)
    sim.run()
    written(sim)
    for kind, files in (
        ("plotfile", Path("out").rglob("*")),
        ("snapshot", Path().glob("out.*")),
        ("checkpoint", Path("chk00000").rglob("*")),
    ):
        actual = sum(file.stat().st_size for file in files if file.is_file())
        assert size_of(kind, sim._state)[0] == pytest.approx(actual, rel=0.01)
    row = Path("diagnostics.csv").read_text().splitlines()[-1]
    assert size_of("diagnostics", sim._state)[0] == pytest.approx(18 * len(row.split(",")), rel=0.05)
    assert size_of("plotfile", sim._state)[1] == 1 + len(list(Path("out").rglob("*")))
