"""Integrals of each field's density over all levels together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from amrex_gpp.kernels.simd import LANES, kernel, lane_max, lane_sum, larger, load_first, share, splat
from amrex_gpp.kernels.tables import NX, NY, NZ, STRIDE_COMPONENT, optional_row, row_address
from amrex_gpp.matter.waves.component import Waves
from amrex_gpp.matter.waves.pointwise import field_density, point_weight
from amrex_gpp.parallel import threads
from amrex_gpp.parallel.ranks import world


@dataclass(frozen=True)
class DensitySums:
    """Per field f: ∫ρ, ∫ρV, ∫ρΦ, ∫ρ Σ_e g_fe ρ_e and max ρ."""

    mass: np.ndarray
    gravity: np.ndarray
    external: np.ndarray
    coupling: np.ndarray
    peak: np.ndarray


@kernel
def _density_sums(
    part: int,
    parts: int,
    psi: np.ndarray,
    field: int,
    weights: np.ndarray,
    potential: np.ndarray,
    external: np.ndarray,
    couplings: np.ndarray,
) -> tuple[float, ...]:
    mass = gravity = outside = coupling = peak = splat(0.0)
    for b in range(len(psi)):
        nx, stride = psi[b, NX], psi[b, STRIDE_COMPONENT]
        for k in share(psi[b, NZ], part, parts):
            for j in range(psi[b, NY]):
                row, share_row = row_address(psi, b, 0, j, k), optional_row(weights, b, j, k)
                v_row, phi_row = row_address(potential, b, 0, j, k), optional_row(external, b, j, k)
                for i in range(0, nx, LANES):
                    left = nx - i
                    rho = field_density(row, stride, field, i, left)
                    counted = rho * point_weight(share_row, i, left)
                    mass, peak = mass + counted, larger(rho, peak)
                    gravity = gravity + counted * load_first(v_row, i, left)
                    if phi_row:
                        outside = outside + counted * load_first(phi_row, i, left)
                    for other in range(len(couplings)):
                        coupling = coupling + couplings[other] * counted * field_density(
                            row, stride, other, i, left
                        )
    return lane_sum(mass), lane_sum(gravity), lane_sum(outside), lane_sum(coupling), lane_max(peak)


def density_sums(waves: Waves) -> DensitySums:
    """Σ_levels Σ_points w f h³, with the restriction's weights."""
    sums = np.zeros((waves.equation.field_count, 5))
    for n, grid in enumerate(waves.hierarchy.grids):
        tables = waves.hierarchy.weights_table(n), *waves.potential_tables(n)
        for field, couplings in enumerate(waves.equation.couplings):
            arguments = waves.psi[n].table, field, *tables, couplings
            parts = np.array(threads.run(_density_sums, grid.layout.local_points, *arguments))
            sums[field, :4] += grid.cell_volume * parts[:, :4].sum(axis=0)
            sums[field, 4] = max(sums[field, 4], parts[:, 4].max())
    ranks = world().stack(sums)
    mass, gravity, external, coupling = ranks[:, :, :4].sum(axis=0).T
    return DensitySums(mass, gravity, external, coupling, ranks[:, :, 4].max(axis=0))
