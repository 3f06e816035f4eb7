"""A symmetric second difference, and what the Poisson solvers derive from its weights."""

from __future__ import annotations

import numpy as np

from amrex_gpp.mesh import threads
from amrex_gpp.mesh.field import NX, NY, NZ, STRIDE_Y, STRIDE_Z, Field, row_address
from amrex_gpp.mesh.simd import (
    LANES,
    inlined,
    keep_first,
    kernel,
    lane_max,
    larger,
    load,
    load_first,
    share,
    splat,
    store_first,
)

# (w₀, w₁, …) in h² f'' ≈ w₀ f_i + Σ_j w_j (f_{i−j} + f_{i+j}).
Weights = tuple[float, ...]


def symbol(weights: Weights, angles: np.ndarray) -> np.ndarray:
    """h² times the eigenvalue on exp(iθj): −4 Σ_j w_j sin²(jθ/2)."""
    return -4 * np.sin(0.5 * np.outer(angles, np.arange(len(weights)))) ** 2 @ np.array(weights)


def scaled_weights(weights: Weights, spacing: np.ndarray) -> np.ndarray:
    """w_j/h², indexed [axis, j]."""
    return np.outer(spacing**-2.0, weights)


@inlined
def laplacian(
    row: int, i: int, stride_y: int, stride_z: int, weights: np.ndarray, reach: tuple[int, ...]
) -> object:
    total = (weights[0, 0] + weights[1, 0] + weights[2, 0]) * load(row, i)
    for j in range(1, len(reach) + 1):
        near = weights[0, j] * (load(row, i - j) + load(row, i + j))
        near = near + weights[1, j] * (load(row, i - j * stride_y) + load(row, i + j * stride_y))
        total = total + (near + weights[2, j] * (load(row, i - j * stride_z) + load(row, i + j * stride_z)))
    return total


@kernel
def defect(
    part: int,
    parts: int,
    target: np.ndarray,
    source: np.ndarray,
    coefficient: float,
    mean: float,
    potential: np.ndarray,
    weights: np.ndarray,
    reach: tuple[int, ...],
    mask: np.ndarray,
) -> float:
    """target = mask·(coefficient·(source − mean) − ∇²potential); returns its largest magnitude.

    An empty mask table stands for 1.
    """
    top = splat(0.0)
    for b in range(len(target)):
        nx, stride_y, stride_z = target[b, NX], potential[b, STRIDE_Y], potential[b, STRIDE_Z]
        for k in share(target[b, NZ], part, parts):
            for j in range(target[b, NY]):
                to, rho = row_address(target, b, 0, j, k), row_address(source, b, 0, j, k)
                row = row_address(potential, b, 0, j, k)
                for i in range(0, nx, LANES):
                    value = coefficient * (load_first(rho, i, nx - i) - mean)
                    value = value - laplacian(row, i, stride_y, stride_z, weights, reach)
                    if len(mask):
                        value = value * load_first(row_address(mask, b, 0, j, k), i, nx - i)
                    top = keep_first(nx - i, larger(larger(value, 0.0 - value), top), top)
                    store_first(to, i, nx - i, value)
    return lane_max(top)


@kernel
def _divide(
    part: int, parts: int, values: np.ndarray, x: np.ndarray, y: np.ndarray, z: np.ndarray, factor: float
) -> None:
    for k in share(len(z), part, parts):
        for j in range(len(y)):
            rest, row = y[j] + z[k], values[0, k, j]
            for i in range(len(x)):
                eigenvalue = x[i] + rest
                row[i] *= factor / eigenvalue if eigenvalue != 0.0 else 0.0


def divide_by_eigenvalues(
    spectrum: Field, box: int, eigenvalues: list[np.ndarray], lo: np.ndarray, factor: float
) -> None:
    """Multiply one local box by factor/(λ_x + λ_y + λ_z), and drop the mode whose sum is zero.

    `eigenvalues` span the block that starts at `lo`.
    """
    start = spectrum.layout.local_boxes[box] - np.tile(lo, 2)
    here = [eigenvalues[axis][start[axis] : start[axis + 3]] for axis in range(3)]
    threads.run(_divide, spectrum.arrays[box].size, spectrum.arrays[box], *here, factor)
