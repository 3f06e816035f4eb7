"""Threads within a rank. Kernels release the GIL and take their share of the work as (part, parts)."""

from __future__ import annotations

import functools
import os
import socket
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from amrex_gpp.inputs import InputError
from amrex_gpp.parallel.ranks import world

T = TypeVar("T")

# Waking a thread takes as long as a light kernel takes on this many points.
_POINTS_PER_THREAD = 50_000


def _own_cores() -> set[int]:
    return os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))


@functools.cache
def thread_count() -> int:
    """OMP_NUM_THREADS, or else all that are free: at most this rank's share of its cores."""
    host, cores = socket.gethostname(), _own_cores()
    sharing = sum(there == host and bool(theirs & cores) for there, theirs in world().gather((host, cores)))
    free = max(1, len(cores) // sharing)
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if not asked:
        return free
    if not asked.isdigit() or int(asked) < 1:
        raise InputError(f"OMP_NUM_THREADS is {asked!r}. Set it to a positive whole number, or unset it.")
    return min(free, int(asked))


def threads_for(points: int) -> int:
    return max(1, min(thread_count(), points // _POINTS_PER_THREAD))


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(thread_count() - 1, thread_name_prefix="amrex-gpp")


# A forked child inherits the pool but not its threads.
os.register_at_fork(after_in_child=_pool.cache_clear)


def run(kernel: Callable[..., T], points: int, *arguments: Any) -> list[T]:
    """Call kernel(part, parts, *arguments) for each part, and return the results in order."""
    parts = threads_for(points)
    if parts == 1:
        return [kernel(0, 1, *arguments)]
    others = [_pool().submit(kernel, part, parts, *arguments) for part in range(1, parts)]
    return [kernel(0, parts, *arguments), *(future.result() for future in others)]


@functools.cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def serial_blas() -> AbstractContextManager[Any]:
    """Keep BLAS from starting threads of its own, which would spin beside ours."""
    return _controller().limit(limits=1, user_api="blas")
