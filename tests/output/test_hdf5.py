"""HDF5 snapshots, as h5py and VTK read them."""

import h5py
import numpy as np
import pytest
from support import fixed_box, packet, simulate, steps
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

from amrex_gpp import analysis
from amrex_gpp.output.hdf5 import write_hdf5


def refined(**keys):
    keys |= {"init.a.velocity": [0.3, 0.2, 0.1], "init.a.center": [1, -1, 0.5]}
    return steps(simulate((24, 32, 40), (18.0, 20.0, 22.0), **keys, **fixed_box([-2, -5, -2], 4)), 1)


def test_the_round_trip_is_exact():
    sim = refined()
    write_hdf5(sim._state, "snapshot00001.h5")
    snapshot = analysis.load("snapshot00001.h5")
    assert (snapshot.time, snapshot.step, snapshot.finest_level) == (sim.time, 1, 1)
    for name in ("psi", "potential"):
        np.testing.assert_array_equal(snapshot.uniform(name), sim.sample(name))
    with h5py.File("snapshot00001.h5") as file:
        assert file.attrs["format_version"] == 1
        box, spacing = file["level_1/box_00000"], file["level_1"].attrs["spacing"]
        psi = (box["psi_real"][()] + 1j * box["psi_imag"][()]).T
        lo = box.attrs["origin"]
        np.testing.assert_array_equal(psi, sim.sample("psi", 1, lo, lo + spacing * psi.shape))

    np.save("psi.npy", snapshot.uniform("psi"))
    again = simulate((24, 32, 40), (18.0, 20.0, 22.0), init__a__type="file", init__a__path="psi.npy")
    np.testing.assert_array_equal(again.sample("psi"), sim.sample("psi"))


@pytest.mark.parametrize("name", ["snapshot00001", 'nyx & <castro> l\'été "a.b" 00001'])
def test_vtk_finds_each_value_in_its_place(name):
    sim = refined()
    write_hdf5(sim._state, f"in a folder/{name}.h5")
    reader = vtkXdmfReader()
    reader.SetFileName(f"in a folder/{name}.xdmf")
    reader.Update()
    blocks = reader.GetOutputDataObject(0)
    assert blocks.GetNumberOfBlocks() == 2
    assert blocks.GetBlock(0).GetBounds() == pytest.approx([-9, 9, -10, 10, -11, 11], rel=1e-13)
    for level in (0, 1):
        grid = blocks.GetBlock(level)
        axes = [vtk_to_numpy(getattr(grid, f"Get{axis}Coordinates")()) for axis in "XYZ"]
        lo, hi = np.transpose([(along[0], 2 * along[-1] - along[-2]) for along in axes])
        values = vtk_to_numpy(grid.GetPointData().GetArray("psi_imag"))
        values, expected = values.reshape([*map(len, axes)], order="F"), sim.sample("psi", level, lo, hi)
        np.testing.assert_array_equal(values, expected.imag)


def test_fields_units_and_an_isolated_box():
    keys = {"gpp.boson_mass": "1e-22 eV", "gpp.fields": "x y", "geometry.is_periodic": [0, 0, 0]}
    sim = simulate(24, **keys, **packet(1.0, 1e8), init__a__field="y")
    write_hdf5(sim._state, "snapshot.h5")
    with h5py.File("snapshot.h5") as file:
        box = file["level_0/box_00000"]
        np.testing.assert_array_equal(box["potential"][()].T, sim.sample("potential"))
        np.testing.assert_array_equal(box["psi_real_y"][()].T, sim.sample("psi", field="y").real)
        np.testing.assert_array_equal(box["density"][()], box["density_y"][()])
        assert not box["density_x"][()].any()
        # −GM √(2/π)/width in km²/s².
        assert box["potential"][()].min() == pytest.approx(-4.3009e-6 * 1e8 * np.sqrt(2 / np.pi), rel=1e-4)
