"""Starting AMReX, and its types for our lists of boxes."""

from __future__ import annotations

import atexit
import functools
from typing import Any

import numpy as np

from amrex_gpp.inputs.errors import InputError
from amrex_gpp.mesh.boxes import as_boxes
from amrex_gpp.parallel import launcher
from amrex_gpp.parallel.ranks import world

_OPTIONS = [
    "amrex.verbose=0",
    "amrex.throw_exception=1",
    "amrex.signal_handling=0",
    "amrex.omp_threads=1",
    "tiny_profiler.enabled=0",
]


@functools.cache
def amrex() -> Any:
    """The started module `amrex.space3d`. It stays up until the process ends."""
    # An AMReX built with MPI joins the MPI that mpi4py has started, instead of starting its own.
    ranks = world()
    import amrex.space3d as module

    if module.Config.precision != "DOUBLE" or module.Config.have_gpu:
        raise RuntimeError("amrex-gpp needs a double-precision CPU build of pyAMReX; see docs/install.md.")
    if module.Config.have_mpi and launcher.links_another_mpi(module.amrex_3d_pybind.__file__):
        raise InputError("pyAMReX and mpi4py use different MPI libraries. Build both against the same one.")
    if not module.initialized():
        with launcher.hidden_in_a_farm():
            module.initialize(_OPTIONS)
        if module.Config.have_mpi:
            # Otherwise AMReX frees its MPI objects after mpi4py has ended MPI, and the process fails.
            atexit.register(module.finalize)
    if (seen := module.ParallelDescriptor.NProcs()) not in (1, ranks.size):
        raise InputError(
            f"AMReX spans {seen} ranks, and this run {ranks.size}. Import mpi4py.MPI first for one run on "
            "all of them, or use a pyAMReX without MPI for separate runs."
        )
    return module


def amrex_spans_ranks() -> bool:
    """Whether AMReX itself communicates, as a build with MPI does."""
    return amrex().ParallelDescriptor.NProcs() > 1


def box_array(boxes: np.ndarray) -> Any:
    amr = amrex()
    rows = boxes.tolist()
    return amr.BoxArray(amr.Vector_Box([amr.Box(row[:3], [end - 1 for end in row[3:]]) for row in rows]))


def boxes_of(array: Any) -> np.ndarray:
    rows = [array[index] for index in range(array.size)]
    return as_boxes([[*box.small_end, *(end + 1 for end in box.big_end)] for box in rows])


def distribution_mapping(owners: np.ndarray) -> Any:
    """A serial AMReX takes itself for rank 0 and allocates only rank 0's boxes, so ours are given as 0."""
    amr = amrex()
    ranks = owners if amrex_spans_ranks() else (owners != world().rank).astype(int)
    return amr.DistributionMapping(amr.Vector_int(ranks.tolist()))


def geometry(shape: Any, lo: Any, hi: Any, periodic: bool = True) -> Any:
    amr = amrex()
    cells = amr.Box([0, 0, 0], [int(n) - 1 for n in shape])
    return amr.Geometry(cells, amr.RealBox(*map(float, lo), *map(float, hi)), 0, [int(periodic)] * 3)
