import numpy as np
import pytest
from support import simulate

from amrex_gpp import analysis
from amrex_gpp.output.hdf5 import write_hdf5
from amrex_gpp.output.plotfile import write_plotfile


@pytest.fixture(params=["plt00000", "snapshot00000.h5"])
def snapshot_of(request):
    """A simulation → its snapshot, through each kind of file."""

    def write(sim):
        (write_hdf5 if request.param.endswith(".h5") else write_plotfile)(sim._state, request.param)
        return analysis.load(request.param)

    return write


@pytest.fixture
def from_function():
    """Ψ(x, y, z) in a box of 20 → a simulation."""

    def build(function, n=(32, 32, 32)):
        x, y, z = np.meshgrid(*(np.linspace(-10, 10, each, endpoint=False) for each in n), indexing="ij")
        np.save("psi.npy", function(x, y, z))
        return simulate(n, init__a__type="file", init__a__path="psi.npy")

    return build
