"""Algebra on lists of boxes, which pyAMReX does not expose.

A list of boxes is an int64 array with rows (lo_x, lo_y, lo_z, end_x, end_y, end_z); the end is excluded.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from amrex_gpp.kernels.simd import kernel


def as_boxes(rows: Any) -> np.ndarray:
    return np.ascontiguousarray(rows, dtype=np.int64).reshape(-1, 6)


def whole(shape: Any) -> np.ndarray:
    return as_boxes([0, 0, 0, *shape])


def sizes(boxes: np.ndarray) -> np.ndarray:
    return boxes[:, 3:] - boxes[:, :3]


def volumes(boxes: np.ndarray) -> np.ndarray:
    return sizes(boxes).prod(axis=1)


def grow(boxes: np.ndarray, low: int, high: int | None = None) -> np.ndarray:
    return boxes + np.repeat([-low, low if high is None else high], 3)


def coarsen(boxes: np.ndarray, ratio: int = 2) -> np.ndarray:
    """The smallest coarse boxes that hold the cells."""
    return grow(boxes, 0, ratio - 1) // ratio


def window(box: Any, origin: Any) -> tuple[slice, ...]:
    """The index of a box in an array [component, z, y, x] that starts at `origin`."""
    return slice(None), *(slice(box[d] - origin[d], box[d + 3] - origin[d]) for d in (2, 1, 0))


def face_slabs(boxes: np.ndarray, width: int) -> np.ndarray:
    """The six slabs of ghost points that a cross-shaped stencil reads; box b has rows 6b to 6b + 5."""
    slabs = np.repeat(boxes[:, None], 6, axis=1)
    for axis in range(3):
        slabs[:, axis, axis], slabs[:, axis, axis + 3] = boxes[:, axis] - width, boxes[:, axis]
        slabs[:, axis + 3, axis] = boxes[:, axis + 3]
        slabs[:, axis + 3, axis + 3] = boxes[:, axis + 3] + width
    return slabs.reshape(-1, 6)


def cut(boxes: np.ndarray, axis: int, at: int) -> tuple[np.ndarray, np.ndarray]:
    """The parts below and above a plane."""
    below, above = boxes[boxes[:, axis] < at], boxes[boxes[:, axis + 3] > at]
    below[:, axis + 3] = np.minimum(below[:, axis + 3], at)
    above[:, axis] = np.maximum(above[:, axis], at)
    return below, above


def chop(box: np.ndarray, longest: int, unit: int = 1) -> np.ndarray:
    """Nearly equal pieces of one box, no longer than `longest`, cut at multiples of `unit`."""
    edges = []
    for axis in range(3):
        units = -(-(box[axis + 3] - box[axis]) // unit)
        pieces = -(-units // max(1, longest // unit))
        edges.append(np.minimum(box[axis] + unit * (units * np.arange(pieces + 1) // pieces), box[axis + 3]))
    x, y, z = (list(pairwise(edge)) for edge in edges)
    return as_boxes([(i[0], j[0], k[0], i[1], j[1], k[1]) for k in z for j in y for i in x])


@kernel
def overlaps(regions: np.ndarray, boxes: np.ndarray, period: np.ndarray) -> np.ndarray:
    """Where regions meet boxes or their periodic images.

    Each row is (region, box, the common box in the region's frame, the shift of the image).
    """
    found = np.empty((4 * len(regions) + 16, 11), dtype=np.int64)
    count = 0
    first, last = np.empty(3, dtype=np.int64), np.empty(3, dtype=np.int64)
    for r in range(len(regions)):
        for b in range(len(boxes)):
            apart = False
            for d in range(3):
                first[d] = (regions[r, d] - boxes[b, d + 3]) // period[d] + 1
                last[d] = (regions[r, d + 3] - boxes[b, d] - 1) // period[d]
                if first[d] > last[d]:
                    apart = True
                    break
            if apart:
                continue
            for k in range(first[2], last[2] + 1):
                for j in range(first[1], last[1] + 1):
                    for i in range(first[0], last[0] + 1):
                        if count == len(found):
                            found = _doubled(found)
                        found[count, 0], found[count, 1] = r, b
                        for d, image in enumerate((i, j, k)):
                            shift = image * period[d]
                            found[count, 2 + d] = max(regions[r, d], boxes[b, d] + shift)
                            found[count, 5 + d] = min(regions[r, d + 3], boxes[b, d + 3] + shift)
                            found[count, 8 + d] = shift
                        count += 1
    return found[:count]


@kernel
def _doubled(rows: np.ndarray) -> np.ndarray:
    more = np.empty((2 * len(rows), rows.shape[1]), dtype=np.int64)
    for row in range(len(rows)):
        for column in range(rows.shape[1]):
            more[row, column] = rows[row, column]
    return more


def uncovered(regions: np.ndarray, boxes: np.ndarray, period: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The parts of the regions outside all boxes and their images, and the region that each is from."""
    pieces = [[region] for region in regions.tolist()]
    for region, _, *hole in overlaps(regions, boxes, period)[:, :8].tolist():
        pieces[region] = [rest for piece in pieces[region] for rest in _subtract(piece, hole)]
    origin = np.repeat(np.arange(len(regions)), [len(parts) for parts in pieces])
    return as_boxes([piece for parts in pieces for piece in parts]), origin


def _subtract(box: list[int], hole: list[int]) -> list[list[int]]:
    if any(box[d] >= hole[d + 3] or hole[d] >= box[d + 3] for d in range(3)):
        return [box]
    rest, box = [], list(box)
    # Cutting z first keeps the rows along x long.
    for d in (2, 1, 0):
        if box[d] < hole[d]:
            rest.append([*box[: d + 3], hole[d], *box[d + 4 :]])
            box[d] = hole[d]
        if box[d + 3] > hole[d + 3]:
            rest.append([*box[:d], hole[d + 3], *box[d + 1 :]])
            box[d + 3] = hole[d + 3]
    return rest


def hulls(boxes: np.ndarray, period: np.ndarray) -> np.ndarray:
    """The bounding boxes of the clusters, merged until no two touch. They do not depend on the boxes' order.

    A hull may reach past the periodic boundary; one that goes round an axis spans 0 to the period.
    """
    merged = _merged(as_boxes(boxes).copy(), period)
    return merged[np.lexsort(merged.T[:3])]


@kernel
def _merged(boxes: np.ndarray, period: np.ndarray) -> np.ndarray:
    """The first `done` boxes are hulls that do not touch. Each further box swallows those that it does."""
    done = 0
    for new in range(len(boxes)):
        other = 0
        while other < done:
            touches = True
            for d in range(3):
                first = -((boxes[other, d + 3] - boxes[new, d]) // period[d])
                touches = touches and first <= (boxes[new, d + 3] - boxes[other, d]) // period[d]
            if not touches:
                other += 1
                continue
            for d in range(3):
                first = -((boxes[other, d + 3] - boxes[new, d]) // period[d])
                last = (boxes[new, d + 3] - boxes[other, d]) // period[d]
                boxes[new, d] = min(boxes[new, d], boxes[other, d] + first * period[d])
                boxes[new, d + 3] = max(boxes[new, d + 3], boxes[other, d + 3] + last * period[d])
            done -= 1
            for column in range(6):
                boxes[other, column] = boxes[done, column]
            other = 0
        for d in range(3):
            length = min(boxes[new, d + 3] - boxes[new, d], period[d])
            start = boxes[new, d] % period[d] if length < period[d] else 0
            boxes[done, d], boxes[done, d + 3] = start, start + length
        done += 1
    return boxes[:done]


def wrapped(boxes: np.ndarray, period: np.ndarray) -> np.ndarray:
    """The boxes cut at the periodic boundary, with every part brought inside it."""
    return as_boxes(overlaps(whole(period), boxes, period)[:, 2:8])
