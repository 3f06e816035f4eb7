"""Where in the windows a particle lies."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from amrex_gpp.kernels.simd import LANES, inlined, kernel, load_first, load_one, rounded_down, splat, store
from amrex_gpp.kernels.splines import BATCH, value_and_gradient
from amrex_gpp.kernels.tables import ADDRESS, LO_X, LO_Y, LO_Z, STRIDE_Y, STRIDE_Z, row_address

Point = tuple[float, float, float]
Slope = tuple[float, float, float, float]

# The rows of a batch: the place within the cell along each axis, the cube's corner and strides, the level's
# ratio to the first, or 0 off the mesh, and the child's window if that shares the particle.
CORNER, ALONG_Y, ALONG_Z, RATIO, CHILD, _ROWS = range(3, 9)


class Chart(NamedTuple):
    """How positions map to the windows: the first live level's low corner and inverse spacing.

    A particle more than `reach` of that level's cells from its `middle` along an axis is not on the mesh.
    With `holds_all`, none of this rank's is.
    """

    lo: Point
    inverse: Point
    middle: Point
    reach: Point
    masks: np.ndarray
    links: np.ndarray
    holds_all: bool


@inlined
def in_cells(chart: Chart, values: np.ndarray, n: int) -> tuple[Point, bool]:
    """A particle's position on the first live level, and whether it is on the mesh."""
    x = (values[0, n] - chart.lo[0]) * chart.inverse[0]
    y = (values[1, n] - chart.lo[1]) * chart.inverse[1]
    z = (values[2, n] - chart.lo[2]) * chart.inverse[2]
    middle, reach = chart.middle, chart.reach
    within = (
        (abs(x - middle[0]) < reach[0]) & (abs(y - middle[1]) < reach[1]) & (abs(z - middle[2]) < reach[2])
    )
    return (x, y, z), within


@inlined
def finer(at: Point) -> Point:
    return 2 * at[0], 2 * at[1], 2 * at[2]


@inlined
def cube(table: np.ndarray, row: int, at: Point) -> tuple[int, tuple[int, int], Point]:
    x, y, z = np.floor(at[0]), np.floor(at[1]), np.floor(at[2])
    line = row_address(table, row, 0, int(y) - 1 - table[row, LO_Y], int(z) - 1 - table[row, LO_Z])
    strides = table[row, STRIDE_Y], table[row, STRIDE_Z]
    return line + 8 * (int(x) - 1 - table[row, LO_X]), strides, (at[0] - x, at[1] - y, at[2] - z)


@inlined
def slope(table: np.ndarray, row: int, at: Point) -> Slope:
    corner, strides, place = cube(table, row, at)
    return value_and_gradient(corner, strides, place)


@inlined
def link_at(links: np.ndarray, row: int, at: Point) -> int:
    if not links[row, ADDRESS]:
        return 0
    j, k = int(np.floor(at[1])) - links[row, LO_Y], int(np.floor(at[2])) - links[row, LO_Z]
    return int(load_one(row_address(links, row, 0, j, k), int(np.floor(at[0])) - links[row, LO_X]))


@inlined
def locate(links: np.ndarray, at: Point) -> tuple[int, int, int, Point]:
    """The finest window that holds a particle wholly, any child's that shares it (or 0), and on the former
    the level's ratio to the first and the position."""
    row, ratio, link = 0, 1, link_at(links, 0, at)
    while link > 0:
        row, ratio, at = link, 2 * ratio, finer(at)
        link = link_at(links, row, at)
    return row, -link, ratio, at


@kernel
def _locate_each(
    chart: Chart, table: np.ndarray, values: np.ndarray, first: int, count: int, batch: np.ndarray
) -> None:
    links = chart.links
    for n in range(count):
        at, within = in_cells(chart, values, first + n)
        batch[RATIO, n] = batch[CHILD, n] = 0
        if within:
            row, batch[CHILD, n], batch[RATIO, n], at = locate(links, at)
            batch[CORNER, n], (batch[ALONG_Y, n], batch[ALONG_Z, n]), place = cube(table, row, at)
            batch[0, n], batch[1, n], batch[2, n] = place


@inlined
def new_batch(table: np.ndarray) -> np.ndarray:
    batch = np.zeros((_ROWS, BATCH))
    for n in range(BATCH if len(table) else 0):
        batch[ALONG_Y, n], batch[ALONG_Z, n], batch[RATIO, n] = table[0, STRIDE_Y], table[0, STRIDE_Z], 1
    return batch


@inlined
def locate_batch(chart: Chart, table: np.ndarray, values: np.ndarray, first: int, batch: np.ndarray) -> int:
    """Fill `batch` for the particles from `first` on, and return their number."""
    count = min(BATCH, values.shape[1] - first)
    if len(table) > 1 or not chart.holds_all:
        _locate_each(chart, table, values, first, count, batch)
        return count
    origin, (along_y, along_z), _ = cube(table, 0, (0.0, 0.0, 0.0))
    source, target, steps = np.int64(values.ctypes.data), np.int64(batch.ctypes.data), (1, along_y, along_z)
    for n in range(0, count, LANES):
        corners = splat(origin)
        for axis in range(3):
            x = load_first(source, axis * values.shape[1] + first + n, count - n)
            x = (x - chart.lo[axis]) * chart.inverse[axis]
            cell = rounded_down(x)
            corners = corners + 8.0 * steps[axis] * cell
            store(target, axis * BATCH + n, x - cell)
        store(target, CORNER * BATCH + n, corners)
    return count
