"""The `file` and `density_phase` initial states.

Their arrays are in .npy, .npz and HDF5 files, and are read a plane at a time and never unpickled.
"""

from __future__ import annotations

import errno
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from amrex_gpp.initial.contract import MissingSource, Setup, Shape
from amrex_gpp.initial.limits import NOTABLE_SHARE, steady_slope
from amrex_gpp.inputs import InputError, register_initial_state

# What NumPy's header parser, zipfile and h5py raise on a damaged file.
_DAMAGE = (OSError, ValueError, EOFError, KeyError, RuntimeError, SyntaxError, TypeError)
_DAMAGE_IN_FORMAT = (zipfile.BadZipFile, zlib.error, tokenize.TokenError)
_SLAB_POINTS = 1 << 20
_MOST_ALIASED = 0.05


@register_initial_state("file")
def file(setup: Setup, *, path: str | Path, dataset: str | None = None) -> Shape:
    """Ψ[x, y, z] on the root's vertices."""
    psi = _RootArray(setup, path, "dataset", dataset)
    psi.check(real=False)
    return Shape(psi.read, root_only=True, costly=True)


@register_initial_state("density_phase")
def density_phase(
    setup: Setup, *, path: str | Path, density_dataset: str = "density", phase_dataset: str = "phase"
) -> Shape:
    """Ψ = √ρ exp(iS), from ρ[x, y, z] and S[x, y, z] on the root's vertices."""
    density = _RootArray(setup, path, "density_dataset", density_dataset)
    phase = _RootArray(setup, path, "phase_dataset", phase_dataset)
    with density.open() as array, open(path, "rb") as stream:
        if isinstance(array, NpyPlanes) and stream.read(2) != b"PK":
            raise setup.error("path", f"{path} holds one array, and two are needed", "use .npz or HDF5")
    density.check(real=True, signed=False)
    phase.check(real=True, may_vanish=True)
    _check_unwrapped_phase(setup, density, phase)
    return Shape(
        lambda *at: np.sqrt(density.read(*at)) * np.exp(1j * phase.read(*at)), root_only=True, costly=True
    )


