"""Starting one run, as a process of its own in its own directory."""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from amrex_gpp.analysis.paper.suite import COST_FILE, Run

LOG_FILE = "run.log"


@dataclass(frozen=True)
class _Outcome:
    status: int
    cpu_seconds: float
    peak_megabytes: float


def launch(run: Run, root: Path, overrides: Sequence[str] = (), launcher: Sequence[str] = ()) -> int:
    """Start or resume a run, and return its exit status. Ctrl-C and SIGTERM end in KeyboardInterrupt."""
    directory = root / run.name
    directory.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "amrex_gpp", *run.arguments, *overrides]
    if not run.timed:
        return _execute([*launcher, *command], directory).status
    # The first fills the kernels' cache, and the second is the start-up that the third's time is cleared of.
    outcomes = []
    for limit in (["max_step=2"], ["max_step=0"], []):
        outcomes.append(_execute([*command, *limit], directory, {"OMP_NUM_THREADS": "1"}))
        if outcomes[-1].status:
            return outcomes[-1].status
    _, start_up, whole = outcomes
    if (run.time_reached(root) or 0.0) >= run.stop_time * (1 - 1e-9):
        cost = {
            "cpu_seconds": whole.cpu_seconds - start_up.cpu_seconds,
            "peak_megabytes": whole.peak_megabytes,
        }
        (directory / COST_FILE).write_text(json.dumps(cost) + "\n")
    return 0


def _execute(command: Sequence[str], directory: Path, environment: dict[str, str] | None = None) -> _Outcome:
    with (directory / LOG_FILE).open("ab") as log:
        process = subprocess.Popen(
            command,
            cwd=directory,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            env=os.environ | (environment or {}),
        )
    received = []

    def wait_for_checkpoint(number: int, _: object) -> None:
        received.append(number)
        # A terminal has sent Ctrl-C to the run already.
        if number != signal.SIGINT:
            os.kill(process.pid, number)

    previous = {
        number: signal.signal(number, wait_for_checkpoint) for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        _, status, usage = os.wait4(process.pid, 0)
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
    process.returncode = os.waitstatus_to_exitcode(status)
    if received:
        raise KeyboardInterrupt
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return _Outcome(
        process.returncode, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * bytes_per_unit / 1e6
    )
