"""The filter that undoes a cubic B-spline's smoothing of long waves, and removes the shortest.

With s = sin²(kh/2) the spline multiplies a wave by sinc⁴(kh/2) = 1/(1 + 2s/3 + 7s²/15 + …) along each axis.
The filter is S = 1 + 2s/3 + 7s²/15 − 32s³/15. The two together are of sixth order, and S is 0 at the Nyquist
limit, where the spline's aliases would be largest.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from amrex_gpp.kernels.simd import LANES, aligned, inlined, kernel, load, share, store, store_first
from amrex_gpp.kernels.tables import NX, NY, NZ, STRIDE_Y, STRIDE_Z, row_address
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.parallel import threads

REACH = 3
# The weights of the points 0, ±1, ±2 and ±3 away.
TAPS = (101 / 120, 13 / 60, -41 / 240, 1 / 30)
# Rows that are filtered together, so that their seven planes stay in the cache.
_ROWS = 32


def response(angle: np.ndarray) -> np.ndarray:
    """S at kh = angle."""
    return 2 * np.cos(np.outer(angle, np.arange(REACH + 1))) @ TAPS - TAPS[0]


@inlined
def _filtered(source: int, at: int, stride: int) -> Any:
    total = TAPS[0] * load(source, at) + TAPS[1] * (load(source, at - stride) + load(source, at + stride))
    total = total + TAPS[2] * (load(source, at - 2 * stride) + load(source, at + 2 * stride))
    return total + TAPS[3] * (load(source, at - 3 * stride) + load(source, at + 3 * stride))


@kernel
def _sharpen(part: int, parts: int, source: np.ndarray, target: np.ndarray) -> None:
    for b in range(len(source)):
        nx, ny, width = source[b, NX], source[b, NY], -(-source[b, NX] // LANES) * LANES + LANES
        scratch = np.zeros((2 * _ROWS + 2 * REACH) * width + 3 * LANES)
        sheet = aligned(scratch)
        lines = sheet + 8 * ((_ROWS + 2 * REACH) * width + LANES)
        for first in range(0, ny, _ROWS):
            rows = min(_ROWS, ny - first)
            for k in share(source[b, NZ], part, parts):
                start = row_address(source, b, 0, first - REACH, k)
                for j in range(rows + 2 * REACH):
                    for i in range(0, nx, LANES):
                        value = _filtered(start, j * source[b, STRIDE_Y] + i, source[b, STRIDE_Z])
                        store_first(sheet, j * width + i, nx - i, value)
                for j in range(rows):
                    for i in range(0, nx, LANES):
                        store(lines, j * width + i, _filtered(sheet, (j + REACH) * width + i, width))
                for j in range(rows):
                    row = row_address(target, b, 0, first + j, k)
                    for i in range(0, nx, LANES):
                        store_first(row, i, nx - i, _filtered(lines, j * width + i, 1))
        # Numba frees an array after its last use by name, and the loops know only its address.
        scratch[0] = 0.0


def sharpen(source: BoxData, target: BoxData) -> None:
    """target = (S ⊗ S ⊗ S) source, which has REACH ghosts that are all 0."""
    threads.run(_sharpen, 2 * source.layout.local_points, source.table, target.table)
