"""A place for compiled kernels when the installation is read-only.

Numba neither reads a cache that it cannot write, nor defines a cached kernel with nowhere to write.
"""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
import warnings
from pathlib import Path

import numba
from numba.misc.appdirs import user_cache_dir

from amrex_gpp.mesh.parallel import world


def _is_writable(directory: Path) -> bool:
    """Or could be made."""
    nearest = next(path for path in (directory, *directory.absolute().parents) if os.path.exists(path))
    return os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK)


def provide_kernel_cache() -> None:
    """If need be, give this process a private cache: a copy of a read-only NUMBA_CACHE_DIR, or empty."""
    named = numba.config.CACHE_DIR
    if named and _is_writable(Path(named)):
        return
    filled = bool(named) and os.path.isdir(named)
    usual = Path(__file__).with_name("__pycache__"), Path(user_cache_dir("numba"))
    if not filled and any(map(_is_writable, usual)):
        return
    # A container with a read-only root may have only its shared memory.
    private = tempfile.mkdtemp(prefix="amrex-gpp-", dir=None if _has_temporary_directory() else "/dev/shm")
    atexit.register(_delete, private, os.getpid())
    if filled:
        for source in Path(named).glob("*/*.nb[ci]"):
            target = Path(private, source.relative_to(named))
            target.parent.mkdir(exist_ok=True)
            shutil.copyfile(source, target)
    elif world().rank == 0:
        warnings.warn(
            "amrex-gpp has nowhere to keep its compiled kernels, so it compiles them at every start. "
            "Set NUMBA_CACHE_DIR to a directory that you can write.",
            stacklevel=1,
        )
    numba.config.CACHE_DIR = private
    # Numba reads its settings anew whenever one of its variables changes.
    os.environ["NUMBA_CACHE_DIR"] = private


def _has_temporary_directory() -> bool:
    try:
        return bool(tempfile.gettempdir())
    except FileNotFoundError:
        return False


def _delete(directory: str, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(directory, ignore_errors=True)
