"""Threads within a rank. Kernels release the GIL and take their share of the work as (part, parts)."""

from __future__ import annotations

import functools
import math
import os
import socket
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from amrex_gpp.inputs.errors import InputError
from amrex_gpp.parallel import cgroups
from amrex_gpp.parallel.ranks import world

T = TypeVar("T")

# Waking a thread takes as long as a light kernel takes on this many points.
_POINTS_PER_THREAD = 50_000


def _own_cores() -> set[int]:
    return os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))


@functools.cache
def _free_cores() -> tuple[int, str]:
    """Collective. This rank's share of its cores and of its CPU quotas, and what would raise it."""
    host, cores, quotas = socket.gethostname(), _own_cores(), cgroups.cpu_quotas()
    # Containers give different groups the same path.
    groups = {folder: folder.stat().st_ino for folder in quotas}
    others = [rest for there, *rest in world().gather((host, cores, [*groups.values()])) if there == host]
    sharing = sum(bool(cores.intersection(theirs)) for theirs, _ in others)
    if sharing == 1 and len(cores) < (os.cpu_count() or 1):
        cure = "the launcher has bound it. Use mpiexec --bind-to none, or srun --cpus-per-task"
    else:
        cure = "the machine has no more for it. Use fewer threads, or fewer ranks"
    shares = [(len(cores) // sharing, cure)]
    for folder, quota in quotas.items():
        sharing = sum(groups[folder] in theirs for _, theirs in others)
        cure = f"the cgroup {folder} has a quota of {quota:g} CPUs. Raise that, or use fewer threads"
        shares.append((math.ceil(quota) // sharing, cure))
    count, cure = min(shares, key=lambda share: share[0])
    return max(1, count), cure


def _asked() -> int | None:
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if asked and (not asked.isdigit() or int(asked) < 1):
        raise InputError(f"OMP_NUM_THREADS is {asked!r}. Set it to a positive whole number, or unset it.")
    return int(asked) if asked else None


@functools.cache
def thread_count() -> int:
    """Collective at the first call. OMP_NUM_THREADS, or else all that are free, and never more."""
    free = _free_cores()[0]
    return min(free, _asked() or free)


def thread_warnings() -> list[str]:
    """Collective. That a rank has fewer threads than were asked for, and why."""
    asked, count = _asked(), thread_count()
    text = f"OMP_NUM_THREADS is {asked}, but a rank can run only {count}: {_free_cores()[1]}."
    return [each for each in world().gather(text if count < (asked or 0) else "") if each][:1]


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
