"""Where the time of a run goes."""

from __future__ import annotations

import time
from collections import defaultdict


class Stopwatch:
    """Each lap charges the time since the last one to a task."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self.restart()

    def restart(self) -> None:
        self._last = time.perf_counter()

    def lap(self, task: str) -> None:
        now = time.perf_counter()
        self.seconds[task] += now - self._last
        self._last = now
