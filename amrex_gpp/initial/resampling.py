"""A stored array's Fourier series, at any product of coordinates."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from amrex_gpp.initial.array_files import Planes, read_window

_BATCH_POINTS = 1 << 21


def series_matrix(places: np.ndarray, length: int, highest: int, derivative: bool = False) -> np.ndarray:
    """W_ij = (1/N) Σ_n cos(2πn (t_i − j)/N) over |n| ≤ highest, for places t in the array's own indices."""
    nearest = np.rint(places)
    if 2 * highest + 1 >= length and not derivative and np.abs(places - nearest).max(initial=0) < 1e-6:
        return (nearest[:, None] % length == np.arange(length)).astype(float)
    turns = -2j * np.pi * np.arange(min(highest, length // 2) + 1) / length
    return np.fft.irfft(np.exp(np.outer(places, turns)) * (turns if derivative else 1), length)


def _along(matrix: np.ndarray, values: np.ndarray, axis: int) -> np.ndarray:
    """Complex values are multiplied as pairs of real ones, which halves the work."""
    moved = np.ascontiguousarray(np.moveaxis(values, axis, 0))
    product = matrix @ moved.reshape(len(moved), -1).view(float)
    return np.moveaxis(product.view(moved.dtype).reshape(len(matrix), *moved.shape[1:]), 0, axis)


def resampled(array: Planes, matrices: Sequence[np.ndarray]) -> np.ndarray:
    """(W_x ⊗ W_y ⊗ W_z) array. Only the planes that count are read, a few at a time."""
    used, slow = [np.flatnonzero(each.any(axis=0)) for each in matrices], array.axis
    if all((each.max(axis=1) == 1).all() and np.count_nonzero(each) == len(each) for each in matrices):
        return read_window(array, [each.argmax(axis=1) for each in matrices])
    if not all(map(len, used)):
        return np.zeros([len(each) for each in matrices])
    order = sorted(range(3), key=lambda axis: len(matrices[axis]) / len(used[axis]))
    early, total = order[: order.index(slow) + 1], np.zeros(())
    for planes in np.array_split(
        used[slow], min(len(used[slow]), 1 + math.prod(map(len, used)) // _BATCH_POINTS)
    ):
        window = [planes if axis == slow else used[axis] for axis in range(3)]
        values = read_window(array, window)
        for axis in early:
            values = _along(matrices[axis][:, window[axis]], values, axis)
        total = total + values
    for axis in order[len(early) :]:
        total = _along(matrices[axis][:, used[axis]], total, axis)
    return total
