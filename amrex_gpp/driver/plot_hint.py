"""The command that draws what a run wrote."""

from __future__ import annotations

import os
import shlex
from collections.abc import Mapping
from pathlib import Path

from amrex_gpp.snapshots.formats import is_plotfile, read_plotfile
from amrex_gpp.state import RunState


def plot_command(state: RunState, newest: Mapping[str, Path]) -> str:
    """`newest` has the last path of each kind of output."""
    # A callback may have moved a file away.
    files = [newest[kind] for kind in ("plotfile", "snapshot") if kind in newest and newest[kind].exists()]
    if state.survey.peak_density > 0:
        # In a cosmological box the middle plane would miss the halos.
        kind = "projection" if state.equation.expansion else "slice"
        files = [each for each in files if _has_density(each)]
    else:
        kind, files = "particles", files if state.settings["particles.species"] else []
    if files:
        target = files[0].parent if _stands_alone(files[0]) else files[0]
    else:
        kind, series = "diagnostics", Path(state.settings["diag.file"])
        target = series.parent if series.name == "diagnostics.csv" else series
    word = os.path.join(".", target) if str(target).startswith("-") else str(target)
    return shlex.join(["amrex-gpp-plot", kind, *[word] * (word != ".")])


def _has_density(path: Path) -> bool:
    return not is_plotfile(path) or read_plotfile(path).holds("density")


def _stands_alone(path: Path) -> bool:
    """Whether its directory has no output of another name, which the command might take instead."""

    def prefix(each: Path) -> tuple[str, str]:
        return each.stem.rstrip("0123456789"), each.suffix

    rivals = (
        each for each in path.parent.iterdir() if is_plotfile(each) or each.suffix == path.suffix == ".h5"
    )
    try:
        return all(prefix(each) == prefix(path) for each in rivals if ".old." not in each.name)
    except OSError:
        return False
