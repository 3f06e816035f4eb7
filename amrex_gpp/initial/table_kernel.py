"""The inner loop of a table look-up. It stands apart so that importing the states does not load Numba."""

from __future__ import annotations

import numpy as np

from amrex_gpp.kernels.simd import kernel


@kernel
def interpolate(table: np.ndarray, places: np.ndarray, result: np.ndarray) -> None:
    """Newton's cubic through the four rows about each place, which is a fractional row number."""
    for n in range(len(places)):
        row = min(max(int(places[n]) - 1, 0), len(table) - 4)
        t = places[n] - row
        for m in range(table.shape[1]):
            a, b, c, d = table[row, m], table[row + 1, m], table[row + 2, m], table[row + 3, m]
            second = (c - b) - (b - a)
            third = (d - c) - (c - b) - second
            result[n, m] = a + t * (b - a + (t - 1) * (0.5 * second + (t - 2) * third / 6))
