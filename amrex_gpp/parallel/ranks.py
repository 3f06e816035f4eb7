"""The MPI ranks of this run. One process is a world of one rank, and needs no MPI."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from amrex_gpp.inputs.errors import InputError
from amrex_gpp.parallel import launcher

T = TypeVar("T")


class RunError(RuntimeError):
    """A run cannot go on, for example because Ψ is no longer finite or a file cannot be written.

    Under MPI every rank raises it at the same point. This is a `RuntimeError`. The command prints the
    message and ends with status 1.
    """


class Halt(RunError):
    """A run cannot take its next step, but its state is whole and worth a checkpoint."""


class World:
    """The ranks of a run. Every method is collective: all ranks must call it, in the same order."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self.rank: int = comm.rank if comm else 0
        self.size: int = comm.size if comm else 1

    def gather(self, value: T) -> list[T]:
        """Every rank's value, on every rank."""
        return self.comm.allgather(value) if self.comm else [value]

    def broadcast(self, value: T) -> T:
        return self.comm.bcast(value) if self.comm else value

    def stack(self, values: np.ndarray) -> np.ndarray:
        """Every rank's array along a new first axis: reducing it gives all ranks the same bits."""
        if not self.comm:
            return values[None]
        stacked = np.empty((self.size, *values.shape), dtype=values.dtype)
        self.comm.Allgather(np.ascontiguousarray(values), stacked)
        return stacked

    def sum(self, values: Any) -> Any:
        return self.stack(np.asarray(values, dtype=float)).sum(axis=0)

    def max(self, values: Any) -> Any:
        return self.stack(np.asarray(values, dtype=float)).max(axis=0)

    def barrier(self) -> None:
        if self.comm:
            self.comm.Barrier()

    @contextmanager
    def together(self) -> Iterator[None]:
        """Run work that has no communication; if it fails on any rank, all raise the first rank's error."""
        if not self.comm:
            yield
            return
        failure = None
        try:
            yield
        except Exception as error:
            failure = error
        for rank, error_there in enumerate(self.gather(failure)):
            if error_there is not None:
                raise failure if rank == self.rank and failure else error_there


@functools.cache
def world() -> World:
    """The ranks that the launcher started."""
    if not launcher.wants_mpi():
        return World()
    farm = f"For separate serial runs under one launcher, set {launcher.SERIAL}=1."
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"started by an MPI launcher, but mpi4py does not load ({error}). Install the extra "
            f"`mpich` on a laptop, or `mpi` beside the site's MPI. {farm}"
        ) from error
    if MPI.COMM_WORLD.size < (launched := launcher.launched_ranks()):
        raise InputError(
            f"the launcher started {launched} ranks, but MPI sees {MPI.COMM_WORLD.size}. "
            f"Use the mpiexec of the MPI library that mpi4py loads. {farm}"
        )
    return World(MPI.COMM_WORLD.Dup() if MPI.COMM_WORLD.size > 1 else None)
