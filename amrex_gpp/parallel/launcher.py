"""What the environment says of the launcher that started this process, and of its MPI library."""

from __future__ import annotations

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from amrex_gpp.inputs.errors import InputError

SERIAL = "AMREX_GPP_SERIAL"
# Set by Hydra and PMI-2, Open MPI, MVAPICH and srun. The last counts Hydra's ranks on this machine alone.
_SIZE_VARIABLES = (
    "PMI_SIZE",
    "OMPI_COMM_WORLD_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "SLURM_STEP_NUM_TASKS",
    "MPI_LOCALNRANKS",
)
# Signs of a launcher that tells only MPI the size: PMIx, Hydra's -pmi-port, and Cray's PALS and ALPS.
_LAUNCHER_VARIABLES = ("PMIX_RANK", "PMI_PORT", "PALS_RANKID", "ALPS_APP_PE")
_PREFIXES = ("PMI_", "PMIX_", "OMPI_", "MV2_COMM_", "MPI_LOCAL", "SLURM_", "PALS_", "ALPS_")


def _in_a_farm() -> bool:
    """Whether this is one of many serial runs, whatever started it."""
    if (value := os.environ.get(SERIAL, "")) not in ("", "0", "1"):
        raise InputError(
            f"{SERIAL} is {value!r}. Set it to 1 for a serial run under a launcher, or unset it."
        )
    return value == "1"


def launched_ranks() -> int:
    return next((int(os.environ[name]) for name in _SIZE_VARIABLES if name in os.environ), 1)


def _mpi_is_running() -> bool:
    """Whether mpi4py has started MPI, which then knows the ranks under any launcher."""
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi is not None and mpi.Is_initialized() and not mpi.Is_finalized()


def wants_mpi() -> bool:
    launched = launched_ranks() > 1 or any(name in os.environ for name in _LAUNCHER_VARIABLES)
    return not _in_a_farm() and (launched or _mpi_is_running())


@contextmanager
def hidden_in_a_farm() -> Iterator[None]:
    """For a library that starts MPI even in a serial run, and would join the farm's other runs."""
    hidden = {
        name: os.environ.pop(name) for name in [*os.environ] if name.startswith(_PREFIXES) and _in_a_farm()
    }
    try:
        yield
    finally:
        os.environ.update(hidden)


def links_another_mpi(path: str) -> bool:
    """Whether a shared library calls an MPI that has not been started, although mpi4py's has."""
    library, started = ctypes.CDLL(path), ctypes.c_int(1)
    if _mpi_is_running() and hasattr(library, "MPI_Initialized"):
        library.MPI_Initialized(ctypes.byref(started))
    return not started.value


def advice_on_stopping() -> str | None:
    """For a launcher whose usual way to stop may leave no time for a checkpoint."""
    if "OMPI_COMM_WORLD_SIZE" in os.environ:
        return "send mpiexec SIGUSR1; after Ctrl-C or SIGTERM, Open MPI kills the ranks within seconds"
    if "SLURM_STEP_NUM_TASKS" in os.environ and (job := os.environ.get("SLURM_JOB_ID")):
        return f"scancel --signal=TERM {job}; a plain scancel may kill the ranks before their step ends"
    return None
