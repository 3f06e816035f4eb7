"""The parts of a level's boxes that each object reaches."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from amrex_gpp.initial.objects import InitialObject
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.grid import Grid

_SLAB_POINTS = 1 << 16


def windows(grid: Grid, objects: Sequence[InitialObject]) -> Iterator[tuple[int, int, np.ndarray]]:
    """The index of an object, that of a local box, and a few planes of the box within the object's reach."""
    middle = (np.reshape([each.center for each in objects], (-1, 3)) - grid.domain.lo) / grid.spacing
    reach = np.reshape([each.reach for each in objects], (-1, 1)) / grid.spacing + 1e-6
    low, end = np.ceil(middle - reach), np.floor(middle + reach) + 1
    if grid.domain.periodic:
        around = end - low >= grid.shape
        low, end = np.where(around, 0, low), np.where(around, grid.shape, end)
    else:
        low, end = np.clip(low, 0, grid.shape), np.clip(end, 0, grid.shape)
    for row in bx.overlaps(bx.as_boxes(np.hstack([low, end])), grid.layout.local_boxes, grid.shape):
        box = row[2:8] - np.tile(row[8:], 2)
        if area := (box[3] - box[0]) * (box[4] - box[1]):
            planes = max(1, _SLAB_POINTS // area)
            for start in range(box[2], box[5], planes):
                yield row[0], row[1], np.array([*box[:2], start, *box[3:5], min(start + planes, box[5])])
