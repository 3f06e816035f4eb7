"""How far a long set-up has got. A short one says nothing."""

from __future__ import annotations

import time

from tqdm import tqdm

from amrex_gpp.console import say

_SECONDS_BEFORE_FIRST_LINE, _SECONDS_BETWEEN_LINES = 2.0, 5.0


class SetupProgress:
    def __init__(self, shown: bool) -> None:
        self._shown, self._began = shown, time.monotonic()
        self._next_line = self._began + _SECONDS_BEFORE_FIRST_LINE

    def __call__(self, task: str, done: int, total: int) -> None:
        """`done` objects of `total` have been through this task."""
        if self._shown and (now := time.monotonic()) >= self._next_line:
            self._next_line = now + _SECONDS_BETWEEN_LINES
            say(f"  {task}: object {done + 1:,} of {total:,} [{tqdm.format_interval(now - self._began)}]")
