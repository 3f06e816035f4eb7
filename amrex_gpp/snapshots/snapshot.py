"""One plotfile or HDF5 file, as a function of position."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from amrex_gpp.inputs import InputError
from amrex_gpp.mesh.lagrange import lagrange_weights
from amrex_gpp.mesh.walls import WALL_POINTS, cubic, extended, far_field
from amrex_gpp.snapshots import particle_files

# A position this close to a point of the mesh, in cells, is on it.
_ON_POINT = 1e-9


@dataclass(frozen=True)
class Block:
    """The points lo ≤ index < end of one level. read(name, slices) gives some of them, indexed [x, y, z]."""

    lo: np.ndarray
    end: np.ndarray
    read: Callable[[str, tuple[slice, ...]], np.ndarray]

    def whole(self, name: str) -> np.ndarray:
        return self.read(name, tuple(slice(0, n) for n in self.end - self.lo))


class Snapshot:
    """One plotfile or HDF5 snapshot, as `load` returns it. Values are read only when they are asked for.

    - `path`, `time` and `step` say which output it is.
    - `variables` and `species` are the names of what it holds.
    - `lo`, `hi`, `extent`, `center` and `periodic` describe the box.
    - `finest_level` is the number of the finest level, where the root is 0.
    - `cell_centred` is true of a plotfile. An HDF5 snapshot's values are on the vertices.
    - `metadata` is all that the file says of its run, with the keys under `"parameters"`.
    """

    def __init__(
        self,
        path: Path,
        metadata: Mapping[str, Any],
        variables: Sequence[str],
        read_levels: Callable[[], list[list[Block]]],
        cell_centred: bool,
    ) -> None:
        self.path, self.metadata, self.variables = path, metadata, tuple(variables)
        self.cell_centred, self._read_levels = cell_centred, read_levels
        self.species: tuple[str, ...] = tuple(metadata.get("species", ()))
        self.time: float = metadata["time"]
        self.step: int = metadata["step"]
        self.periodic: bool = metadata["periodic"]
        self.finest_level: int = metadata["finest_level"]
        self.lo, self.hi = np.array(metadata["prob_lo"]), np.array(metadata["prob_hi"])
        self.extent, self.center = self.hi - self.lo, 0.5 * (self.lo + self.hi)

    def __repr__(self) -> str:
        return f"Snapshot({str(self.path)!r}, time={self.time:g})"

    @cached_property
    def _levels(self) -> list[list[Block]]:
        return self._read_levels()

    @cached_property
    def _corners(self) -> list[np.ndarray]:
        """For each level, its boxes' first points and ends, indexed [box, low or high, axis]."""
        return [np.array([(each.lo, each.end) for each in blocks]) for blocks in self._levels]

    def blocks(self, level: int) -> list[Block]:
        """A level's stored boxes, each with its first index `lo`, its `end` and its values `whole(name)`."""
        return self._levels[level] if level <= self.finest_level else []

    def _shape(self, level: int) -> np.ndarray:
        return np.array(self.metadata["n_cell"]) << level

    def spacing(self, level: int) -> np.ndarray:
        """The size of a level's cells along each axis."""
        return self.extent / self._shape(level)

    def separation(self, to: np.ndarray, start: np.ndarray) -> np.ndarray:
        """The vector from `start` to `to`, or in a periodic box to its nearest image."""
        offset = to - start
        return offset - self.extent * np.rint(offset / self.extent) * self.periodic

    def boxes(self, level: int) -> np.ndarray:
        """The positions of the corners of a level's boxes, indexed [box, low or high, axis]."""
        return self.lo + self.spacing(level) * self._corners[level]

    def coordinates(self, level: int = 0) -> list[np.ndarray]:
        """The x, y and z of a level's points, over the whole box."""
        offset = 0.5 * self.cell_centred
        axes = zip(self.lo, self.spacing(level), self._shape(level), strict=True)
        return [lo + h * (np.arange(n) + offset) for lo, h, n in axes]

    def uniform(self, name: str, level: int = 0) -> np.ndarray:
        """A variable at `coordinates(level)`, indexed [x, y, z]: as stored, or else from coarser levels."""
        if level < 0:
            raise InputError(f"level is {level}. Use a whole number from 0 up.")
        return self.at_points(name, level, [np.arange(n) for n in self._shape(level)])

    def sample(self, name: str, x: ArrayLike, y: ArrayLike, z: ArrayLike, nodes: int = 8) -> np.ndarray:
        """A variable on the grid x × y × z, from the finest level at each place; NaN outside an isolated box.

        It is interpolated by the polynomial through `nodes` points along each axis. "psi" is complex.
        """
        axes = [np.atleast_1d(np.asarray(each, dtype=float)) for each in (x, y, z)]
        result: np.ndarray = np.full([len(each) for each in axes], np.nan, dtype=self._type(name))
        missing = np.ones(result.shape, dtype=bool)
        for level in reversed(range(self.finest_level + 1)):
            cells = [(axes[d] - self.lo[d]) / self.spacing(level)[d] + _ON_POINT for d in range(3)]
            if self.periodic:
                cells = [each % n for each, n in zip(cells, self._shape(level), strict=True)]
            for block in self._levels[level]:
                inside = _inside(block, cells)
                window = np.ix_(*inside)
                if (wanted := missing[window]).any():
                    places = [cells[d][inside[d]] - _ON_POINT for d in range(3)]
                    found = self._interpolate(name, level, places, nodes)
                    result[window], missing[window] = np.where(wanted, found, result[window]), False
        return result

    def density(self, axes: Sequence[ArrayLike] | np.ndarray, field: str | None = None) -> np.ndarray:
        """The density of one field or of all, on the grid of the x, y and z in `axes`.

        It is |Ψ|² if Ψ is stored: a plotfile's cell averages lower a narrow peak and fill a dark fringe.
        """
        x, y, z = axes
        names = [self.name_of("psi", each) for each in ([field] if field else self.metadata["fields"])]
        if all(map(self.holds, names)):
            return np.sum([np.abs(self.sample(name, x, y, z)) ** 2 for name in names], axis=0)
        return np.maximum(self.sample(self.name_of("density", field), x, y, z, nodes=2), 0.0)

    def largest(self, name: str) -> tuple[np.ndarray, float]:
        """The position and the value of a variable's largest stored value."""
        self._type(name)
        position, largest = self.center, -np.inf
        for level, blocks in enumerate(self._levels):
            for block in blocks:
                values = block.whole(name)
                index = np.unravel_index(values.argmax(), values.shape)
                if values[index] >= largest:
                    position = self.lo + self.spacing(level) * (block.lo + index + 0.5 * self.cell_centred)
                    largest = float(values[index])
        return position, largest

    def particles(self, name: str) -> dict[str, np.ndarray]:
        """The id, position, velocity, mass and potential of a species' particles, in the order of the ids."""
        if name not in self.species:
            known = f"It has {', '.join(self.species)}" if self.species else "Its run had no particles"
            raise InputError(f"{self.path} has no species {name!r}. {known}.")
        read = particle_files.from_plotfile if self.cell_centred else particle_files.from_hdf5
        return read(self.path, name, self.metadata["species"][name]["count"])

    def name_of(self, quantity: str, field: str | None) -> str:
        """The name of the variable that holds "density" or "psi" for one field, such as `density_light`."""
        fields = self.metadata["fields"]
        if field not in fields and (field is not None or (quantity != "density" and len(fields) > 1)):
            raise InputError(f"{self.path}: field is {field!r}. Name one of {', '.join(fields)}.")
        return f"{quantity}_{field}" if field and len(fields) > 1 else quantity

    def _parts(self, name: str) -> list[str]:
        """The stored variables behind a name: itself, or Ψ's real and imaginary parts."""
        if name not in self.variables and name.partition("_")[0] == "psi":
            return [f"psi_real{name[3:]}", f"psi_imag{name[3:]}"]
        return [name]

    def holds(self, name: str) -> bool:
        """Whether the file has this variable. It has "psi" if it has both of Ψ's parts."""
        return set(self._parts(name)) <= set(self.variables)

    def _type(self, name: str) -> type:
        if not self.holds(name):
            raise InputError(f"{self.path} has no variable {name!r}. It has {', '.join(self.variables)}.")
        return complex if len(self._parts(name)) == 2 else float

    def at_points(self, name: str, level: int, indices: Sequence[np.ndarray], nodes: int = 8) -> np.ndarray:
        """The part of `uniform` at these indices along each axis, extrapolated beyond an isolated box."""
        shape = self._shape(level)
        if self.periodic:
            return self._values(name, level, [i % n for i, n in zip(indices, shape, strict=True)], nodes)
        known, margins, near = [], [], np.arange(WALL_POINTS)
        for each, n in zip(indices, shape, strict=True):
            below, above = max(-each.min(), 0), max(each.max() + 1 - n, 0)
            walls = near[: WALL_POINTS * bool(below)], n - 1 - near[: WALL_POINTS * bool(above)]
            known.append(np.unique(np.concatenate([each.clip(0, n - 1), *walls])))
            margins.append((below, above))
        values = self._values(name, level, known, nodes)
        for axis, (each, (below, above)) in enumerate(zip(indices, margins, strict=True)):
            values = extended(values, axis, below, above, far_field if name == "potential" else cubic)
            inside = each.clip(0, shape[axis] - 1)
            values = values.take(below + np.searchsorted(known[axis], inside) + each - inside, axis)
        return values

    def from_parent(self, name: str, level: int, indices: Sequence[np.ndarray], nodes: int = 8) -> np.ndarray:
        """The same as `at_points`, but interpolated from the coarser levels alone."""
        return self._interpolate(name, level - 1, [(i + 0.5 * self.cell_centred) / 2 for i in indices], nodes)

    def _values(self, name: str, level: int, indices: Sequence[np.ndarray], nodes: int) -> np.ndarray:
        found = []
        if level <= self.finest_level:
            ranks = [np.searchsorted(np.sort(indices[d]), self._corners[level][..., d]) for d in range(3)]
            met = np.flatnonzero((np.diff(ranks) > 0).all(axis=0))
            found = [(block, _inside(block, indices)) for block in (self._levels[level][b] for b in met)]
        values: np.ndarray = np.empty([len(each) for each in indices], dtype=self._type(name))
        if sum(np.prod([len(each) for each in inside]) for _, inside in found) < values.size:
            values[...] = self.from_parent(name, level, indices, nodes)
        for block, inside in found:
            local = [indices[d][inside[d]] - block.lo[d] for d in range(3)]
            slices = tuple(slice(each.min(), each.max() + 1) for each in local)
            chosen = np.ix_(*(each - each.min() for each in local))
            parts = [block.read(part, slices)[chosen] for part in self._parts(name)]
            values[np.ix_(*inside)] = parts[0] + 1j * parts[1] if len(parts) == 2 else parts[0]
        return values

    def _interpolate(self, name: str, level: int, places: Sequence[np.ndarray], nodes: int) -> np.ndarray:
        """`places` are along each axis, in this level's cells from the low corner of the box."""
        # A short stencil moves inwards at a wall. A long one would magnify noise there, and stays centred.
        one_sided = not self.periodic and nodes <= WALL_POINTS
        stencils = [
            _stencil(each - 0.5 * self.cell_centred, nodes, n if one_sided else None)
            for each, n in zip(places, self._shape(level), strict=True)
        ]
        values = self.at_points(name, level, [indices for indices, _ in stencils], nodes)
        for axis in sorted(range(3), key=lambda d: len(places[d])):
            values = np.moveaxis(np.tensordot(stencils[axis][1], values, (1, axis)), 0, axis)
        return values


def _inside(block: Block, cells: Sequence[np.ndarray]) -> list[np.ndarray]:
    return [np.flatnonzero((cells[d] >= block.lo[d]) & (cells[d] < block.end[d])) for d in range(3)]


def _stencil(places: np.ndarray, nodes: int, end: int | None) -> tuple[np.ndarray, np.ndarray]:
    """The points that are needed, all below `end` if there is one, and the matrix from them to the places."""
    first = np.floor(places - nodes / 2 + 1).astype(int)
    if end is not None:
        first = first.clip(0, end - nodes)
    stencil = first[:, None] + np.arange(nodes)
    indices = np.unique(stencil)
    matrix = np.zeros((len(places), len(indices)))
    weights = np.transpose(lagrange_weights(nodes, places - first))
    np.put_along_axis(matrix, np.searchsorted(indices, stencil), weights, axis=1)
    return indices, matrix
