"""The two formats and their version. Values are read only when asked for, without yt."""

from __future__ import annotations

import functools
import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from amrex_gpp.inputs import InputError
from amrex_gpp.snapshots.snapshot import Block, Snapshot

FORMAT_VERSION = 2
# Version 2 only adds particles. A file that has none keeps this one, so that earlier releases open it.
VERSION_WITHOUT_PARTICLES = 1
METADATA_FILE = "amrex_gpp.json"
_BOX = re.compile(r"\(\((\d+),(\d+),(\d+)\) \((\d+),(\d+),(\d+)\)")
_PLACE = re.compile(r"FabOnDisk: (\S+) (\d+)")


def _check_version(found: dict[str, Any], path: object) -> dict[str, Any]:
    if found["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {found['format_version']}, and this amrex-gpp reads up to "
            f"{FORMAT_VERSION}. Install amrex-gpp {found['amrex_gpp_version']} or later."
        )
    return found


def box_group(level: int, box: int) -> str:
    """Where an HDF5 snapshot keeps a box's variables."""
    return f"/level_{level}/box_{box:05d}"


def plotfile_metadata(path: Path) -> dict[str, Any]:
    try:
        return _check_version(json.loads((path / METADATA_FILE).read_text(encoding="utf-8")), path)
    except (json.JSONDecodeError, UnicodeError) as error:
        raise InputError(
            f"{path / METADATA_FILE} is damaged ({error}). Copy or write {path} again."
        ) from None


def is_plotfile(path: Path) -> bool:
    return (path / METADATA_FILE).is_file()


def is_hdf5_snapshot(path: Path) -> bool:
    if not path.is_file():
        return False
    import h5py

    if not h5py.is_hdf5(path):
        return False
    try:
        with h5py.File(path, locking=False) as file:
            return str(file.attrs.get("format")) == "amrex-gpp"
    except OSError as error:
        if "truncated file" not in str(error):
            raise
        raise InputError(f"{path} is cut short. Copy or write it again.") from error


def read_plotfile(path: Path) -> Snapshot:
    metadata = plotfile_metadata(path)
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
            return file[box_group(level, box)][name][slices[::-1]].T

    with h5py.File(path, locking=False) as file:
        metadata = _check_version(json.loads(file["metadata"][()]), path)
        variables = list(file[box_group(0, 0)])
        boxes = [file[f"level_{level}/boxes"][()] for level in range(metadata["finest_level"] + 1)]
    levels = [
        [Block(box[:3], box[3:], functools.partial(read, level, index)) for index, box in enumerate(each)]
        for level, each in enumerate(boxes)
    ]
    return Snapshot(path, metadata, variables, lambda: levels, cell_centred=False)
