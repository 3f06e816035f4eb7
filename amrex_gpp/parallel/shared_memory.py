"""Memory that all the ranks of one machine can read and write."""

from __future__ import annotations

import functools
import mmap
import os
import tempfile
import warnings

import numpy as np

from amrex_gpp.inputs.errors import InputWarning
from amrex_gpp.parallel.memory_limits import in_bytes
from amrex_gpp.parallel.ranks import world

FOLDER = "/dev/shm"


class SharedMemory:
    """One array for each machine, which only grows. `machines[rank]` is the lowest rank on that one's.

    It is a file with no name, so a killed run leaves nothing behind. MPI's own shared windows are not used,
    because they end in a bus error when the folder is full.
    """

    def __init__(self) -> None:
        from mpi4py import MPI

        ranks = world()
        self._comm = ranks.comm.Split_type(MPI.COMM_TYPE_SHARED, key=ranks.rank)
        self.machines = np.array(ranks.gather(self._comm.bcast(ranks.rank)))
        self.values = np.empty(0)
        self._sizes, self._file, self._refused = np.zeros(ranks.size, dtype=np.int64), -1, False

    def barrier(self) -> None:
        """Wait until this machine's ranks have finished with the values."""
        self._comm.Barrier()

    def reserve(self, sizes: np.ndarray) -> bool:
        """Collective. Whether each machine now has sizes[machine] values. If not, it warns once."""
        if (sizes <= self._sizes).all():
            return True
        if self._refused:
            return False
        sizes, ranks = np.maximum(sizes, self._sizes), world()
        try:
            self._open()
            self._grow(8 * int(sizes[self.machines[ranks.rank]]))
        except OSError as error:
            self._refused = True
            if self._file >= 0:
                os.ftruncate(self._file, self.values.nbytes)
            if ranks.rank == 0:
                warnings.warn(
                    f"the ranks cannot share {in_bytes(8 * sizes.max())} in {FOLDER} ({error.strerror}), "
                    "so the FFTs send messages, which is slower. In Docker, raise --shm-size.",
                    InputWarning,
                    stacklevel=1,
                )
            return False
        self._sizes = sizes
        return True

    def _open(self) -> None:
        if self._file >= 0:
            return
        ranks, path = world(), ""
        try:
            with ranks.together():
                if self._comm.rank == 0:
                    self._file, path = tempfile.mkstemp(prefix="amrex-gpp-", dir=FOLDER)
            named = self._comm.bcast(path)
            with ranks.together():
                if self._comm.rank:
                    self._file = os.open(named, os.O_RDWR)
        finally:
            if path:
                os.unlink(path)

    def _grow(self, size: int) -> None:
        """Each rank allocates a share, which then lies in the memory nearest to it."""
        grows, share = size > self.values.nbytes, -(-size // self._comm.size)
        with world().together():
            if grows:
                os.posix_fallocate(self._file, share * self._comm.rank, share)
        with world().together():
            if grows:
                self.values = np.frombuffer(mmap.mmap(self._file, size))


@functools.cache
def shared_memory() -> SharedMemory:
    """Collective at the first call, on more than one rank."""
    return SharedMemory()
