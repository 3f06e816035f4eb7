"""How the two formats store a species of particles, and reading one back in the order of its ids."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from amrex_gpp.inputs import InputError

# The shape of one particle's entry, and its type.
COLUMNS: dict[str, tuple[tuple[int, ...], str]] = {
    "id": ((), "<i8"),
    "position": ((3,), "<f8"),
    "velocity": ((3,), "<f8"),
    "mass": ((), "<f8"),
    "potential": ((), "<f8"),
}
# In a plotfile a box has AMReX's two integers for each particle, and then the reals of each.
# Those integers are too short for our id, which is therefore among the reals too.
INTEGERS = np.dtype([("id", "<i4"), ("cpu", "<i4")])
REALS = np.dtype([(name, "<f8", COLUMNS[name][0]) for name in (*list(COLUMNS)[1:], "id")])
# AMReX's names for the reals after the position. yt puts "particle_" before each.
REAL_NAMES = ("velocity_x", "velocity_y", "velocity_z", "mass", "potential", "index")
PLOTFILE_BYTES = INTEGERS.itemsize + REALS.itemsize


def data_file(species: Path, level: int, rank: int) -> Path:
    return species / f"Level_{level}" / f"DATA_{rank:05d}"


def group_name(species: str) -> str:
    return f"/particles/{species}"


def from_plotfile(path: Path, species: str, count: int) -> dict[str, np.ndarray]:
    rows = {name: np.empty((count, *shape), kind) for name, (shape, kind) in COLUMNS.items()}
    found = np.zeros(count, dtype=bool)
    for level, rank, number, offset in _boxes(path, species, count):
        file = data_file(path / species, level, rank)
        if not file.is_file() or file.stat().st_size < offset + number * PLOTFILE_BYTES:
            raise _damaged(file, "is missing or cut short", path)
        reals = np.fromfile(file, REALS, number, offset=offset + number * INTEGERS.itemsize)
        if not ((reals["id"] >= 0) & (reals["id"] < count)).all():
            raise _damaged(file, "is damaged", path)
        ids = reals["id"].astype(np.int64)
        found[ids] = True
        for name, values in rows.items():
            values[ids] = reals[name]
    if not found.all():
        raise _damaged(path / species, "is damaged", path)
    return rows


def _boxes(path: Path, species: str, count: int) -> list[tuple[int, ...]]:
    """The level, the file's number, the number of particles and the offset of each box that has any."""
    header = path / species / "Header"
    try:
        text = header.read_text()
        # The version, the dimensions, the reals, the integers, a flag, the count and the next id come first.
        finest, *numbers = map(int, text.split()[len(REAL_NAMES) + 7 :])
        levels = np.repeat(np.arange(finest + 1), numbers[: finest + 1])
        boxes = np.column_stack([levels, np.reshape(numbers[finest + 1 :], (-1, 3))])
    except (FileNotFoundError, ValueError) as error:
        raise _damaged(header, "is missing or cut short", path) from error
    if not text.endswith("\n") or boxes[:, 2].sum() != count:
        raise _damaged(header, "is cut short", path)
    return [tuple(box) for box in boxes.tolist() if box[2]]


def from_hdf5(path: Path, species: str, count: int) -> dict[str, np.ndarray]:
    import h5py

    try:
        with h5py.File(path, locking=False) as file:
            rows = {name: file[group_name(species)][name][()] for name in COLUMNS}
    except (OSError, KeyError) as error:
        raise _damaged(path, f"is cut short, or lacks the particles of {species}", "it") from error
    if any(len(values) != count for values in rows.values()):
        raise _damaged(path, f"does not hold the {count} particles of {species}", "it")
    return rows


def _damaged(file: Path, problem: str, whole: object) -> InputError:
    return InputError(f"{file} {problem}. Copy or write {whole} again.")
