"""The kernels through which particles meet the mesh.

A particle's shape is the cubic B-spline W on its level, and χ W_child + (1 − χ) W_parent near a child's edge.
It deposits with that shape, and its force is the exact gradient of the potential summed with the same shape.
The particles and the field therefore follow one Hamiltonian.
"""

from __future__ import annotations

import numpy as np

from amrex_gpp.kernels.simd import (
    LANES,
    aligned,
    inlined,
    kernel,
    larger,
    load,
    load_first,
    prefetch,
    share,
    store_first,
)
from amrex_gpp.kernels.splines import BATCH, curvatures, spread, sum_along_x, sum_to_lines, tabulate
from amrex_gpp.matter.particles.chart import (
    ALONG_Y,
    ALONG_Z,
    CHILD,
    CORNER,
    RATIO,
    Chart,
    Point,
    Slope,
    cube,
    finer,
    in_cells,
    link_at,
    locate,
    locate_batch,
    new_batch,
    slope,
)
from amrex_gpp.matter.particles.species import CHUNK

# Sorted particles go on along z, and each asks for a row this many planes ahead.
_AHEAD = 7
# The bytes of a row of a batch.
_ROW = 8 * BATCH


@inlined
def _cube_of(batch: np.ndarray, n: int) -> tuple[int, tuple[int, int]]:
    corner, strides = int(batch[CORNER, n]), (int(batch[ALONG_Y, n]), int(batch[ALONG_Z, n]))
    prefetch(corner + 8 * (strides[0] + _AHEAD * strides[1]))
    return corner, strides


@kernel
def _childs_part(chart: Chart, table: np.ndarray, values: np.ndarray, n: int) -> Slope:
    """χ (U_child − U_parent), and its gradient in the parent's cells."""
    row, child, _, at = locate(chart.links, in_cells(chart, values, n)[0])
    u, chi, fine = slope(table, row, at), slope(chart.masks, child, finer(at)), slope(table, child, finer(at))
    rise = fine[0] - u[0]
    return (
        chi[0] * rise,
        chi[0] * (2 * fine[1] - u[1]) + 2 * chi[1] * rise,
        chi[0] * (2 * fine[2] - u[2]) + 2 * chi[2] * rise,
        chi[0] * (2 * fine[3] - u[3]) + 2 * chi[3] * rise,
    )


