"""What the world outside asks of a run: by signals, by touched files, and by the wall clock."""

from __future__ import annotations

import os
import signal
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass

from amrex_gpp.driver import signals
from amrex_gpp.parallel.ranks import world

_FILES = ("dump_and_stop", "stop_run", "dump_and_continue", "plot_and_continue")


@dataclass(frozen=True)
class Request:
    """`stop` names who asked for the run to end; `outputs` are the kinds to write now."""

    stop: str | None
    outputs: frozenset[str]


class WallClock:
    def __init__(self, started: float, limit: float | None) -> None:
        self.started, self._limit = started, limit
        self.steps: deque[float] = deque(maxlen=8)
        self.longest_output = 0.0

    @property
    def nearly_out(self) -> bool:
        """Whether output now, one more step and the last output might pass the limit."""
        # Before the first step it never is, or a job that resubmits itself could go round for ever.
        if self._limit is None or not self.steps:
            return False
        reserve = 2 * max(self.steps) + 3 * self.longest_output
        return time.monotonic() - self.started + reserve >= self._limit


def _take(name: str) -> bool:
    """Whether the file was there. One that cannot be deleted still counts."""
    if not os.path.isfile(name):
        return False
    with suppress(OSError):
        os.unlink(name)
    return True


def poll(wall_clock: WallClock) -> Request:
    """Collective: all ranks get the same answer, whichever of them was asked."""
    touched = [world().rank == 0 and _take(name) for name in _FILES]
    number, late, *touched = world().max([signals.held(), wall_clock.nearly_out, *touched])
    asked = {name for name, there in zip(_FILES, touched, strict=True) if there}
    stops = [name for name in _FILES[:2] if name in asked]
    if late:
        stops.insert(0, "max_wall_time")
    if number:
        signals.hold(int(number))
        stops.insert(0, signal.Signals(int(number)).name)
    outputs = set()
    if set(stops) - {"stop_run"} or "dump_and_continue" in asked:
        outputs.add("checkpoint")
    if "plot_and_continue" in asked:
        outputs.add("plotfile")
    return Request(stops[0] if stops else None, frozenset(outputs))
