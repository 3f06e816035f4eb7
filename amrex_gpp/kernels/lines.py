"""Fourier operators on all the lines of a box along one axis.

A box is taken a sheet at a time: xy planes for x and y, and xz planes for z. A sheet's lines are copied into
tiles that stay in cache, so the memory is read and written once for x and y together, and once for z. Two
real sheets are transformed as one complex sheet. Meanwhile the next sheet is fetched, from the memory or from
another core.
"""

from __future__ import annotations

import numpy as np

from amrex_gpp.kernels import fft
from amrex_gpp.kernels.butterflies import POINT
from amrex_gpp.kernels.simd import (
    LANES,
    aligned,
    inlined,
    keep_first,
    kernel,
    lane_sum,
    load,
    load_first,
    load_one,
    share,
    splat,
    store,
    store_first,
    transpose,
)
from amrex_gpp.kernels.tables import ADDRESS, NX, NY, NZ, STRIDE_COMPONENT, STRIDE_Y, STRIDE_Z

# Of a complex field: CONVOLVE multiplies its spectrum by a factor, and MEASURE sums its power.
# Of a real one: HARTLEY transforms it, and SOLVE divides its spectrum along z by eigenvalues.
CONVOLVE, MEASURE, HARTLEY, SOLVE = range(4)
_BATCH_VALUES = 1 << 14

