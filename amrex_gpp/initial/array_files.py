"""Arrays in .npy, .npz, HDF5 and raw files. They are read a plane at a time, and never unpickled."""

from __future__ import annotations

import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Protocol

import numpy as np
from numpy.lib import format as npy


class Planes(Protocol):
    """An array [x, y, z] whose planes across `axis` are quick to read."""

    shape: tuple[int, ...]
    dtype: np.dtype
    axis: int

    def plane(self, index: int) -> np.ndarray: ...


@dataclass
class Derived:
    shape: tuple[int, ...]
    dtype: np.dtype
    axis: int
    read: Callable[[int], np.ndarray]

    def plane(self, index: int) -> np.ndarray:
        return self.read(index)


def transposed(array: Planes) -> Planes:
    return Derived(array.shape[::-1], array.dtype, 2 - array.axis, lambda index: array.plane(index).T)


def trimmed(array: Planes, ghosts: int) -> Planes:
    inside, shape = slice(ghosts, -ghosts or None), tuple(n - 2 * ghosts for n in array.shape)
    return Derived(shape, array.dtype, array.axis, lambda index: array.plane(index + ghosts)[inside, inside])


def combined(function: Callable[..., np.ndarray], arrays: Sequence[Planes]) -> Planes:
    """A function of arrays of one shape, in double precision. One in another memory order is read whole."""
    first, readers = arrays[0], []
    for each in arrays:
        whole = None if each.axis == first.axis else read_window(each, [np.arange(n) for n in each.shape])
        readers.append(each.plane if whole is None else np.moveaxis(whole, first.axis, 0).__getitem__)

    def read(index: int) -> np.ndarray:
        planes = (reader(index) for reader in readers)
        return function(*(plane.astype(complex if plane.dtype.kind == "c" else float) for plane in planes))

    return Derived(first.shape, read(0).dtype, first.axis, read)


class DatasetError(ValueError):
    """The file is sound, but does not hold the array that was named. `names` are those that it holds."""

    def __init__(self, problem: str, names: list[str]) -> None:
        super().__init__(problem)
        self.names = names


class NpyPlanes:
    """An array in NumPy's format, on any seekable stream. `axis` is the one whose planes are contiguous."""

    def __init__(self, stream: IO[bytes]) -> None:
        version = npy.read_magic(stream)[0]
        read_header = npy.read_array_header_1_0 if version == 1 else npy.read_array_header_2_0
        self.shape, fortran_order, self.dtype = read_header(stream)
        self.axis = 2 if fortran_order else 0
        self._stream, self._start = stream, stream.tell()

    def plane(self, index: int) -> np.ndarray:
        shape = np.delete(self.shape, self.axis)
        size = int(shape.prod()) * self.dtype.itemsize
        self._stream.seek(self._start + index * size)
        data = self._stream.read(size)
        if len(data) < size:
            raise ValueError("the file ends before its array does")
        return np.frombuffer(data, self.dtype).reshape(shape, order="F" if self.axis else "C")


class Hdf5Planes:
    axis = 0

    def __init__(self, dataset: Any) -> None:
        self.shape, self.dtype, self._dataset = dataset.shape, dataset.dtype, dataset

    def plane(self, index: int) -> np.ndarray:
        return self._dataset[index]


@contextmanager
def open_array(path: str | Path, name: str | None) -> Iterator[Planes]:
    """The format is told from the content. `name` may be None where the file holds one array."""
    with ExitStack() as files:
        stream = files.enter_context(open(path, "rb"))
        magic = stream.read(len(npy.MAGIC_PREFIX))
        stream.seek(0)
        if magic == npy.MAGIC_PREFIX:
            yield NpyPlanes(stream)
        elif magic.startswith(b"PK"):
            archive = files.enter_context(zipfile.ZipFile(stream))
            names = [member[:-4] for member in archive.namelist() if member.endswith(".npy")]
            yield NpyPlanes(files.enter_context(archive.open(_choose(name, names) + ".npy")))
        else:
            import h5py

            from amrex_gpp.initial.hdf5_sources import Hdf5File

            if not h5py.is_hdf5(path):
                raise ValueError("it is not a .npy, .npz or HDF5 file")
            file = Hdf5File(path, files)
            if name is None or not file.holds(name):
                name = _choose(name, file.names())
            yield Hdf5Planes(file.whole_dataset(name))


def read_window(array: Planes, indices: list[np.ndarray]) -> np.ndarray:
    """array[ix_(*indices)], in double precision."""
    values = np.empty(tuple(map(len, indices)), dtype=complex if array.dtype.kind == "c" else float)
    planes = np.moveaxis(values, array.axis, 0)
    within = np.ix_(*(index for d, index in enumerate(indices) if d != array.axis))
    for place in np.argsort(indices[array.axis]):
        planes[place] = array.plane(int(indices[array.axis][place]))[within]
    return values


def _choose(name: str | None, names: list[str]) -> str:
    if name is None and len(names) == 1:
        return names[0]
    if name is None or name not in names:
        wanted = "none is named" if name is None else f"'{name}' is not one of them"
        raise DatasetError(f"its arrays are [{', '.join(names[:20])}], and {wanted}", names)
    return name
