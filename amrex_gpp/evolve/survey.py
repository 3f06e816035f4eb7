"""What the time step, the regrid and the warnings need to know about the solution."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from amrex_gpp.evolve import pointwise
from amrex_gpp.evolve.hierarchy import Hierarchy
from amrex_gpp.evolve.spectral import SpectralOperator
from amrex_gpp.evolve.stencils import Stencil, even_difference
from amrex_gpp.gravity.laplacian import laplacian
from amrex_gpp.mesh import threads
from amrex_gpp.mesh.field import NO_TABLE, NX, NY, NZ, STRIDE_Y, STRIDE_Z, Field, row_address
from amrex_gpp.mesh.parallel import world
from amrex_gpp.mesh.simd import (
    LANES,
    keep_first,
    kernel,
    lane_max,
    lane_sum,
    larger,
    load,
    share,
    splat,
    store_first,
    unrolled,
)


@dataclass(frozen=True)
class LevelSurvey:
    """The range of the local frequency U, the largest |Σγρ| and ρ, Σρ, and the mean of k² over the mass.

    `roughness` is the largest truncation error of h²∇²Ψ over the run's largest |Ψ|, or for a spectral run
    the root of the share of the mass near the Nyquist limit.
    """

    highest: float
    lowest: float
    coupling: float
    peak_density: float
    density_sum: float
    mean_k2: float
    roughness: float


@kernel
def _roughness(
    part: int,
    parts: int,
    psi: np.ndarray,
    components: int,
    weights: np.ndarray,
    reach: tuple[int, ...],
    inverse_h2: np.ndarray,
    target: np.ndarray,
) -> tuple[float, float]:
    """The largest |weights∗Ψ|², also stored in `target` if there is one, and Σ|∇Ψ|² by first differences."""
    top = gradient = splat(0.0)
    for b in range(len(psi)):
        nx, sy, sz = psi[b, NX], psi[b, STRIDE_Y], psi[b, STRIDE_Z]
        for k in share(psi[b, NZ], part, parts):
            for j in range(psi[b, NY]):
                for i in range(0, nx, LANES):
                    squared = slope = splat(0.0)
                    for component in range(components):
                        row = row_address(psi, b, component, j, k)
                        error, here = laplacian(row, i, sy, sz, weights, reach), load(row, i)
                        x, y, z = load(row, i + 1) - here, load(row, i + sy) - here, load(row, i + sz) - here
                        squared = squared + error * error
                        slope = slope + inverse_h2[0] * x * x + inverse_h2[1] * y * y + inverse_h2[2] * z * z
                    top = larger(keep_first(nx - i, squared, 0.0), top)
                    gradient = gradient + keep_first(nx - i, slope, 0.0)
                    if len(target):
                        store_first(row_address(target, b, 0, j, k), i, nx - i, squared)
    return lane_max(top), lane_sum(gradient)


def truncation_error(
    psi: Field, stencil: Stencil, spacing: np.ndarray, target: np.ndarray = NO_TABLE
) -> np.ndarray:
    """|C Σ_axes δ^(p+2) Ψ|², the stencil's leading error squared: its largest value here, and Σ|∇Ψ|²."""
    weights = stencil.error_constant * np.tile(even_difference(stencil.order + 2), (3, 1))
    arguments = psi.table, psi.components, weights, unrolled(weights.shape[1] - 1), spacing**-2.0, target
    parts = np.array(threads.run(_roughness, 2 * psi.layout.local_points, *arguments))
    return np.array([parts[:, 0].max(), parts[:, 1].sum()])


def survey(hierarchy: Hierarchy, time: float, spectral: SpectralOperator | None) -> list[LevelSurvey]:
    """One entry per level, the same on every rank."""
    coefficients, stencil = (
        pointwise.frequency_coefficients(hierarchy.equation, time),
        hierarchy.scheme.stencil,
    )
    rows = np.zeros((len(hierarchy.levels), 7))
    for row, level in zip(rows, hierarchy.levels, strict=True):
        tables = level.psi.table, level.potential.table, level.external_table
        parts = np.array(
            threads.run(pointwise.extremes, level.grid.layout.local_points, *tables, coefficients)
        )
        row[:4], row[5] = parts[:, :4].max(axis=0), parts[:, 4].sum()
        if stencil:
            row[[4, 6]] = truncation_error(level.psi, stencil, level.grid.spacing)
    ranks = world().stack(rows)
    highest, deepest, coupling, peak, error = ranks[:, :, :5].max(axis=0).T
    total, gradient = ranks[:, :, 5:].sum(axis=0).T
    tiny = np.finfo(float).tiny
    with np.errstate(invalid="ignore", over="ignore"):
        mean_k2, error = gradient / (total + tiny), error / (peak.max() + tiny)
        if spectral:
            mean_k2[0], error[0] = spectral.spread(hierarchy.levels[0].psi)
        columns = highest, -deepest, coupling, peak, total, mean_k2, np.sqrt(error)
    return [LevelSurvey(*row) for row in np.transpose(columns).tolist()]
