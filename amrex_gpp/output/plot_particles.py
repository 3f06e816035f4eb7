"""A species of particles in a plotfile, in AMReX's format, with one data file for each rank and level."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from amrex_gpp.mesh.grid import Grid
from amrex_gpp.output import plotfile_format as text
from amrex_gpp.parallel.ranks import world
from amrex_gpp.snapshots.particle_files import COLUMNS, INTEGERS, PLOTFILE_BYTES, REALS, data_file

# A rank may own the boxes of all the particles, so they come to it this many at a time.
_PARTICLES_PER_ROUND = 2**19
_LEAST_PIECE = 2**10


def write_species(folder: Path, grids: Sequence[Grid], rows: Mapping[str, np.ndarray]) -> None:
    """Collective. `rows` are this rank's particles. Each box's are written by the rank that owns it."""
    ranks = world()
    owners = np.concatenate([grid.layout.owners for grid in grids])
    levels = np.concatenate([np.full(len(grid.layout.boxes), grid.level) for grid in grids])
    with ranks.together():
        homes = _home_boxes(grids, rows["position"])
        for grid in grids:
            data_file(folder, grid.level, ranks.rank).parent.mkdir(parents=True, exist_ok=True)
    counts = np.bincount(homes, minlength=len(owners))
    counts = ranks.comm.allreduce(counts) if ranks.comm else counts
    offsets = _offsets(levels * ranks.size + owners, counts)
    written = np.zeros_like(counts)
    piece = max(_PARTICLES_PER_ROUND // ranks.size, _LEAST_PIECE)
    for first in range(0, max(ranks.gather(len(homes))), piece):
        now = slice(first, first + piece)
        reals = np.empty(len(homes[now]), REALS)
        for name in COLUMNS:
            reals[name] = rows[name][now]
        boxes, reals = _sent(owners[homes[now]], homes[now], reals)
        with ranks.together():
            for box, among in _groups(boxes).items():
                file = data_file(folder, levels[box], ranks.rank)
                _write_piece(file, offsets[box], counts[box], written[box], reals[among])
                written[box] += len(among)
    with ranks.together():
        if ranks.rank == 0:
            (folder / "Header").write_text(text.particle_header(grids, owners, counts, offsets))
            for grid in grids:
                (folder / f"Level_{grid.level}" / "Particle_H").write_text(text.particle_boxes(grid))


def _home_boxes(grids: Sequence[Grid], positions: np.ndarray) -> np.ndarray:
    """The finest box at each position, numbered through all levels: yt looks for a particle only there.

    Beyond the walls it is the nearest box.
    """
    finest = grids[-1]
    cells = np.empty((3, len(positions)), dtype=np.int64)
    # Comparing with the header's own edges leaves nothing to rounding.
    for axis, edges in enumerate(finest.coordinates(np.array([1, 1, 1, *finest.shape]))):
        cells[axis] = np.searchsorted(edges, positions[:, axis], side="right")
    boxes = [grid.layout.boxes << (finest.level - grid.level) for grid in grids]
    homes, first = np.full(len(positions), -1), sum(map(len, boxes))
    for each in reversed(boxes):
        first -= len(each)
        _search(each, first + np.arange(len(each)), cells, np.flatnonzero(homes < 0), homes)
    return homes


def _search(
    boxes: np.ndarray, numbers: np.ndarray, cells: np.ndarray, among: np.ndarray, homes: np.ndarray
) -> None:
    """Set `homes` to the number of the box that holds each cell `among` these, if any does, by bisection."""
    if not len(among):
        return
    if len(boxes) == 1:
        for axis, along in enumerate(cells):
            among = among[(along[among] >= boxes[0, axis]) & (along[among] < boxes[0, axis + 3])]
        homes[among] = numbers[0]
        return
    starts = [np.unique(boxes[:, axis]) for axis in range(3)]
    axis = int(np.argmax([len(each) for each in starts]))
    middle = starts[axis][len(starts[axis]) // 2]
    low, high, below = boxes[:, axis] < middle, boxes[:, axis + 3] > middle, cells[axis, among] < middle
    upper = boxes[high]
    upper[:, axis] = np.maximum(upper[:, axis], middle)
    _search(boxes[low], numbers[low], cells, among[below], homes)
    _search(upper, numbers[high], cells, among[~below], homes)


def _groups(keys: np.ndarray) -> dict[int, np.ndarray]:
    """The indices at which each key occurs, in order."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, starts)[1:], strict=True))


def _offsets(files: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Where each box's particles start in its file."""
    offsets = np.zeros_like(counts)
    for boxes in _groups(files).values():
        offsets[boxes] = PLOTFILE_BYTES * (np.cumsum(counts[boxes]) - counts[boxes])
    return offsets


def _sent(destinations: np.ndarray, *arrays: np.ndarray) -> list[np.ndarray]:
    """Collective. The entries of each array, on all ranks, whose destination is this rank."""
    ranks = world()
    if not ranks.comm:
        return list(arrays)
    groups = _groups(destinations)
    parcels = [[array[groups.get(rank, slice(0))] for array in arrays] for rank in range(ranks.size)]
    return [np.concatenate(parts) for parts in zip(*ranks.comm.alltoall(parcels), strict=True)]


def _write_piece(file: Path, offset: int, count: int, before: int, reals: np.ndarray) -> None:
    """Add to a box of `count` particles that starts at `offset`, and has `before` of them already."""
    integers = np.empty(len(reals), INTEGERS)
    # AMReX tells particles apart by the pair, and drops one whose id is not positive.
    integers["cpu"], ids = np.divmod(reals["id"].astype(np.int64), text.LARGEST_PARTICLE_ID)
    integers["id"] = ids + 1
    file.touch()
    with file.open("r+b") as stream:
        stream.seek(offset + INTEGERS.itemsize * before)
        stream.write(integers.data)
        stream.seek(offset + INTEGERS.itemsize * count + REALS.itemsize * before)
        stream.write(reals.data)
