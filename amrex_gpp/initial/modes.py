"""Random Fourier modes, and their sum on any product of coordinates without a transform of the box."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

# Modes are made this many at a time, which bounds the memory whatever their number.
_BATCH = 2**15


def _mix(state: np.ndarray) -> np.ndarray:
    """SplitMix64's output function."""
    state = state + np.uint64(0x9E3779B97F4A7C15)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state ^= state >> np.uint64(shift)
        state *= np.uint64(multiplier)
    return state ^ (state >> np.uint64(31))


def random_uniform(seed: int, *counters: np.ndarray | int) -> np.ndarray:
    """Numbers in (0, 1) that depend on the seed and the broadcast integer counters alone."""
    state = _mix(np.array([seed % 2**64], dtype=np.uint64))
    for counter in counters:
        state = _mix(state ^ np.asarray(counter, dtype=np.int64).view(np.uint64))
    return ((state >> np.uint64(12)).view(np.int64) + 0.5) * 2.0**-52


def batches(numbers: Sequence[np.ndarray]) -> Iterator[tuple[np.ndarray, ...]]:
    """The product of three lists of mode numbers, as broadcastable arrays, a few x numbers at a time."""
    count = max(_BATCH // (len(numbers[1]) * len(numbers[2])), 1)
    for start in range(0, len(numbers[0]), count):
        yield np.ix_(numbers[0][start : start + count], numbers[1], numbers[2])


def sum_modes(
    coefficients: Callable[..., np.ndarray],
    numbers: Sequence[np.ndarray],
    turns: Sequence[np.ndarray],
) -> np.ndarray:
    """Σ_n c[f, n] exp(2πi n·u), as an array [f, x, y, z], where `turns` lists u = position/extent.

    `coefficients(nx, ny, nz)` gives c for one batch. The sum is a matrix product along each axis.
    """
    x, y, z = (np.ravel(u) for u in turns)
    along_y = np.exp(2j * np.pi * np.outer(y, numbers[1]))
    along_z = np.exp(2j * np.pi * np.outer(numbers[2], z))
    total, pending, pending_numbers = np.zeros(0, dtype=complex), [], []
    for nx, ny, nz in batches(numbers):
        pending.append(along_y @ (coefficients(nx, ny, nz) @ along_z))
        pending_numbers += nx.ravel().tolist()
        # The last product passes over the whole result, so it waits for enough rows to be worth it.
        if len(pending_numbers) >= 16 or pending_numbers[-1] == numbers[0][-1]:
            rows = np.concatenate(pending, axis=1).reshape(-1, len(pending_numbers), len(y) * len(z))
            part = np.exp(2j * np.pi * np.outer(x, pending_numbers)) @ rows
            total = np.add(total, part, out=part) if total.size else part
            pending, pending_numbers = [], []
    return total.reshape(-1, len(x), len(y), len(z))
