"""What the time step, the regrid and the warnings need to know about the solution."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from amrex_gpp.evolve import pointwise
from amrex_gpp.evolve.background_waves import BackgroundWaves, find_waves
from amrex_gpp.evolve.density_sums import DensitySums, density_sums
from amrex_gpp.evolve.external import ExternalPotential
from amrex_gpp.evolve.frame import Frame
from amrex_gpp.evolve.hierarchy import Hierarchy
from amrex_gpp.evolve.spectral import SpectralOperator
from amrex_gpp.evolve.stencils import Stencil, even_difference
from amrex_gpp.evolve.variation import Variation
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

# A field whose peak is this many times its mean density has no background worth a transform.
_CLUMPED = 10.0


@dataclass(frozen=True)
class LevelSurvey:
    """The range of the local frequency U in the frame, the largest |Σγρ| and ρ, Σρ, and the mean of k².

    `detuning` is the sixth root of this level's part of ⟨U⁶⟩, the mean over each field's mass.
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
    detuning: float


@dataclass(frozen=True)
class Survey:
    """The whole solution between two steps, the same on every rank."""

    time: float
    levels: list[LevelSurvey]
    sums: DensitySums
    frame: Frame
    waves: list[BackgroundWaves]
    variation: Variation | None
    memo: dict[str, Any] = field(default_factory=dict)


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


def survey(
    hierarchy: Hierarchy,
    time: float,
    spectral: Callable[[], SpectralOperator],
    external: ExternalPotential | None,
) -> Survey:
    equation, stencil, root = hierarchy.equation, hierarchy.scheme.stencil, hierarchy.levels[0]
    tiny = np.finfo(float).tiny
    with np.errstate(invalid="ignore", over="ignore"):
        sums = density_sums(hierarchy)
        frame = Frame(equation, sums, hierarchy.scheme.frame_follows_matter)
        fields = (
            pointwise.frequency_coefficients(equation, time),
            frame.frequencies(time),
            1 / (sums.mass + tiny),
        )
        rows = np.zeros((len(hierarchy.levels), 8))
        for number, (row, level) in enumerate(zip(rows, hierarchy.levels, strict=True)):
            tables = (
                level.psi.table,
                hierarchy.weights_table(number),
                level.potential.table,
                level.external_table,
            )
            parts = np.array(
                threads.run(pointwise.extremes, level.grid.layout.local_points, *tables, *fields)
            )
            row[:4], row[5:7] = (
                parts[:, :4].max(axis=0),
                parts[:, 4:].sum(axis=0) * [1, level.grid.cell_volume],
            )
            if stencil:
                row[[4, 7]] = truncation_error(level.psi, stencil, level.grid.spacing)
        ranks = world().stack(rows)
        highest, deepest, coupling, peak, error = ranks[:, :, :5].max(axis=0).T
        total, sixth, gradient = ranks[:, :, 5:].sum(axis=0).T
        mean_k2, error, waves = gradient / (total + tiny), error / (peak.max() + tiny), []
        if not stencil or (sums.peak * hierarchy.domain.extent.prod() < _CLUMPED * sums.mass).any():
            spectra = spectral().spectra(root.psi)
            waves = find_waves(spectra, spectral().wavenumbers)
            if not stencil:
                mean_k2[0], error[0] = spectral().spread(spectra)
        detuning = np.maximum(sixth, 0.0) ** (1 / 6)
        columns = highest, -deepest, coupling, peak, total, mean_k2, np.sqrt(error), detuning
        variation = Variation(external, equation, root, time) if external and external.varies else None
    levels = [LevelSurvey(*row) for row in np.transpose(columns).tolist()]
    return Survey(time, levels, sums, frame, waves, variation)
