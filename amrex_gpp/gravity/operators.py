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
from amrex_gpp.kernels.tables import NX, NY, NZ, STRIDE_Y, STRIDE_Z, row_address
from amrex_gpp.mesh.data import BoxData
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
    spectrum: BoxData, box: int, eigenvalues: list[np.ndarray], lo: np.ndarray, factor: float
) -> None:
    """Multiply one local box by factor/(λ_x + λ_y + λ_z), and drop the mode whose sum is zero.

    `eigenvalues` span the block that starts at `lo`.
    """
    start = spectrum.layout.local_boxes[box] - np.tile(lo, 2)
    here = [eigenvalues[axis][start[axis] : start[axis + 3]] for axis in range(3)]
    threads.run(_divide, spectrum.arrays[box].size, spectrum.arrays[box], *here, factor)
