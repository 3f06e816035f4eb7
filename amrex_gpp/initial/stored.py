"""A stored array whose faults become errors that name its key."""

from __future__ import annotations

import errno
import math
import tokenize
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from amrex_gpp.initial.array_files import DatasetError, Planes, combined, read_window, transposed
from amrex_gpp.initial.contract import MissingSource, Setup
from amrex_gpp.initial.limits import NOTABLE_SHARE, steady_slope
from amrex_gpp.inputs import InputError

# What NumPy's header parser, zipfile and h5py raise on a damaged file.
DAMAGE = (
    OSError,
    ValueError,
    EOFError,
    KeyError,
    RuntimeError,
    SyntaxError,
    TypeError,
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
)
_SLAB_POINTS = 1 << 20
_MOST_ALIASED = 0.05

Source = Callable[[], AbstractContextManager[Planes]]


@contextmanager
def reading(setup: Setup, path: str | Path, wanted: str) -> Iterator[None]:
    """Turn a file's faults into errors of the key `path`. `wanted` says what kind of file it should be."""
    try:
        yield
    except InputError:
        raise
    except MissingSource as fault:
        cure = f"restore what is missing, with the other files beside {Path(path).name}"
        raise setup.error("path", f"{path} is not whole: {fault}", cure) from None
    except DAMAGE as fault:
        cure = f"give the path of a whole {wanted}"
        if getattr(fault, "errno", None) == errno.EMFILE:
            cure = "raise `ulimit -n` above the number of its source files"
        raise setup.error("path", f"cannot read {path}: {fault}", cure) from None


@dataclass(frozen=True)
class Stored:
    """`option` is the key that chooses the array, and `name` what messages call it."""

    setup: Setup
    path: str | Path
    source: Source
    option: str = "path"
    name: str | None = None
    is_reversed: bool = False

    @contextmanager
    def open(self) -> Iterator[Planes]:
        with reading(self.setup, self.path, ".npy, .npz or HDF5 file"):
            try:
                with self.source() as array:
                    yield transposed(array) if self.is_reversed else array
            except DatasetError as problem:
                raise self.setup.error(self.option, f"{self.path}: {problem}", "name one of them") from None

    def check(self, real: bool, signed: bool = True, cure: str = "") -> None:
        """`cure` is for a value that cannot be right."""
        with self.open() as array:
            if array.dtype.hasobject:
                raise self.refuse("holds Python objects, which are never unpickled", "save plain numbers")
            if array.dtype.kind not in ("iuf" if real else "iufc"):
                raise self.refuse(
                    f"has the type {array.dtype}", f"save {'real' if real else 'real or complex'} numbers"
                )
            if len(array.shape) != 3 or min(array.shape) < 2:
                raise self.refuse(f"has the shape {array.shape}", "give one value a cell, as [x, y, z]")
            for index in range(array.shape[array.axis]):
                self.setup._progress(f"checking {Path(self.path).name}")
                plane = array.plane(index)
                good = np.isfinite(plane) if signed else np.isfinite(plane) & (plane >= 0)
                if not good.all():
                    place = np.argwhere(~good)[0]
                    value, where = plane[tuple(place)], np.insert(place, array.axis, index).tolist()
                    cure = cure or "make every value finite" + ("" if signed else " and not negative")
                    raise self.refuse(f"has {'NaN' if np.isnan(value) else value} at {where}", cure)

    def refuse(self, problem: str, cure: str) -> InputError:
        name = f"'{self.name}' " if self.name else ""
        return self.setup.error("path", f"the array {name}in {self.path} {problem}", cure)


def joined(function: Callable[..., np.ndarray], parts: Sequence[Stored]) -> Source:
    """A function of arrays, which must have one shape."""

    @contextmanager
    def source() -> Iterator[Planes]:
        with ExitStack() as files:
            arrays = [files.enter_context(part.open()) for part in parts]
            for part, array in zip(parts, arrays, strict=True):
                if array.shape != arrays[0].shape:
                    raise part.refuse(
                        f"has the shape {array.shape}, and '{parts[0].name}' {arrays[0].shape}",
                        "give both the same",
                    )
            yield combined(function, arrays)

    return source


def check_unwrapped_phase(setup: Setup, density: Stored, phase: Stored, sides: np.ndarray) -> None:
    """A phase that turns by π or more a cell looks like a slower flow once it is inside exp(iS)."""
    inside = (slice(1, -1),) * 3
    mass, aliased, fastest = 0.0, np.zeros(3), np.zeros(3)
    with density.open() as densities, phase.open() as phases:
        shape, slow, boost = densities.shape, densities.axis, setup.boost * sides / densities.shape
        planes, window = max(4, _SLAB_POINTS * shape[slow] // math.prod(shape)), [np.arange(n) for n in shape]
        for start in range(0, shape[slow] - 2, planes):
            window[slow] = np.arange(start, min(start + planes + 2, shape[slow]))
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
        cure = f"check that it is in radians, or store it on a grid {finer:g} times as fine"
        if aliased[axis] > _MOST_ALIASED * mass:
            raise setup.error("path", problem, cure)
        setup.warn("path", problem, cure)
