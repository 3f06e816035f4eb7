"""Run the paper's problems, each in its own directory, and draw their figures. Run it again to resume."""

from __future__ import annotations

import argparse
import json
import os
import shlex
import signal
import subprocess
import sys
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from amrex_gpp.analysis.paper.report import draw
from amrex_gpp.analysis.paper.suite import COST_FILE, Run, suite
from amrex_gpp.inputs import InputError

LOG_FILE = "run.log"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("overrides", nargs="*", metavar="key=value", help="given to every run")
    add("--quick", action="store_true", help="small, short runs, in runs/paper-quick")
    about = "runs whose names match, as in 'loss_*'; may be repeated"
    add("--only", action="append", metavar="PATTERN", help=about)
    add("--directory", type=Path, help="where the runs go (default: runs/paper)")
    add("--figures", type=Path, help="where the figures go (default: figures/ in that directory)")
    add("--launcher", default="", metavar="COMMAND", help="such as 'mpiexec -n 4'; the timed runs ignore it")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--list", action="store_true", help="show the runs and how far they are, and run nothing")
    add("--draw", action="store_true", help="only draw, from the runs that are finished")
    return parser


def _select(runs: list[Run], patterns: Sequence[str] | None) -> list[Run]:
    for pattern in patterns or ():
        if not any(fnmatchcase(run.name, pattern) for run in runs):
            raise InputError(
                f"--only: no run is called {pattern!r}. Use * for any text; --list shows the names."
            )
    return [run for run in runs if any(fnmatchcase(run.name, pattern) for pattern in patterns or ["*"])]


def _state(run: Run, root: Path) -> str:
    if run.is_finished(root):
        return "finished"
    reached = run.time_reached(root)
    return "not started" if reached is None else f"at t = {reached:g} of {run.stop_time:g}"


def main(arguments: Sequence[str] | None = None) -> int:
    """0 if no run failed. A failure does not hold up the other runs."""
    options = _parser().parse_args(arguments)
    root = options.directory or Path("runs", "paper-quick" if options.quick else "paper")
    everything = suite(options.quick)
    chosen, failed = _select(everything, options.only), False
    if options.list:
        for run in chosen:
            print(f"{run.name:24}{_state(run, root):22}amrex-gpp {shlex.join(run.arguments)}")
        return 0
    for number, run in enumerate([] if options.draw else chosen, 1):
        print(f"[{number}/{len(chosen)}] {run.name}: ", end="", flush=True)
        try:
            status = 0 if run.is_finished(root) else launch(run, root, options.overrides, options.launcher)
        except KeyboardInterrupt:
            print(f"{_state(run, root)}. Stopped; the same command resumes.")
            return 0
        log = root / run.name / LOG_FILE
        print(f"failed with status {status}; see {log}" if status else _state(run, root))
        failed |= bool(status)
    # Parts of the suite may run side by side, and leave the drawing to one --draw.
    if options.draw or not options.only:
        print(*draw(everything, root, options.figures or root / "figures"), sep="\n")
    return int(failed)


class _Outcome(NamedTuple):
    status: int
    cpu_seconds: float
    peak_megabytes: float


def launch(run: Run, root: Path, overrides: Sequence[str] = (), launcher: str = "") -> int:
    """Start or resume a run, and return its exit status. Ctrl-C and SIGTERM end in KeyboardInterrupt."""
    directory = root / run.name
    directory.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "amrex_gpp", *run.arguments, *overrides]
    if not run.timed:
        return _execute([*shlex.split(launcher), *command], directory).status
    # The first fills the kernels' cache, and the second is the start-up that the third's time is cleared of.
    outcomes = []
    for limit in (["max_step=2"], ["max_step=0"], []):
        outcomes.append(_execute([*command, *limit], directory, {"OMP_NUM_THREADS": "1"}))
        if outcomes[-1].status:
            return outcomes[-1].status
    _, start_up, whole = outcomes
    if run.reached_its_end(root):
        seconds = whole.cpu_seconds - start_up.cpu_seconds
        cost = {"cpu_seconds": seconds, "peak_megabytes": whole.peak_megabytes}
        (directory / COST_FILE).write_text(json.dumps(cost) + "\n")
    return 0


def _execute(command: Sequence[str], directory: Path, environment: dict[str, str] | None = None) -> _Outcome:
    with (directory / LOG_FILE).open("ab") as log:
        env = os.environ | (environment or {})
        process = subprocess.Popen(
            command, cwd=directory, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=env
        )
    received = []

    def wait_for_checkpoint(number: int, _: object) -> None:
        received.append(number)
        # A terminal has sent Ctrl-C to the run already.
        if number != signal.SIGINT:
            os.kill(process.pid, number)

    previous = {each: signal.signal(each, wait_for_checkpoint) for each in (signal.SIGINT, signal.SIGTERM)}
    try:
        _, status, usage = os.wait4(process.pid, 0)
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
    process.returncode = os.waitstatus_to_exitcode(status)
    if received:
        raise KeyboardInterrupt
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return _Outcome(process.returncode, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6)
