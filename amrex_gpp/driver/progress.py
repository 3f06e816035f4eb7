"""How far a run has got, and the time left: a bar on a terminal, plain lines elsewhere."""

from __future__ import annotations

import sys
import time

from tqdm import tqdm

from amrex_gpp.console import is_terminal, say
from amrex_gpp.driver.reports import moment
from amrex_gpp.state import RunState

_SECONDS_BETWEEN_LINES = 10.0
_BAR = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}, {remaining} left]"


class Progress:
    def __init__(self, state: RunState, end_step: float, end_time: float, shown: bool) -> None:
        self._state, self._shown = state, shown
        self._steps, self._times = (state.step, end_step), (state.time, end_time)
        self._began = self._last_line = time.monotonic()
        self._bar = None
        if shown and is_terminal(sys.stdout):
            self._bar = tqdm(total=1.0, file=sys.stdout, bar_format=_BAR, dynamic_ncols=True, leave=False)

    def _fraction(self) -> float:
        """Of the way to whichever end is nearer."""
        spans = (self._state.step, *self._steps), (self._state.time, *self._times)
        return min(1.0, max((now - first) / (last - first) for now, first, last in spans))

    def _status(self) -> str:
        state = self._state
        return f"{moment(state)}, dt = {state.dt:.3g}, finest level {state.hierarchy.finest}"

    def update(self) -> None:
        """After each step."""
        now = time.monotonic()
        if self._bar is not None:
            self._bar.set_description_str(self._status(), refresh=False)
            self._bar.update(self._fraction() - self._bar.n)
        elif self._shown and (
            now - self._last_line >= _SECONDS_BETWEEN_LINES or self._state.step == self._steps[0] + 1
        ):
            self._last_line, done, elapsed = now, self._fraction(), now - self._began
            left = tqdm.format_interval(elapsed * (1 - done) / done) if done else "?"
            say(f"{done:4.0%} {self._status()} [{tqdm.format_interval(elapsed)}, {left} left]")

    def clear(self) -> None:
        """Make room for a line of text."""
        if self._bar is not None:
            self._bar.clear()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
