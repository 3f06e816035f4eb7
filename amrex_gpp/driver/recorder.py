"""Writing each kind of output at most once a step."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator
from pathlib import Path

from amrex_gpp.diagnostics.row import series_row
from amrex_gpp.driver.claims import in_turn
from amrex_gpp.driver.schedule import FILES, OUTPUTS, scheduled
from amrex_gpp.driver.start import Start
from amrex_gpp.inputs import Settings
from amrex_gpp.output.checkpoint_shelf import delete_old, delete_unfinished
from amrex_gpp.output.checkpoint_writer import write_checkpoint
from amrex_gpp.output.files import publishing, writing
from amrex_gpp.output.series import Series
from amrex_gpp.parallel.ranks import world

_RESOLVED_INPUTS = "resolved.inputs"


def _series_path(settings: Settings, key: str) -> Path:
    """What has the name is going to be renamed, which must not happen to a device or a directory."""
    path = Path(settings[key])
    special = os.path.exists(path) and not os.path.isfile(path)
    if world().broadcast(special or path.absolute().parent == Path("/dev")):
        cure = "Name one; diag.int = 0 keeps it to two rows."
        raise settings.error(key, f"{path} is not a regular file", cure)
    return path


class Recorder:
    """Every method is collective."""

    def __init__(self, start: Start) -> None:
        self._state, self._run = start.state, start.run
        self._settings = settings = start.state.settings
        marks = start.checkpoint.header.series if start.checkpoint else {}
        kinds = [kind for kind in scheduled(settings) if kind not in FILES]
        self._series = {k: Series(_series_path(settings, OUTPUTS[k].key), marks.get(k)) for k in kinds}
        self._last_step: dict[str, int] = {}
        if start.checkpoint:
            there = world().broadcast([kind for kind in FILES if os.path.exists(self._path(kind))])
            self._last_step = dict.fromkeys(there, start.state.step)
            # One of that name may be another run's, or damaged.
            if os.path.abspath(start.checkpoint.path) != os.path.abspath(self._path("checkpoint")):
                self._last_step.pop("checkpoint", None)

    def _path(self, kind: str) -> Path:
        return OUTPUTS[kind].path(self._settings, self._state.step)

    def open(self) -> None:
        """Save the inputs, and find the place in each series where this run goes on."""
        with in_turn(path := self._series["diagnostics"].path.parent / _RESOLVED_INPUTS):
            self._save_inputs(path)
        for kind, series in self._series.items():
            key = OUTPUTS[kind].key
            lost = series.mark and not series.resume(series_row(self._state, kind))
            if lost and os.path.exists(series.path):
                problem = f"{series.path} is not this run's series so far, or its columns have changed"
                self._state.warnings.append(self._settings.describe(key, problem, "It is set aside."))

    def _save_inputs(self, path: Path) -> None:
        text = self._settings.to_text().encode(errors="surrogateescape")
        with writing(path):
            saved = world().rank == 0 and path.is_file() and path.read_bytes() == text
        if not world().broadcast(saved):
            with publishing(path, directory=False) as temporary:
                if world().rank == 0:
                    temporary.write_bytes(text)

    def write(self, kinds: Collection[str]) -> Iterator[tuple[str, Path]]:
        """Write these kinds, and the first row of a series that has none. Yields each once it is whole."""
        state, stopwatch = self._state, self._state.stopwatch
        for kind, series in self._series.items():
            if not series.mark or ("diagnostics" in kinds and series.mark.step != state.step):
                stopwatch.restart()
                series.append(series_row(state, kind))
                stopwatch.lap("diagnostics")
                yield kind, series.path
        for kind in FILES:
            if kind in kinds and self._last_step.get(kind) != state.step:
                stopwatch.restart()
                # A request, such as a scheduler's signal, may reach several runs that never claimed the name.
                with in_turn(OUTPUTS[kind].path(self._settings, 0)):
                    self._write_file(kind, path := self._path(kind))
                self._last_step[kind] = state.step
                stopwatch.lap(f"{kind}s")
                yield kind, path

    def _write_file(self, kind: str, path: Path) -> None:
        if kind == "plotfile":
            from amrex_gpp.output.plotfile import write_plotfile

            write_plotfile(self._state, path)
        elif kind == "snapshot":
            from amrex_gpp.output.hdf5 import write_hdf5

            write_hdf5(self._state, path)
        else:
            self._write_checkpoint(path)

    def _write_checkpoint(self, path: Path) -> None:
        prefix, keep = self._settings["amr.check_file"], self._settings["amr.check_keep"]
        with writing(path):
            if world().rank == 0:
                delete_unfinished(prefix)
        for series in self._series.values():
            series.flush_to_disk()
        marks = {kind: series.mark for kind, series in self._series.items() if series.mark}
        write_checkpoint(self._state, path, self._run, marks)
        with writing(path):
            if keep and world().rank == 0:
                delete_old(prefix, self._run, self._state.step, keep)
