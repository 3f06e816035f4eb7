"""Ψ's derivatives by finite differences: their integrals, and their error."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from amrex_gpp.kernels.simd import (
    LANES,
    inlined,
    keep_first,
    kernel,
    lane_max,
    lane_sum,
    larger,
    load,
    load_first,
    share,
    splat,
    store_first,
    unrolled,
)
from amrex_gpp.kernels.tables import (
    LO_X,
    LO_Y,
    LO_Z,
    NO_TABLE,
    NX,
    NY,
    NZ,
    STRIDE_Y,
    STRIDE_Z,
    optional_row,
    row_address,
)
from amrex_gpp.matter.waves.fourier import Moments
from amrex_gpp.matter.waves.pointwise import point_weight
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.hierarchy import Hierarchy
from amrex_gpp.mesh.stencils import Stencil, laplacian, scaled_weights
from amrex_gpp.parallel import threads
from amrex_gpp.parallel.ranks import world


@inlined
def _current(
    real: int, imaginary: int, i: int, stride: int, weights: np.ndarray, axis: int, reach: tuple[int, ...]
) -> Any:
    """Im Ψ*∂Ψ along one axis."""
    d_re = d_im = splat(0.0)
    for m in range(1, len(reach) + 1):
        d_re = d_re + weights[axis, m] * (load(real, i + m * stride) - load(real, i - m * stride))
        d_im = d_im + weights[axis, m] * (load(imaginary, i + m * stride) - load(imaginary, i - m * stride))
    return load(real, i) * d_im - load(imaginary, i) * d_re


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
                    jx = weight * _current(real, imaginary, i, 1, first, 0, reach)
                    jy = weight * _current(real, imaginary, i, sy, first, 1, reach)
                    jz = weight * _current(real, imaginary, i, sz, first, 2, reach)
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


def stencil_moments(psi: Sequence[BoxData], hierarchy: Hierarchy, stencil: Stencil) -> Moments:
    """Σ_levels Σ_points w f h³, with the restriction's weights."""
    sums = np.zeros((psi[0].components // 2, 7))
    for n, grid in enumerate(hierarchy.grids[hierarchy.base :], hierarchy.base):
        second = scaled_weights(stencil.weights, grid.spacing)
        first = np.outer(1 / grid.spacing, stencil.first_derivative)
        axes = [h * (np.arange(count) - count / 2) for h, count in zip(grid.spacing, grid.shape, strict=True)]
        common = hierarchy.weights_table(n), second, first, unrolled(stencil.reach), *axes
        for field, row in enumerate(sums):
            parts = threads.run(_derivative_sums, 4 * grid.layout.local_points, psi[n].table, field, *common)
            row += grid.cell_volume * np.sum(parts, axis=0)
    sums = world().sum(sums)
    return Moments(sums[:, 0], sums[:, 1:4], sums[:, 4:])


@kernel
def _roughness(
    part: int,
    parts: int,
    psi: np.ndarray,
    components: int,
    weights: np.ndarray,
    reach: tuple[int, ...],
    every: int,
    inverse_h2: np.ndarray,
    target: np.ndarray,
) -> tuple[float, float]:
    """The largest |weights∗Ψ|², also stored in `target` if there is one, and Σ|∇Ψ|² by first differences."""
    top = along_x = along_y = along_z = splat(0.0)
    for b in range(len(psi)):
        nx, sy, sz = psi[b, NX], psi[b, STRIDE_Y], psi[b, STRIDE_Z]
        for k in share(psi[b, NZ], part, parts):
            for j in range(psi[b, NY]):
                for component in range(components):
                    row = row_address(psi, b, component, j, k)
                    for i in range(0, nx, LANES):
                        here, left = load_first(row, i, nx - i), nx - i
                        x, y = load_first(row, i + 1, left) - here, load_first(row, i + sy, left) - here
                        z = load_first(row, i + sz, left) - here
                        along_x, along_y, along_z = along_x + x * x, along_y + y * y, along_z + z * z
                chosen = (psi[b, LO_Y] + j) % every == 0 and (psi[b, LO_Z] + k) % every == 0
                for i in range(0, nx * chosen, LANES):
                    squared = splat(0.0)
                    for component in range(components):
                        error = laplacian(row_address(psi, b, component, j, k), i, sy, sz, weights, reach)
                        squared = squared + error * error
                    top = larger(keep_first(nx - i, squared, 0.0), top)
                    if len(target):
                        store_first(row_address(target, b, 0, j, k), i, nx - i, squared)
    return lane_max(top), lane_sum(
        inverse_h2[0] * along_x + inverse_h2[1] * along_y + inverse_h2[2] * along_z
    )


@dataclass(frozen=True)
class HighPass:
    """Σ_axes weights∗Ψ, on the lines along x whose j and k are multiples of `every`."""

    weights: np.ndarray
    every: int = 1


def squared_difference(
    psi: BoxData, difference: HighPass, spacing: np.ndarray, target: BoxData | None = None
) -> np.ndarray:
    """|difference|², which goes into any target. Returns its largest value here, and Σ|∇Ψ|²."""
    weights, table = np.tile(difference.weights, (3, 1)), target.table if target else NO_TABLE
    arguments = (
        psi.table,
        psi.components,
        weights,
        unrolled(weights.shape[1] - 1),
        difference.every,
        spacing**-2.0,
        table,
    )
    parts = np.array(threads.run(_roughness, 2 * psi.layout.local_points, *arguments))
    return np.array([parts[:, 0].max(), parts[:, 1].sum()])


def texture_by_differences(
    psi: Sequence[BoxData],
    hierarchy: Hierarchy,
    difference: HighPass,
    sums: np.ndarray,
    peak: float,
    targets: Mapping[int, BoxData],
) -> tuple[np.ndarray, np.ndarray]:
    """Each level's mean k², and its largest |difference| over the run's largest |Ψ|."""
    mine = [
        squared_difference(psi[g.level], difference, g.spacing, targets.get(g.level)) for g in hierarchy.grids
    ]
    ranks, tiny = world().stack(np.array(mine)), np.finfo(float).tiny
    return ranks[..., 1].sum(axis=0) / (sums + tiny), np.sqrt(ranks[..., 0].max(axis=0) / (peak + tiny))
