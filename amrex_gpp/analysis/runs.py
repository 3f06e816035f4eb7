"""A run's plotfiles, HDF5 snapshots and time series."""

from __future__ import annotations

import csv
import math
import re
from pathlib import Path

import numpy as np

from amrex_gpp.inputs import InputError
from amrex_gpp.snapshots.formats import is_hdf5_snapshot, is_plotfile, read_hdf5, read_plotfile
from amrex_gpp.snapshots.snapshot import Snapshot

_HIDDEN_OR_SET_ASIDE = re.compile(r"^\.|\.old\.\d+$")
_DIAGNOSTICS = "diagnostics.csv"
# A run is in physical units if its boson mass has a unit.
_MASS_WITH_UNIT = re.compile(r"^gpp\.boson_mass = .*\d [A-Za-z]", re.MULTILINE)


def load(path: str | Path = ".", time: float | None = None) -> Snapshot:
    """A plotfile or HDF5 snapshot; or, from a run's directory, the last one or the one nearest to `time`."""
    return nearest(load_series(path), time)


def nearest(series: list[Snapshot], time: float | None) -> Snapshot:
    return series[-1] if time is None else min(series, key=lambda each: abs(each.time - time))


def load_series(path: str | Path = ".") -> list[Snapshot]:
    """A run's plotfiles in order of time, or its HDF5 snapshots if it has no plotfile."""
    path = Path(path)
    if is_plotfile(path):
        return [read_plotfile(path)]
    if is_hdf5_snapshot(path):
        return [read_hdf5(path)]
    if not path.is_dir():
        raise InputError(f"{path} is not a run's directory, a plotfile or an HDF5 snapshot. Check the path.")
    if not (found := _snapshots_in(path)):
        raise InputError(
            f"{path} holds no plotfile or HDF5 snapshot. Name the directory of a run that set "
            "amr.plot_int, amr.plot_per, hdf5.int or hdf5.per."
        )
    # An earlier run in the same directory may have gone further, or reached the same times in other steps.
    table = path / found[-1].metadata["parameters"]["diag.file"]
    if table.is_file() and len(times := _read_table(table).get("time", np.empty(0))):
        written = table.stat().st_mtime
        found = [each for each in found if each.time <= times[-1] or _age(each) > written] or found
    newest = {each.time: each for each in found}
    return [newest[time] for time in sorted(newest)]


def read_diagnostics(path: str | Path = ".") -> dict[str, np.ndarray]:
    """The columns of a run's time series, from its directory, one of its outputs or the file itself."""
    path = diagnostics_path(path)
    columns = _read_table(path) if path.is_file() else {}
    if not len(columns.get("time", ())):
        raise InputError(f"{path} holds no time series. Name a run's directory or its diag.file.")
    return columns


def diagnostics_path(path: str | Path) -> Path:
    path = Path(path)
    if is_plotfile(path) or is_hdf5_snapshot(path):
        return _series_of(load(path))
    if not path.is_dir():
        return path
    outputs = [] if (path / _DIAGNOSTICS).exists() else _snapshots_in(path)
    return _series_of(outputs[-1]) if outputs else path / _DIAGNOSTICS


def _series_of(snapshot: Snapshot) -> Path:
    """Both names were given from the run's directory, so the output's prefix leads back to it."""
    keys, directory = snapshot.metadata["parameters"], snapshot.path.parent
    prefix = Path(keys["amr.plot_file" if snapshot.cell_centred else "hdf5.file"] + "0")
    for _ in () if prefix.is_absolute() else prefix.parent.parts:
        directory = directory.resolve().parent
    return directory / keys["diag.file"]


def has_physical_units(series: Path) -> bool:
    """For a time series, which does not say: from the inputs saved beside it, or else from an output."""
    if (inputs := series.with_name("resolved.inputs")).is_file():
        return bool(_MASS_WITH_UNIT.search(inputs.read_text(encoding="utf-8", errors="replace")))
    return any(each.metadata["units"] for each in _snapshots_in(series.parent)[-1:])


def _read_table(path: Path) -> dict[str, np.ndarray]:
    # What follows the last newline is a row that is still being written.
    try:
        names, *rows = list(csv.reader(path.read_text(encoding="utf-8").split("\n")[:-1])) or [[]]
        table = [[float(item) if item else math.nan for item in row] for row in rows if row]
        return dict(zip(names, np.array(table).reshape(len(table), len(names)).T, strict=True))
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path} is not a table of numbers ({error}). Name a run's diag.file.") from error


def _age(snapshot: Snapshot) -> float:
    return snapshot.path.stat().st_mtime


def _entries(directory: Path) -> list[Path]:
    try:
        return sorted(each for each in directory.iterdir() if not _HIDDEN_OR_SET_ASIDE.search(each.name))
    except (NotADirectoryError, PermissionError, FileNotFoundError):
        return []


def _snapshots_in(directory: Path) -> list[Snapshot]:
    """Oldest first. One in a subdirectory counts only if its prefix put it there: others are other runs'."""
    near = _entries(directory)
    below = [each for folder in near if not is_plotfile(folder) for each in _entries(folder)]
    for paths in (near, below):
        plotfiles = [read_plotfile(each) for each in paths if is_plotfile(each)]
        hdf5 = (read_hdf5(each) for each in paths if each.suffix == ".h5" and is_hdf5_snapshot(each))
        found = plotfiles or list(hdf5)
        if paths is below:
            key = "amr.plot_file" if plotfiles else "hdf5.file"
            homes = {each: Path(each.metadata["parameters"][key]).parent.name for each in found}
            found = [each for each in found if homes[each] == each.path.parent.name]
        if found:
            return sorted(found, key=_age)
    return []