@kernel
def feel(
    part: int,
    parts: int,
    chart: Chart,
    table: np.ndarray,
    values: np.ndarray,
    target: np.ndarray,
    factor: float,
) -> None:
    """target += factor·∇U, or factor·U if it has one row."""
    batch, scratch, is_gradient = new_batch(table), np.zeros(36 * BATCH + LANES), len(target) > 1
    places, weights, lines = np.int64(batch.ctypes.data), aligned(scratch), aligned(scratch) + 24 * _ROW
    for number in share(-(-values.shape[1] // BATCH), part, parts):
        first = number * BATCH
        count = locate_batch(chart, table, values, first, batch)
        for axis in range(3):
            tabulate(places + axis * _ROW, weights + 8 * axis * _ROW)
        for n in range(count):
            if batch[RATIO, n]:
                corner, strides = _cube_of(batch, n)
                sum_to_lines(corner, strides, weights + 8 * _ROW + 8 * n, lines + 32 * n)
        for axis in range(len(target)):
            to = np.int64(target.ctypes.data) + 8 * (axis * target.shape[1] + first)
            along_x = weights + 4 * _ROW * (is_gradient and axis == 0)
            for n in range(0, count, LANES):
                ratio = load(places, RATIO * BATCH + n)
                scale = (
                    factor * chart.inverse[axis] * ratio
                    if is_gradient
                    else factor * ratio / larger(ratio, 1.0)
                )
                change = scale * sum_along_x(lines + 4 * axis * _ROW, along_x, n)
                store_first(to, n, count - n, load_first(to, n, count - n) + change)
        for n in range(count if len(table) > 1 else 0):
            if batch[CHILD, n]:
                more = _childs_part(chart, table, values, first + n)
                for axis in range(len(target)):
                    per_cell = chart.inverse[axis] * batch[RATIO, n] if is_gradient else 1.0
                    target[axis, first + n] += factor * per_cell * more[axis + is_gradient]
    # Numba frees an array after its last use by name, and the loops know only its address.
    scratch[0] = batch[0, 0]


@kernel
def extremes(
    part: int, parts: int, chart: Chart, table: np.ndarray, values: np.ndarray, ids: np.ndarray, skipped: int
) -> tuple[float, float, float]:
    """The largest |p|²/h², and of |∇U|²/h² and |∇∇U|² among the ids that have none of the `skipped` bits."""
    batch, (x, y, z) = new_batch(table), chart.inverse
    tide = speed = pull = 0.0
    for number in share(-(-values.shape[1] // BATCH), part, parts):
        first = number * BATCH
        for n in range(locate_batch(chart, table, values, first, batch)):
            square, finest = batch[RATIO, n] ** 2, 4.0 if batch[CHILD, n] else 1.0
            px, py, pz = values[3, first + n] * x, values[4, first + n] * y, values[5, first + n] * z
            speed = max(speed, (px * px + py * py + pz * pz) * square * finest)
            # The multiplier spreads the sample over a lattice.
            if square and not (ids[first + n] * 2654435761 >> 16) & skipped:
                (corner, strides), place = _cube_of(batch, n), (batch[0, n], batch[1, n], batch[2, n])
                ux, uy, uz, xx, yy, zz, yz, zx, xy = curvatures(corner, strides, place)
                curved = (xx * x * x) ** 2 + (yy * y * y) ** 2 + (zz * z * z) ** 2
                curved += 2 * ((yz * y * z) ** 2 + (zx * z * x) ** 2 + (xy * x * y) ** 2)
                falling = (ux * x * x) ** 2 + (uy * y * y) ** 2 + (uz * z * z) ** 2
                tide, pull = max(tide, curved * square**2), max(pull, falling * square**2 * finest)
    return speed, pull, tide


@kernel
def _give_to_child(
    chart: Chart, table: np.ndarray, values: np.ndarray, n: int, amount: float, planes: tuple[int, int]
) -> float:
    """Deposit the share χ of an amount on the child, and return χ."""
    _, child, ratio, at = locate(chart.links, in_cells(chart, values, n)[0])
    chi = slope(chart.masks, child, finer(at))[0]
    _add(table, child, finer(at), 8 * chi * amount, 2 * ratio * planes[0], 2 * ratio * planes[1])
    return chi


@inlined
def _add(table: np.ndarray, row: int, at: Point, amount: float, first: int, end: int) -> None:
    corner, strides, place = cube(table, row, at)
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
    batch, low, high = new_batch(table), cuts[part], cuts[part + 1]
    unit, lo, inverse = chart.inverse[0] * chart.inverse[1] * chart.inverse[2], chart.lo[2], chart.inverse[2]
    for first in range(0, values.shape[1], BATCH):
        least, most = (bounds[first // CHUNK, 2] - lo) * inverse, (bounds[first // CHUNK, 5] - lo) * inverse
        if most < low - 2 or least >= high + 1:
            continue
        is_own = low + 1 <= least and most < high - 2
        count = locate_batch(chart, table, values, first, batch)
        for n in range(count):
            ratio, below, above = batch[RATIO, n], 0, 4
            if ratio:
                amount = values[6, first + n] * unit * (ratio * ratio * ratio)
                if batch[CHILD, n]:
                    amount *= 1 - _give_to_child(chart, table, values, first + n, amount, (low, high))
                if not is_own:
                    plane = int(np.floor((values[2, first + n] - lo) * inverse * ratio)) - 1
                    below, above = int(ratio) * low - plane, int(ratio) * high - plane
                corner, strides = _cube_of(batch, n)
                spread(corner, strides, (batch[0, n], batch[1, n], batch[2, n]), amount, below, above)


@kernel
def count(chart: Chart, table: np.ndarray, values: np.ndarray, depth: int) -> None:
    """f += W on the level that is `depth` above the first, whichever level holds the particle."""
    links, endless = chart.links, np.int64(1 << 60)
    for n in range(values.shape[1]):
        at, within = in_cells(chart, values, n)
        row = 0
        for _ in range(depth):
            row, at = abs(link_at(links, row, at)) if within else 0, finer(at)
            within = row > 0
        if within:
            _add(table, row, at, 1.0, -endless, endless)
