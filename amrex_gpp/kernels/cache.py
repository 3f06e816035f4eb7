"""The cache of compiled kernels: what an entry depends on, and where the entries are kept."""

from __future__ import annotations

import atexit
import functools
import hashlib
import os
import pickle
import re
import shutil
import sys
import tempfile
import uuid
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps
from numba.misc.appdirs import user_cache_dir

from amrex_gpp.parallel.ranks import world

_PACKAGES = Path(__file__).parents[2]
# A kernel sees only its module's globals, so imports inside functions do not count.
_IMPORT = re.compile(r"^(?:from|import) (amrex_gpp[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


@functools.cache
def _source(module: str) -> tuple[bytes, list[str]]:
    """A module's digest, and the names that it imports, some of which are modules."""
    stem = _PACKAGES.joinpath(*module.split("."))
    files = [path for path in (stem.with_suffix(".py"), stem / "__init__.py") if path.is_file()]
    text = files[0].read_text(encoding="utf-8") if files else ""
    imported = []
    for parent, names in _IMPORT.findall(text):
        imported += [parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))]
    return hashlib.sha256(text.encode()).digest(), imported


@functools.cache
def _sources_digest(module: str) -> str:
    """The digest of a module and of all that it imports, however indirectly."""
    reached, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting += _source(name)[1]
    return hashlib.sha256(b"".join(_source(name)[0] for name in sorted(reached))).hexdigest()[:16]


class _Entries:
    """One sealed file for each compiled form of a kernel, named by all that it depends on.

    Numba's own store looks only at the kernel's file, and numbers its entries in an index, so that two jobs
    that compile at once can each get the other's code.
    """

    def __init__(self, directory: str, function: Callable[..., Any]) -> None:
        self._directory = Path(directory)
        self._kernel = f"{function.__module__}.{function.__qualname__}"
        self._current = f"{self._kernel}.{_sources_digest(function.__module__)}."

    def _path(self, key: Any) -> Path:
        identity = repr((key, sys.implementation.cache_tag, numba.__version__, np.__version__))
        return self._directory / f"{self._current}{hashlib.sha256(identity.encode()).hexdigest()[:24]}.nbc"

    def load(self, key: Any) -> Any:
        """None for an entry that is missing or damaged, which is then compiled again."""
        with suppress(OSError):
            sealed = self._path(key).read_bytes()
            if sealed[:32] == hashlib.sha256(sealed[32:]).digest():
                return pickle.loads(sealed[32:])
        return None

    def save(self, key: Any, compiled: Any) -> None:
        """A cache that cannot be written costs time, and is no reason to lose a run."""
        data, temporary = dumps(compiled), self._directory / f".{uuid.uuid4().hex}"
        with suppress(OSError):
            try:
                temporary.write_bytes(hashlib.sha256(data).digest() + data)
                temporary.replace(self._path(key))
            finally:
                temporary.unlink(missing_ok=True)
            self.flush(keep=self._current)

    def flush(self, keep: str | None = None) -> None:
        for path in self._directory.glob(f"{self._kernel}.*.nbc"):
            if not (keep and path.name.startswith(keep)):
                path.unlink(missing_ok=True)


def cached(dispatcher: Any) -> Any:
    """Make a Numba function keep its compiled forms on the disk."""
    dispatcher._cache = cache = FunctionCache(dispatcher.py_func)
    cache._cache_file = _Entries(cache.cache_path, dispatcher.py_func)
    return dispatcher


def _is_writable(directory: Path) -> bool:
    """Whether the directory can be written, or can be made."""
    nearest = next(path for path in (directory, *directory.absolute().parents) if os.path.exists(path))
    return os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK)


def provide_kernel_cache() -> None:
    """If need be, give this process a private cache: a copy of a read-only NUMBA_CACHE_DIR, or empty.

    Numba neither reads a cache that it cannot write, nor defines a cached kernel with nowhere to write.
    """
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
        for source in Path(named).glob("*/*.nbc"):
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
