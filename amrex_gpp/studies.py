"""Running a shipped inputs file for a script that studies it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import chdir
from pathlib import Path

from amrex_gpp.cli import main
from amrex_gpp.inputs import InputError


def run_example(name: str, overrides: Sequence[str], directory: Path) -> Path:
    """Run a shipped inputs file in a directory of its own, unless it has finished there with these keys."""
    directory.mkdir(parents=True, exist_ok=True)
    mark, keys = directory / "finished", "\n".join(overrides)
    if not (mark.exists() and mark.read_text() == keys):
        with chdir(directory):
            status = main(["--example", name, *overrides])
        # A run that is stopped early leaves a checkpoint.
        if status or any(directory.glob("chk*")):
            raise InputError(f"the run in {directory} did not finish. Remove that directory, and try again.")
        mark.write_text(keys)
    return directory
