"""A tensor product of three sparse matrices, applied to a box."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from amrex_gpp.kernels.simd import (
    LANES,
    aligned,
    kernel,
    load,
    load_first,
    share,
    splat,
    store,
    store_first,
    transpose,
)
from amrex_gpp.kernels.tables import NX, NY, NZ, STRIDE_Y, STRIDE_Z, row_address
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.parallel import threads

# Compressed rows: where each row's entries start, their columns, and their values.
Sparse = tuple[np.ndarray, np.ndarray, np.ndarray]
Pair = tuple[int, int]


def sparse(matrix: np.ndarray) -> Sparse:
    rows, columns = np.nonzero(matrix)
    return np.searchsorted(rows, np.arange(len(matrix) + 1)), columns.copy(), matrix[rows, columns]


@kernel
def _combine(
    matrix: Sparse, rows: Pair, sheets: Pair, source: int, stride: int, target: int, step: int, width: int
) -> None:
    """A range of the matrix's rows times the source's, which lie `stride` values apart.

    `sheets` is the number of such sources, and the values from each to the next.
    """
    starts, columns, values = matrix
    for number in range((rows[1] - rows[0]) * sheets[0]):
        row, to = rows[0] + number % (rows[1] - rows[0]), number * step
        sheet = source + 8 * sheets[1] * (number // (rows[1] - rows[0]))
        for i in range(0, width, 2 * LANES):
            low = high = splat(0.0)
            if i + 2 * LANES <= width:
                for entry in range(starts[row], starts[row + 1]):
                    at = columns[entry] * stride + i
                    low, high = (
                        low + values[entry] * load(sheet, at),
                        high + values[entry] * load(sheet, at + LANES),
                    )
            else:
                for entry in range(starts[row], starts[row + 1]):
                    at = columns[entry] * stride + i
                    low = low + values[entry] * load_first(sheet, at, width - i)
                    high = high + values[entry] * load_first(sheet, at + LANES, width - i - LANES)
            store(target, to + i, low)
            store(target, to + i + LANES, high)


@kernel
def _apply(
    part: int,
    parts: int,
    matrices: tuple[Sparse, Sparse, Sparse],
    source: np.ndarray,
    target: np.ndarray,
    b: int,
    components: int,
    kept: float,
) -> None:
    nx, ny, mx, my = source[b, NX], source[b, NY], target[b, NX], target[b, NY]
    width, height = -(-max(nx, mx) // 16) * 16 + LANES, -(-max(ny, my) // 16) * 16 + LANES
    scratch = np.empty(2 * width * height + LANES)
    one, other = aligned(scratch), aligned(scratch) + 8 * width * height
    zero, single = np.int64(0), (np.int64(1), np.int64(0))
    for component in range(components):
        for k in share(target[b, NZ], part, parts):
            corner, lines = row_address(source, b, component, 0, 0), (ny, source[b, STRIDE_Y])
            _combine(matrices[2], (k, k + 1), lines, corner, source[b, STRIDE_Z], one, width, nx)
            _combine(matrices[1], (zero, my), single, one, width, other, width, nx)
            transpose(other, width, one, height, my, nx)
            _combine(matrices[0], (zero, mx), single, one, height, other, height, my)
            transpose(other, height, one, width, mx, my)
            plane = row_address(target, b, component, 0, k)
            for j in range(my):
                for i in range(0, mx, LANES):
                    value, to = load(one, j * width + i), j * target[b, STRIDE_Y] + i
                    store_first(
                        plane, to, mx - i, value + kept * load_first(plane, to, mx - i) if kept else value
                    )
    # Numba frees an array after its last use by name, and the loops know only its address.
    scratch[0] = 0.0


def apply(matrices: Sequence[Sequence[Sparse]], source: BoxData, target: BoxData, kept: float = 0.0) -> None:
    """target = kept·target + (X ⊗ Y ⊗ Z) source, with the three matrices of each local box."""
    for b, each in enumerate(matrices):
        arguments = tuple(each), source.table, target.table, b, source.components, kept
        threads.run(_apply, source.arrays[b].size // 2, *arguments)
