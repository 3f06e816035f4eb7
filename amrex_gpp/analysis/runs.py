"""A run's plotfiles, HDF5 snapshots and time series. Values are read only when asked for, without yt."""

from __future__ import annotations

import csv
import functools
import json
import math
import re
from pathlib import Path

import numpy as np

from amrex_gpp.analysis.snapshot import Block, Snapshot
from amrex_gpp.inputs import InputError
from amrex_gpp.output.plot_metadata import METADATA_FILE, check_version

_HIDDEN_OR_SET_ASIDE = re.compile(r"^\.|\.old\.\d+$")
_DIAGNOSTICS = "diagnostics.csv"
_BOX = re.compile(r"\(\((\d+),(\d+),(\d+)\) \((\d+),(\d+),(\d+)\)")
_PLACE = re.compile(r"FabOnDisk: (\S+) (\d+)")


def load(path: str | Path = ".", time: float | None = None) -> Snapshot:
    """A plotfile or HDF5 snapshot; or, from a run's directory, the last one or the one nearest to `time`."""
    series = load_series(path)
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
    """The columns of a run's time series, from its directory or from the file itself."""
    path = Path(path)
    if path.is_dir():
        renamed = [] if (path / _DIAGNOSTICS).exists() else _snapshots_in(path)
        path /= renamed[-1].metadata["parameters"]["diag.file"] if renamed else _DIAGNOSTICS
    columns = _read_table(path) if path.is_file() else {}
    if not len(columns.get("time", ())):
        raise InputError(f"{path} holds no time series. Name a run's directory or its diag.file.")
    return columns


def _read_table(path: Path) -> dict[str, np.ndarray]:
    # What follows the last newline is a row that is still being written.
    names, *rows = list(csv.reader(path.read_text(encoding="utf-8").split("\n")[:-1])) or [[]]
    try:
        table = [[float(item) if item else math.nan for item in row] for row in rows if row]
        return dict(zip(names, np.array(table).reshape(len(table), len(names)).T, strict=True))
    except ValueError as error:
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


def is_plotfile(path: Path) -> bool:
    return (path / METADATA_FILE).is_file()


def is_hdf5_snapshot(path: Path) -> bool:
    if not path.is_file():
        return False
    import h5py

    if not h5py.is_hdf5(path):
        return False
    with h5py.File(path, locking=False) as file:
        return str(file.attrs.get("format")) == "amrex-gpp"


def read_plotfile(path: Path) -> Snapshot:
    metadata = check_version(json.loads((path / METADATA_FILE).read_text(encoding="utf-8")), path)
    _, count, *rest = (path / "Header").read_text(encoding="utf-8").splitlines()
    variables = rest[: int(count)]

    def read(file: Path, offset: int, size: np.ndarray, name: str, slices: tuple[slice, ...]) -> np.ndarray:
        with file.open("rb") as stream:
            stream.seek(offset)
            start = offset + len(stream.readline())
        if file.stat().st_size < start + 8 * len(variables) * size.prod():
            raise InputError(f"{file} is cut short. Copy or write {path} again.")
        fab = np.memmap(file, "<f8", "r", start, (len(variables), *size[::-1]))
        return np.asarray(fab[variables.index(name)].T[slices])

    def read_level(folder: Path) -> list[Block]:
        text = (folder / "Cell_H").read_text()
        corners = np.array(_BOX.findall(text), dtype=int).reshape(-1, 2, 3)
        return [
            Block(lo, hi + 1, functools.partial(read, folder / file, int(offset), hi + 1 - lo))
            for (lo, hi), (file, offset) in zip(corners, _PLACE.findall(text), strict=True)
        ]

    folders = [path / f"Level_{level}" for level in range(metadata["finest_level"] + 1)]
    return Snapshot(path, metadata, variables, lambda: list(map(read_level, folders)), cell_centred=True)


def read_hdf5(path: Path) -> Snapshot:
    import h5py

    def read(level: int, box: int, name: str, slices: tuple[slice, ...]) -> np.ndarray:
        with h5py.File(path, locking=False) as file:
            return file[f"level_{level}/box_{box:05d}/{name}"][slices[::-1]].T

    with h5py.File(path, locking=False) as file:
        metadata = check_version(json.loads(file["metadata"][()]), path)
        variables = list(file["level_0/box_00000"])
        boxes = [file[f"level_{level}/boxes"][()] for level in range(metadata["finest_level"] + 1)]
    levels = [
        [Block(box[:3], box[3:], functools.partial(read, level, index)) for index, box in enumerate(each)]
        for level, each in enumerate(boxes)
    ]
    return Snapshot(path, metadata, variables, lambda: levels, cell_centred=False)
