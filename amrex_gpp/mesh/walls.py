"""Values beyond the walls of an isolated box, for the stencils that reach there."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from amrex_gpp.mesh.lagrange import lagrange_weights

# Extrapolation from more points magnifies the data's noise by more than it gains.
WALL_POINTS = 4

# f(0), f(1), … along the first axis, and a count → f(−1) … f(−count).
Extrapolation = Callable[[np.ndarray, int], np.ndarray]


def cubic(lines: np.ndarray, count: int) -> np.ndarray:
    """Lagrange's polynomial through f(0) … f(3)."""
    weights = lagrange_weights(WALL_POINTS, -1.0 - np.arange(count))
    # A sum of planes, unlike a matrix product, rounds alike however the boxes are cut.
    return np.sum([np.multiply.outer(*pair) for pair in zip(weights, lines, strict=False)], axis=0)


def far_field(lines: np.ndarray, count: int) -> np.ndarray:
    """For a potential: the cubic through 1/V², which is exact outside a spherical mass. |V| ≤ 2|V(0)|."""
    near = lines[:WALL_POINTS]
    ratio = np.divide(near[0], near, out=np.ones_like(near), where=near != 0)
    return near[0] / np.sqrt(np.maximum(cubic(ratio**2, count), 0.25))


def extended(values: np.ndarray, axis: int, below: int, above: int, rule: Extrapolation) -> np.ndarray:
    """An array with so many more points at the two ends of one axis."""
    if not (below or above):
        return values
    lines = np.moveaxis(values, axis, 0)
    return np.moveaxis(np.concatenate([rule(lines, below)[::-1], lines, rule(lines[::-1], above)]), 0, axis)
