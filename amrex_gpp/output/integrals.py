"""Integrals of Ψ's derivatives over all levels together."""

from __future__ import annotations

import numpy as np

from amrex_gpp.evolve.pointwise import optional_row, point_weight
from amrex_gpp.evolve.solver import Solver
from amrex_gpp.evolve.spectral import Moments
from amrex_gpp.gravity.laplacian import laplacian, scaled_weights
from amrex_gpp.mesh import threads
from amrex_gpp.mesh.field import (
    LO_X,
    LO_Y,
    LO_Z,
    NX,
    NY,
    NZ,
    STRIDE_Y,
    STRIDE_Z,
    row_address,
)
from amrex_gpp.mesh.parallel import world
from amrex_gpp.mesh.simd import (
    LANES,
    inlined,
    kernel,
    lane_sum,
    load,
    load_first,
    share,
    splat,
    unrolled,
)


@inlined
def _derivative(
    row: int, i: int, stride: int, weights: np.ndarray, axis: int, reach: tuple[int, ...]
) -> object:
    total = splat(0.0)
    for m in range(1, len(reach) + 1):
        total = total + weights[axis, m] * (load(row, i + m * stride) - load(row, i - m * stride))
    return total


@kernel
def _derivative_sums(
    part: int,
    parts: int,
    psi: np.ndarray,
    field: int,
    weights: np.ndarray,
    second: np.ndarray,
    first: np.ndarray,
    reach: tuple[int, ...],
    x: np.ndarray,
    y: np.ndarray,
    z: np.ndarray,
) -> tuple[float, ...]:
    """x, y and z are the level's coordinates from the centre of the box."""
    kinetic = px = py = pz = lx = ly = lz = splat(0.0)
    for b in range(len(psi)):
        nx, sy, sz = psi[b, NX], psi[b, STRIDE_Y], psi[b, STRIDE_Z]
        for k in share(psi[b, NZ], part, parts):
            for j in range(psi[b, NY]):
                real, imaginary = (
                    row_address(psi, b, 2 * field, j, k),
                    row_address(psi, b, 2 * field + 1, j, k),
                )
                share_row, ry, rz = optional_row(weights, b, j, k), y[psi[b, LO_Y] + j], z[psi[b, LO_Z] + k]
                for i in range(0, nx, LANES):
                    weight, rx = (
                        point_weight(share_row, i, nx - i),
                        load_first(x.ctypes.data, psi[b, LO_X] + i, nx - i),
                    )
                    re, im = weight * load(real, i), weight * load(imaginary, i)
                    kinetic = kinetic - re * laplacian(real, i, sy, sz, second, reach)
                    kinetic = kinetic - im * laplacian(imaginary, i, sy, sz, second, reach)
                    jx = re * _derivative(imaginary, i, 1, first, 0, reach) - im * _derivative(
                        real, i, 1, first, 0, reach
                    )
                    jy = re * _derivative(imaginary, i, sy, first, 1, reach) - im * _derivative(
                        real, i, sy, first, 1, reach
                    )
                    jz = re * _derivative(imaginary, i, sz, first, 2, reach) - im * _derivative(
                        real, i, sz, first, 2, reach
                    )
                    px, py, pz = px + jx, py + jy, pz + jz
                    lx, ly, lz = lx + (ry * jz - rz * jy), ly + (rz * jx - rx * jz), lz + (rx * jy - ry * jx)
    return (
        lane_sum(kinetic),
        lane_sum(px),
        lane_sum(py),
        lane_sum(pz),
        lane_sum(lx),
        lane_sum(ly),
        lane_sum(lz),
    )


def moments(solver: Solver) -> Moments:
    """Σ_levels Σ_points w f h³, with the restriction's weights and the run's own derivatives."""
    hierarchy, stencil = solver.hierarchy, solver.scheme.stencil
    if not stencil:
        return solver.spectral.moments(hierarchy.levels[0].psi)
    sums = np.zeros((solver.equation.field_count, 7))
    for number, level in enumerate(hierarchy.levels):
        grid = level.grid
        second = scaled_weights(stencil.weights, grid.spacing)
        first = np.outer(1 / grid.spacing, stencil.first_derivative)
        axes = [h * (np.arange(n) - n / 2) for h, n in zip(grid.spacing, grid.shape, strict=True)]
        common = hierarchy.weights_table(number), second, first, unrolled(stencil.reach), *axes
        for field, row in enumerate(sums):
            parts = threads.run(
                _derivative_sums, 4 * grid.layout.local_points, level.psi.table, field, *common
            )
            row += grid.cell_volume * np.sum(parts, axis=0)
    sums = world().sum(sums)
    return Moments(sums[:, 0], sums[:, 1:4], sums[:, 4:])


def surveyed_moments(solver: Solver) -> Moments:
    """Found once between two steps."""
    if "moments" not in solver.survey.memo:
        solver.survey.memo["moments"] = moments(solver)
    return solver.survey.memo["moments"]
