"""The kernels through which particles meet the mesh.

A particle's shape on a level is the cubic B-spline W, and near a child's edge it is χ W_child + (1 − χ) W_parent.
It deposits with that shape, and its force is the exact gradient of the potential summed with the same shape.
The particles and the field therefore follow one Hamiltonian.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from amrex_gpp.kernels.simd import inlined, kernel, load_one, share
from amrex_gpp.kernels.splines import curvatures, spread, value_and_gradient
from amrex_gpp.kernels.tables import ADDRESS, LO_X, LO_Y, LO_Z, STRIDE_Y, STRIDE_Z, row_address
from amrex_gpp.matter.particles.species import CHUNK

Point = tuple[float, float, float]
Slope = tuple[float, float, float, float]


class Chart(NamedTuple):
    """How positions map to the windows: the first live level's low corner and inverse spacing.

    A particle more than `reach` of that level's cells from its `middle` along an axis is not on the mesh.
    """

    lo: Point
    inverse: Point
    middle: Point
    reach: Point
    masks: np.ndarray
    links: np.ndarray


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
def _cube(table: np.ndarray, row: int, at: Point) -> tuple[int, tuple[int, int], Point]:
    x, y, z = np.floor(at[0]), np.floor(at[1]), np.floor(at[2])
    line = row_address(table, row, 0, int(y) - 1 - table[row, LO_Y], int(z) - 1 - table[row, LO_Z])
    strides = table[row, STRIDE_Y], table[row, STRIDE_Z]
    return line + 8 * (int(x) - 1 - table[row, LO_X]), strides, (at[0] - x, at[1] - y, at[2] - z)


@inlined
def slope(table: np.ndarray, row: int, at: Point) -> Slope:
    corner, strides, place = _cube(table, row, at)
    return value_and_gradient(corner, strides, place)


@inlined
def _link(links: np.ndarray, row: int, at: Point) -> int:
    if not links[row, ADDRESS]:
        return 0
    j, k = int(np.floor(at[1])) - links[row, LO_Y], int(np.floor(at[2])) - links[row, LO_Z]
    return int(load_one(row_address(links, row, 0, j, k), int(np.floor(at[0])) - links[row, LO_X]))


@inlined
def locate(links: np.ndarray, at: Point) -> tuple[int, int, int, Point]:
    """The finest window that holds a particle wholly, any child's that shares it (or 0), and on the former
    the level's ratio to the first and the position."""
    row, ratio, link = 0, 1, _link(links, 0, at)
    while link > 0:
        row, ratio, at = link, 2 * ratio, finer(at)
        link = _link(links, row, at)
    return row, -link, ratio, at


@inlined
def _felt(table: np.ndarray, masks: np.ndarray, row: int, child: int, at: Point) -> Slope:
    """U = U_parent + χ (U_child − U_parent), and its gradient in the parent's cells."""
    u = slope(table, row, at)
    if not child:
        return u
    chi, fine = slope(masks, child, finer(at)), slope(table, child, finer(at))
    rise = fine[0] - u[0]
    return (
        u[0] + chi[0] * rise,
        u[1] + chi[0] * (2 * fine[1] - u[1]) + 2 * chi[1] * rise,
        u[2] + chi[0] * (2 * fine[2] - u[2]) + 2 * chi[2] * rise,
        u[3] + chi[0] * (2 * fine[3] - u[3]) + 2 * chi[3] * rise,
    )


@kernel
def kick(
    part: int,
    parts: int,
    chart: Chart,
    table: np.ndarray,
    values: np.ndarray,
    target: np.ndarray,
    factor: float,
) -> None:
    """target −= factor·∇U."""
    masks, links = chart.masks, chart.links
    along = factor * chart.inverse[0], factor * chart.inverse[1], factor * chart.inverse[2]
    for n in share(values.shape[1], part, parts):
        at, within = in_cells(chart, values, n)
        if within:
            row, child, ratio, at = locate(links, at)
            u = _felt(table, masks, row, child, at)
            target[0, n] -= ratio * along[0] * u[1]
            target[1, n] -= ratio * along[1] * u[2]
            target[2, n] -= ratio * along[2] * u[3]


