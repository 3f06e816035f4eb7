"""How far a run has got, and the time left: a bar on a terminal or in a notebook, plain lines elsewhere."""

from __future__ import annotations

import sys
import time

from tqdm import tqdm

from amrex_gpp.console import is_terminal, say
from amrex_gpp.driver.notebook import NotebookBar, running_cell
from amrex_gpp.driver.reports import moment
from amrex_gpp.state import RunState

_SECONDS_BETWEEN_LINES, _SECONDS_BETWEEN_DISPLAYS = 10.0, 0.25
_BAR = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}, {remaining} left]"


class Progress:
    def __init__(
        self, state: RunState, end_step: float, end_time: float, shown: bool, notebook: NotebookBar
    ) -> None:
        self._state, self._shown = state, shown
        self._steps, self._times = (state.step, end_step), (state.time, end_time)
        self._began = self._last_line = time.monotonic()
        self._bar = None
        self._notebook = notebook if shown and running_cell() is not None else None
        self._notes: dict[str, str] = {}
        if self._notebook:
            self._display()
        elif shown and is_terminal(sys.stdout):
            self._bar = tqdm(total=1.0, file=sys.stdout, bar_format=_BAR, dynamic_ncols=True, leave=False)

    def _fraction(self) -> float:
        """Of the way to whichever end is nearer."""
        spans = (self._state.step, *self._steps), (self._state.time, *self._times)
        return min(
            1.0, max((now - first) / (last - first) if last > first else 1.0 for now, first, last in spans)
        )

    def _status(self) -> str:
        state = self._state
        return f"{moment(state)}, dt = {state.dt:.3g}, finest level {state.hierarchy.finest}"

    def _timing(self) -> str:
        done, elapsed = self._fraction(), time.monotonic() - self._began
        left = tqdm.format_interval(elapsed * (1 - done) / done) if done else "?"
        return f"[{tqdm.format_interval(elapsed)}, {left} left]"

    def _display(self) -> None:
        if self._notebook:
            self._last_line = time.monotonic()
            self._notebook.show(self._fraction(), f"{self._status()} {self._timing()}", *self._notes.values())

    def update(self) -> None:
        """After each step."""
        waited = time.monotonic() - self._last_line
        if self._notebook:
            if waited >= _SECONDS_BETWEEN_DISPLAYS:
                self._display()
        elif self._bar is not None:
            self._bar.set_description_str(self._status(), refresh=False)
            self._bar.update(self._fraction() - self._bar.n)
        elif self._shown and (waited >= _SECONDS_BETWEEN_LINES or self._state.step == self._steps[0] + 1):
            self._last_line = time.monotonic()
            say(f"{self._fraction():4.0%} {self._status()} {self._timing()}")

    def note(self, topic: str, text: str) -> None:
        """Print a line. A notebook shows only the last of each topic, under its bar."""
        if self._notebook:
            self._notes[topic] = text
        elif self._shown:
            if self._bar is not None:
                self._bar.clear()
            say(text)

    def close(self) -> None:
        self._display()
        if self._bar is not None:
            self._bar.close()
