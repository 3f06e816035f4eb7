"""Boxes, the rank that owns each, and how boxes are shared out."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh import runtime
from amrex_gpp.parallel.ranks import world

# A slab thinner than this is mostly ghost points.
_THINNEST_SLAB = 8


class Layout:
    """Boxes in one level's periodic index space, known to all ranks."""

    def __init__(self, boxes: np.ndarray, owners: Any, period: np.ndarray) -> None:
        self.boxes = bx.as_boxes(boxes)
        self.owners = np.asarray(owners, dtype=np.int64)
        self.period = period
        mine = self.owners == world().rank
        self.local = np.flatnonzero(mine)
        self.local_boxes = self.boxes[self.local]
        self.local_index = np.where(mine, np.cumsum(mine) - 1, -1)
        self.points = int(bx.volumes(self.boxes).sum())
        self.local_points = int(bx.volumes(self.local_boxes).sum())

    def same_as(self, other: Layout) -> bool:
        return np.array_equal(self.boxes, other.boxes) and np.array_equal(self.owners, other.owners)

    def with_boxes(self, boxes: np.ndarray) -> Layout:
        """Another box in place of each, on the same rank."""
        return Layout(boxes, self.owners, self.period)

    def coarsened(self, ghost: int = 0, margin: int = 0) -> Layout:
        """The parent's points beneath each box and its ghosts, and `margin` more all round."""
        return Layout(bx.grow(bx.coarsen(bx.grow(self.boxes, ghost)), margin), self.owners, self.period // 2)

    @functools.cached_property
    def box_array(self) -> Any:
        return runtime.box_array(self.boxes)

    @functools.cached_property
    def distribution_mapping(self) -> Any:
        return runtime.distribution_mapping(self.owners)


def process_grid(ranks: int, shape: Any) -> tuple[int, int]:
    """How many ways to cut z and y: slabs while they stay thick, else the squarest pencils."""
    if ranks * _THINNEST_SLAB <= min(shape[1], shape[2]):
        return ranks, 1
    along_y = max(n for n in range(1, math.isqrt(ranks) + 1) if ranks % n == 0)
    return ranks // along_y, along_y


def balance(boxes: np.ndarray, period: np.ndarray, ranks: int, unit: int = 4) -> Layout:
    """Give each rank an equal number of points, cutting boxes along z and then y at multiples of `unit`."""
    shape = [len(np.flatnonzero(_profile(boxes, axis))) for axis in range(3)]
    along_z, along_y = process_grid(ranks, shape)
    shares = [part for slab in _split(boxes, 2, along_z, unit) for part in _split(slab, 1, along_y, unit)]
    return Layout(np.concatenate(shares), np.repeat(np.arange(ranks), [len(part) for part in shares]), period)


def _profile(boxes: np.ndarray, axis: int) -> np.ndarray:
    """The number of points in each plane across an axis."""
    area = bx.volumes(boxes) // bx.sizes(boxes)[:, axis]
    length = boxes[:, axis + 3].max() + 1
    return np.cumsum(
        np.bincount(boxes[:, axis], area, length) - np.bincount(boxes[:, axis + 3], area, length)
    )


def _split(boxes: np.ndarray, axis: int, parts: int, unit: int) -> list[np.ndarray]:
    if parts == 1 or not len(boxes):
        return [boxes] * parts
    below = np.concatenate([[0], np.cumsum(_profile(boxes, axis))])
    shares = []
    for part in range(1, parts):
        at = unit * int(np.abs(below[::unit] - below[-1] * part / parts).argmin())
        share, boxes = bx.cut(boxes, axis, at)
        shares.append(share)
    return [*shares, boxes]