def _check_unwrapped_phase(setup: Setup, density: _RootArray, phase: _RootArray) -> None:
    """A phase that turns by π or more a cell looks like a slower flow once it is inside exp(iS)."""
    (nx, ny, nz), boost = setup.domain.n_cell, setup.boost * setup.domain.spacing(0)
    planes, inside = max(4, _SLAB_POINTS // (ny * nz)), (slice(1, -1),) * 3
    mass, aliased, fastest = 0.0, np.zeros(3), np.zeros(3)
    with density.open() as densities, phase.open() as phases:
        for start in range(0, nx - 2, planes):
            window = [np.arange(start, min(start + planes + 2, nx)), np.arange(ny), np.arange(nz)]
            weight, angle = read_window(densities, window)[inside], read_window(phases, window)
            mass += weight.sum()
            for axis in range(3):
                below, above = ((*inside[:axis], part, *inside[axis + 1 :]) for part in np.s_[:-2, 2:])
                slope = steady_slope(angle[inside] - angle[below], angle[above] - angle[inside])
                turn = np.abs(slope + boost[axis])
                lost = (turn >= np.pi) & (slope != 0)
                aliased[axis] += weight[lost].sum()
                fastest[axis] += weight[lost] @ turn[lost]
    axis = int(aliased.argmax())
    if aliased[axis] > NOTABLE_SHARE * mass:
        turn = fastest[axis] / aliased[axis]
        problem = (
            f"the grid cannot carry the flow: for {100 * aliased[axis] / mass:.3g} % of the mass the phase"
            f"{', with the velocity,' if boost[axis] else ''} turns by π or more a cell along {'xyz'[axis]}, "
            f"{turn:.3g} rad on average"
        )
        finer = np.ceil(2 * turn / np.pi)
        cure = f"check that it is in radians, or store it on a root {finer:g} times as fine"
        if aliased[axis] > _MOST_ALIASED * mass:
            raise setup.error("path", problem, cure)
        setup.warn("path", problem, cure)


class _RootArray:
    """A stored array of the root's shape, moved so that the box's centre lands on the object's."""

    def __init__(self, setup: Setup, path: str | Path, option: str, name: str | None) -> None:
        self._setup, self._path, self._option, self._name = setup, path, option, name
        domain = setup.domain
        shift = (setup.center - domain.center) / domain.spacing(0)
        if np.abs(shift - (np.rint(shift) if domain.periodic else 0)).max() > 1e-6:
            problem = "a stored field can only be moved by whole root cells, in a periodic box"
            raise setup.error("center", problem, "leave it out, or put it whole cells from the box's centre")

    @contextmanager
    def open(self) -> Iterator[NpyPlanes | Hdf5Planes]:
        try:
            with open_array(self._path, self._name) as array:
                yield array
        except InputError:
            raise
        except DatasetError as problem:
            raise self._setup.error(self._option, f"{self._path}: {problem}", "name one of them") from None
        except MissingSource as problem:
            cure = f"restore what is missing, with the other files beside {Path(self._path).name}"
            raise self._setup.error("path", f"{self._path} is not whole: {problem}", cure) from None
        except _DAMAGE + _DAMAGE_IN_FORMAT as problem:
            cure = "give the path of a whole .npy, .npz or HDF5 file"
            if getattr(problem, "errno", None) == errno.EMFILE:
                cure = "raise `ulimit -n` above the number of its source files"
            raise self._setup.error("path", f"cannot read {self._path}: {problem}", cure) from None

    def check(self, real: bool, signed: bool = True, may_vanish: bool = False) -> None:
        n_cell = tuple(self._setup.domain.n_cell)
        with self.open() as array:
            if array.dtype.hasobject:
                raise self._refuse("holds Python objects, which are never unpickled", "save plain numbers")
            if array.dtype.kind not in ("iuf" if real else "iufc"):
                cure = f"save {'real' if real else 'real or complex'} numbers"
                raise self._refuse(f"has the type {array.dtype}", cure)
            if array.shape != n_cell:
                reverse = array.shape == n_cell[::-1]
                cure = "transpose it to [x, y, z]" if reverse else "give one value a root cell, as [x, y, z]"
                raise self._refuse(f"has the shape {array.shape}, and amr.n_cell is {n_cell}", cure)
            for index in range(n_cell[array.axis]):
                plane = array.plane(index)
                may_vanish = may_vanish or bool(plane.any())
                good = np.isfinite(plane) if signed else np.isfinite(plane) & (plane >= 0)
                if not good.all():
                    place = np.argwhere(~good)[0]
                    value = plane[tuple(place)]
                    problem = "NaN" if np.isnan(value) else value
                    cure = "make every value finite" + ("" if signed else " and not negative")
                    where = np.insert(place, array.axis, index).tolist()
                    raise self._refuse(f"has {problem} at {where}", cure)
        if not may_vanish:
            self._setup.warn("path", f"the array in {self._path} is 0 everywhere", "check how it was written")

    def read(self, *offsets: np.ndarray) -> np.ndarray:
        domain = self._setup.domain
        indices = [
            np.rint(offset.ravel() / spacing + n / 2).astype(int) % n
            for offset, spacing, n in zip(offsets, domain.spacing(0), domain.n_cell, strict=True)
        ]
        with self.open() as array:
            return read_window(array, indices)

    def _refuse(self, problem: str, cure: str) -> InputError:
        name = "" if self._option == "dataset" else f"'{self._name}' "
        return self._setup.error("path", f"the array {name}in {self._path} {problem}", cure)


class DatasetError(ValueError):
    """The file is sound, but does not hold the array that was named."""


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
def open_array(path: str | Path, name: str | None) -> Iterator[NpyPlanes | Hdf5Planes]:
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


def read_window(array: NpyPlanes | Hdf5Planes, indices: list[np.ndarray]) -> np.ndarray:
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
        raise DatasetError(f"its arrays are [{', '.join(names[:20])}], and {wanted}")
    return name
