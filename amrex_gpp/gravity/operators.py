"""What the Poisson solvers share: the residual of a stencil, and division by its eigenvalues."""

from __future__ import annotations

import numpy as np

from amrex_gpp.kernels.simd import (
    LANES,
    keep_first,
    kernel,
    lane_max,
    larger,
    load_first,
    share,
    splat,
    store_first,
)
from amrex_gpp.kernels.tables import ADDRESS, NX, NY, NZ, STRIDE_Y, STRIDE_Z, row_address, row_of
from amrex_gpp.mesh.stencils import laplacian
from amrex_gpp.parallel import threads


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
def _divide(part: int, parts: int, box: np.ndarray, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> None:
    for k in share(len(z), part, parts):
        for j in range(len(y)):
            rest, row = y[j] + z[k], box[ADDRESS] + 8 * (k * box[STRIDE_Z] + j * box[STRIDE_Y])
            for i in range(0, len(x), LANES):
                left = len(x) - i
                total = load_first(x.ctypes.data, i, left) + rest
                store_first(row, i, left, load_first(row, i, left) * total / (total * total + 1e-300))


def divide_by_eigenvalues(spectrum: np.ndarray, eigenvalues: list[np.ndarray]) -> None:
    """Divide values [1, z, y, x] by λ_x + λ_y + λ_z, and drop the mode whose sum is zero."""
    threads.run(_divide, spectrum.size, row_of(spectrum), *eigenvalues)