@kernel
def probe(
    part: int, parts: int, chart: Chart, table: np.ndarray, values: np.ndarray, potential: np.ndarray
) -> tuple[float, float, float]:
    """Find U at each particle. Returns the largest |∇∇U|², and the largest |p|² and |∇U|² over its h²."""
    masks, links, (x, y, z) = chart.masks, chart.links, chart.inverse
    tide = speed = pull = 0.0
    for n in share(values.shape[1], part, parts):
        at, within = in_cells(chart, values, n)
        if within:
            row, child, ratio, at = locate(links, at)
            u = _felt(table, masks, row, child, at)
            potential[n] = u[0]
            corner, strides, place = _cube(table, row, at)
            xx, yy, zz, yz, zx, xy = curvatures(corner, strides, place)
            squared = (xx * x * x) ** 2 + (yy * y * y) ** 2 + (zz * z * z) ** 2
            squared += 2 * ((yz * y * z) ** 2 + (zx * z * x) ** 2 + (xy * x * y) ** 2)
            square, finest = float(ratio * ratio), 4.0 if child else 1.0
            moving = (values[3, n] * x) ** 2 + (values[4, n] * y) ** 2 + (values[5, n] * z) ** 2
            falling = (u[1] * x * x) ** 2 + (u[2] * y * y) ** 2 + (u[3] * z * z) ** 2
            tide, speed = max(tide, squared * square * square), max(speed, moving * square * finest)
            pull = max(pull, falling * square * square * finest)
    return tide, speed, pull


@inlined
def _add(table: np.ndarray, row: int, at: Point, amount: float, first: int, end: int) -> None:
    corner, strides, place = _cube(table, row, at)
    plane = int(np.floor(at[2])) - 1
    spread(corner, strides, place, amount, first - plane, end - plane)


@kernel
def deposit(
    part: int,
    parts: int,
    chart: Chart,
    table: np.ndarray,
    values: np.ndarray,
    bounds: np.ndarray,
    cuts: np.ndarray,
) -> None:
    """ρ += m W/h³. A thread writes only the planes between its `cuts`, so the sums do not depend on them."""
    masks, links, first, end = chart.masks, chart.links, cuts[part], cuts[part + 1]
    unit = chart.inverse[0] * chart.inverse[1] * chart.inverse[2]
    below, above = chart.lo[2] + (first - 3) / chart.inverse[2], chart.lo[2] + (end + 2) / chart.inverse[2]
    for chunk in range(len(bounds)):
        if bounds[chunk, 5] < below or bounds[chunk, 2] > above:
            continue
        for n in range(chunk * CHUNK, min((chunk + 1) * CHUNK, values.shape[1])):
            at, within = in_cells(chart, values, n)
            if within:
                row, child, ratio, at = locate(links, at)
                amount = values[6, n] * unit * (ratio * ratio * ratio)
                if child:
                    chi = slope(masks, child, finer(at))[0]
                    _add(table, child, finer(at), 8 * chi * amount, 2 * ratio * first, 2 * ratio * end)
                    amount *= 1 - chi
                _add(table, row, at, amount, ratio * first, ratio * end)


@kernel
def count(chart: Chart, table: np.ndarray, values: np.ndarray, depth: int, amounts: np.ndarray) -> None:
    """f += amount·W on the level that is `depth` above the first, whichever level holds the particle."""
    links, endless = chart.links, np.int64(1 << 60)
    for n in range(values.shape[1]):
        at, within = in_cells(chart, values, n)
        row = 0
        for _ in range(depth):
            row, at = abs(_link(links, row, at)) if within else 0, finer(at)
            within = row > 0
        if within:
            _add(table, row, at, amounts[n], -endless, endless)