# A plan's passes, twiddles, modes and opposites, and the operator's numbers in the order of the modes.
Axis = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@kernel
def _copy_tiles(
    back: bool,
    sheets: tuple[int, int, int],
    start: int,
    lines: int,
    points: int,
    across: bool,
    tiles: int,
    size: int,
) -> None:
    """Between the lines from `start` on of two sheets, and tiles that lie `size` values apart.

    A line runs `across` the rows, or else along one.
    """
    step = sheets[2]
    offset = 8 * start * (1 if across else step)
    first, second = sheets[0] + offset, sheets[1] + offset
    if across:
        for j in range(points):
            for i in range(0, lines, LANES):
                at, place, left = j * step + i, i // LANES * size + j * POINT, lines - i
                if back:
                    store_first(second, at, left, load(tiles, place + LANES))
                    store_first(first, at, left, load(tiles, place))
                else:
                    store(tiles, place, load_first(first, at, left))
                    store(tiles, place + LANES, load_first(second, at, left))
        return
    for i in range(0, lines, LANES):
        tile, count = tiles + 8 * (i // LANES) * size, min(LANES, lines - i)
        if count < LANES and not back:
            _clear(tile, 0, points)
        for sheet, part in ((second, tile + 8 * LANES), (first, tile)):
            if back:
                transpose(part, np.int64(POINT), sheet + 8 * i * step, step, points, count)
            else:
                transpose(sheet + 8 * i * step, step, part, np.int64(POINT), count, points)


@inlined
def _clear(tile: int, start: int, end: int) -> None:
    for at in range(start * POINT, end * POINT, LANES):
        store(tile, at, splat(0.0))


@inlined
def _to_hartley(tile: int, target: int, modes: np.ndarray, opposites: np.ndarray) -> None:
    """H_k = ((1 + i) Z_k + (1 − i) Z_(−k))/2 holds the Hartley transforms of Z's two parts."""
    for p in range(len(modes)):
        here, there, to = p * POINT, opposites[p] * POINT, modes[p] * POINT
        a, b, c, d = load(tile, here), load(tile, here + LANES), load(tile, there), load(tile, there + LANES)
        store(target, to, 0.5 * ((a + c) + (d - b)))
        store(target, to + LANES, 0.5 * ((a - c) + (d + b)))


@inlined
def _divide(tile: int, opposites: np.ndarray, along: np.ndarray, first: object, second: object) -> None:
    """Z_k ← (p + q) Z_k/2 + (p − q) Z*_(−k)/2 multiplies Z's two parts by p and q: here 1/λ, or 0 for 0."""
    for point in range(len(opposites)):
        if opposites[point] >= point:
            here, there = point * POINT, opposites[point] * POINT
            one, other = first + along[point], second + along[point]
            p, q = 0.5 * one / (one * one + 1e-300), 0.5 * other / (other * other + 1e-300)
            a, b = load(tile, here), load(tile, here + LANES)
            c, d = load(tile, there), load(tile, there + LANES)
            store(tile, here, p * (a + c) + q * (a - c))
            store(tile, here + LANES, p * (b - d) + q * (b + d))
            store(tile, there, p * (a + c) - q * (a - c))
            store(tile, there + LANES, q * (b + d) - p * (b - d))


@inlined
def _measure(tile: int, wavenumbers: np.ndarray, power: int) -> object:
    """Add |f̂|² to each point's vector in `power`, and return each line's Σ k|f̂|²."""
    current = splat(0.0)
    for point in range(len(wavenumbers)):
        re, im = load(tile, point * POINT), load(tile, point * POINT + LANES)
        squared = re * re + im * im
        store(power, point * LANES, load(power, point * LANES) + squared)
        current = current + wavenumbers[point] * squared
    return current


@inlined
def _sheets(box: np.ndarray, along_z: bool, paired: bool, sheet: int, partner: int) -> tuple[int, int, int]:
    """The addresses of a sheet's two parts, and the values from one of its rows to the next."""
    apart, step = (box[STRIDE_Y], box[STRIDE_Z]) if along_z else (box[STRIDE_Z], box[STRIDE_Y])
    first = box[ADDRESS] + 8 * sheet * apart
    return first, first + 8 * ((partner - sheet) * apart if paired else box[STRIDE_COMPONENT]), step


@kernel
def _cache_lines(box: np.ndarray, along_z: bool, slack: int) -> np.ndarray:
    """The offsets in bytes of a sheet's cache lines, and `slack` zeros for a tile that asks for more."""
    rows, step = (box[NZ], box[STRIDE_Z]) if along_z else (box[NY], box[STRIDE_Y])
    width = (box[NX] + LANES - 1) // LANES
    offsets = np.zeros(rows * width + slack, dtype=np.int64)
    for j in range(rows):
        for i in range(width):
            offsets[j * width + i] = 8 * (j * step + i * LANES)
    return offsets


@kernel
def operate(
    part: int,
    parts: int,
    operation: int,
    source: np.ndarray,
    box: np.ndarray,
    first_axis: int,
    axes: tuple[Axis, Axis],
    count: int,
    sideways: tuple[np.ndarray, np.ndarray],
) -> np.ndarray:
    """Along `count` axes from `first_axis`, from the first components of `source` into those of `box`.

    Each of the two is a table's row, and they may be the same. A plan longer than the lines pads them with
    zeros. For SOLVE, `sideways` holds the eigenvalues along x and y. For MEASURE it receives, for each axis,
    every line's Σ k|f̂|² as [sheet, line]; the result is this part's power [axis, point].
    """
    along_z, paired = first_axis == 2, operation >= HARTLEY
    sheets, longest = box[NY] if along_z else box[NZ], max(len(axes[0][2]), len(axes[1][2]))
    # The odd size keeps the tiles out of each other's cache sets.
    size = longest * POINT + LANES
    batch = max(1, _BATCH_VALUES // size)
    scratch, sums = (
        np.empty((batch + 1) * size + LANES),
        np.zeros((2, longest * LANES * (operation == MEASURE))),
    )
    spare = aligned(scratch)
    tiles = spare + 8 * size
    results = spare if operation == HARTLEY else tiles
    slack = 16 * longest
    to_read, to_write = _cache_lines(source, along_z, slack), _cache_lines(box, along_z, slack)
    total, apart = len(to_read) - slack, source[ADDRESS] != box[ADDRESS]
    idle = np.int64(to_read.ctypes.data) + 8 * total, spare, spare
    for number in share((sheets + paired) // (1 + paired), part, parts):
        sheet = number * (1 + paired)
        partner = min(sheet + 1, sheets - 1)
        read, written = (
            _sheets(source, along_z, paired, sheet, partner),
            _sheets(box, along_z, paired, sheet, partner),
        )
        coming = min(sheet + 1 + paired, sheets - 1)
        next_read = _sheets(source, along_z, paired, coming, coming + 1)
        next_written = _sheets(box, along_z, paired, coming, coming + 1)
        for n in range(count):
            passes, twiddles, modes, opposites, numbers = axes[n]
            across, roots = first_axis + n > 0, np.int64(twiddles.ctypes.data)
            points, lines = box[NX + first_axis + n], box[NX] if across else box[NY]
            chunk = LANES * (batch if across else 1)
            for start in range(0, lines, chunk):
                taken = min(chunk, lines - start)
                _copy_tiles(
                    np.bool_(False), written if n else read, start, taken, points, across, tiles, size
                )
                for line in range(start, start + taken, LANES):
                    tile, left = tiles + 8 * size * ((line - start) // LANES), lines - line
                    done = 8 * (total * line // lines)
                    reads = np.int64(to_read.ctypes.data) + done, next_read[0], next_read[1]
                    writes = np.int64(to_write.ctypes.data) + done, next_written[0], next_written[1]
                    # The next source is fetched along the last axis, and its target where there is time.
                    ahead = reads if n == count - 1 else writes if apart else idle
                    later = writes if apart and count == 1 else idle
                    if operation == CONVOLVE:
                        _clear(tile, points, len(modes))
                        fft.convolve(
                            tile,
                            len(modes),
                            passes,
                            roots,
                            np.int64(numbers.ctypes.data),
                            spare,
                            ahead,
                            later,
                        )
                        continue
                    # A Hartley transform goes into the tile before, which is free by then.
                    free = tile - 8 * size if operation == HARTLEY else spare
                    fft.transform(np.bool_(False), tile, passes, roots, free, ahead)
                    if operation == HARTLEY:
                        _to_hartley(tile, free, modes, opposites)
                    elif operation == MEASURE:
                        current = _measure(tile, numbers, np.int64(sums[n].ctypes.data))
                        store_first(sideways[n].ctypes.data, sheet * lines + line, left, current)
                    else:
                        x = keep_first(left, load_first(sideways[0].ctypes.data, line, left), 0.0)
                        y = np.int64(sideways[1].ctypes.data)
                        _divide(tile, opposites, numbers, x + load_one(y, sheet), x + load_one(y, partner))
                        fft.transform(np.bool_(True), tile, passes, roots, spare, later)
                if operation != MEASURE:
                    _copy_tiles(np.bool_(True), written, start, taken, points, across, results, size)
    # Numba frees an array after its last use by name, and the loops know only its address.
    scratch[0] = to_read[0] = to_write[0] = 0
    power = np.zeros((2, sums.shape[1] // LANES))
    for n in range(2):
        for point in range(power.shape[1]):
            power[n, point] = lane_sum(load(sums[n].ctypes.data, point * LANES))
    sums[:, :1] = 0.0
    return power
