"""The checkpoints that share a prefix: finding them, and deleting the old ones. For one rank to call."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from pathlib import Path

from amrex_gpp.inputs import InputError
from amrex_gpp.output.checkpoint_header import Damaged, read_header
from amrex_gpp.output.files import numbered, remove, unfinished


def _on_shelf(prefix: str, finished: bool = True) -> list[Path]:
    """Highest step first."""
    sample = numbered(prefix, 0) if finished else unfinished(numbered(prefix, 0))
    before, _, after = sample.name.rpartition("00000")
    pattern = re.compile(f"{re.escape(before)}([0-9]{{5}}|[1-9][0-9]{{5,}}){re.escape(after)}")
    paths = sample.parent.iterdir() if sample.parent.is_dir() else ()
    steps = {path: int(match[1]) for path in paths if (match := pattern.fullmatch(path.name))}
    return sorted(steps, key=steps.__getitem__, reverse=True)


def newest_first(prefix: str) -> list[Path]:
    """By the time of writing, because an earlier run in this directory may have got to a higher step.

    Those whose header is damaged have no time, and come first so that they are reported.
    """
    written = {}
    for path in _on_shelf(prefix):
        try:
            header = read_header(path)
        except Damaged:
            written[path] = math.inf
        else:
            # run100005 may be step 5 of the prefix run1, and not step 100005 of run.
            if len(path.name) == len(numbered(prefix, header.state["step"]).name):
                written[path] = header.written
    return sorted(written, key=written.__getitem__, reverse=True)


def delete_unfinished(prefix: str) -> None:
    """What a killed run was writing or deleting."""
    for path in _on_shelf(prefix, finished=False):
        remove(path)


def delete_old(prefix: str, run: str, step: int, keep: int) -> None:
    """Of this run's checkpoints up to `step`, keep the last `keep`. Another run's are never touched."""
    own = []
    for path in _on_shelf(prefix):
        with suppress(Damaged, InputError, OSError):
            header = read_header(path)
            if header.run == run and header.state["step"] <= step:
                own.append(path)
    for path in own[keep:]:
        # Renamed first, so that a kill cannot leave half of it under its name.
        remove(path.rename(unfinished(path)))
