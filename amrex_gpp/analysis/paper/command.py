"""Run the paper's problems, each in its own directory, and draw their figures. Run it again to resume."""

from __future__ import annotations

import argparse
import shlex
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from amrex_gpp.analysis.paper.launch import LOG_FILE, launch
from amrex_gpp.analysis.paper.report import draw
from amrex_gpp.analysis.paper.suite import Run, suite
from amrex_gpp.inputs import InputError


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("overrides", nargs="*", metavar="key=value", help="given to every run")
    add("--quick", action="store_true", help="small, short runs, in runs/paper-quick")
    add(
        "--only",
        action="append",
        metavar="PATTERN",
        help="runs whose names match, as in 'loss_*'; may be repeated",
    )
    add("--directory", type=Path, help="where the runs go (default: runs/paper)")
    add("--figures", type=Path, help="where the figures go (default: figures/ in that directory)")
    add("--launcher", default="", metavar="COMMAND", help="such as 'mpiexec -n 4'; the timed runs ignore it")
    action = parser.add_mutually_exclusive_group()
    action.add_argument(
        "--list", action="store_true", help="show the runs and how far they are, and run nothing"
    )
    action.add_argument("--draw", action="store_true", help="only draw, from the runs that are finished")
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
            status = (
                0
                if run.is_finished(root)
                else launch(run, root, options.overrides, shlex.split(options.launcher))
            )
        except KeyboardInterrupt:
            print(f"{_state(run, root)}. Stopped; the same command resumes.")
            return 0
        print(
            f"failed with status {status}; see {root / run.name / LOG_FILE}" if status else _state(run, root)
        )
        failed |= bool(status)
    # Parts of the suite may run side by side, and leave the drawing to one --draw.
    if options.draw or not options.only:
        print(*draw(everything, root, options.figures or root / "figures"), sep="\n")
    return int(failed)
