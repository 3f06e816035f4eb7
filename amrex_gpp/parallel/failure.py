"""Ending all ranks with one message when any of them fails."""

from __future__ import annotations

import functools
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from typing import Any

from amrex_gpp.console import is_terminal, say
from amrex_gpp.inputs import InputError, InputWarning
from amrex_gpp.parallel.ranks import RunError, world

_PATIENCE = 3.0  # seconds to wait for the other ranks to fail too
_DELIVERY = 0.5  # seconds for a short message to arrive, or for the launcher to pass text on


@functools.cache
def guard_ranks() -> Any:
    """Collective. Make an uncaught exception on any rank end them all; return the channel used for that."""
    if not world().comm:
        return None
    former = sys.excepthook

    def hook(*exception: Any) -> None:
        end_all_ranks(lambda: former(*exception), 1)

    sys.excepthook = hook
    # The others may be waiting in any collective call, so failures need a communicator of their own.
    return world().comm.Dup()


def exit_status(work: Callable[[], None]) -> int:
    """Do the command's work, with its warnings and errors as plain messages."""
    guard_ranks()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = _show_warning
            work()
    except (Exception, KeyboardInterrupt) as error:
        status, text = 2 if isinstance(error, InputError) else 1, _explain(error)
        end_all_ranks(lambda: say(text, sys.stderr), status)
        return status
    return 0


def _show_warning(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
    # On a terminal the line replaces the progress bar, which is drawn again below it.
    start = "\r\033[K" if is_terminal(sys.stderr) else ""
    say(f"{start}warning: {message}", sys.stderr)


def _explain(error: BaseException) -> str:
    if isinstance(error, InputError | RunError):
        return "\n".join(f"error: {line}" for line in str(error).splitlines())
    if isinstance(error, KeyboardInterrupt):
        return "error: interrupted, with no new checkpoint."
    where = f" on rank {world().rank}" if world().size > 1 else ""
    if isinstance(error, ImportError) and "failed to map segment" in str(error):
        return f"error: cannot load a library{where} ({error}). If ulimit -v is set, raise it."
    if isinstance(error, MemoryError):
        detail = f" ({error})" if str(error) else ""
        return (
            f"error: out of memory{where}{detail}. Lower amr.n_cell or amr.max_level, or allow more memory."
        )
    return f"error: the run failed{where}.\n{''.join(traceback.format_exception(error)).rstrip()}"


def end_all_ranks(report: Callable[[], None], status: int) -> None:
    """Have the lowest failing rank report. Returns if all ranks have failed; otherwise aborts the job."""
    channel = guard_ranks()
    if channel is None or _wait(channel.Ibarrier().Test, _PATIENCE):
        if world().rank == 0:
            report()
        if channel is not None:
            # A launcher may kill rank 0 as soon as another rank exits with an error.
            _wait(channel.Ibarrier().Test, _PATIENCE)
        return
    notices = [channel.isend(None, rank) for rank in range(channel.rank + 1, channel.size)]
    if _wait(channel.Iprobe, _DELIVERY):
        time.sleep(3 * _PATIENCE)
    report()
    sys.stderr.flush()
    time.sleep(_DELIVERY)
    del notices
    # An abort on any other communicator lets the rest run on, and bury the report under their own errors.
    sys.modules["mpi4py.MPI"].COMM_WORLD.Abort(status)


def _wait(done: Callable[[], bool], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not done():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.005)
    return True
