"""Integrals of Ψ over all levels together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from amrex_gpp.evolve.pointwise import field_density, optional_row
from amrex_gpp.evolve.solver import Solver
from amrex_gpp.gravity.laplacian import laplacian, scaled_weights
from amrex_gpp.mesh import threads
from amrex_gpp.mesh.field import (
    LO_X,
    LO_Y,
    LO_Z,
    NO_TABLE,
    NX,
    NY,
    NZ,
    STRIDE_COMPONENT,
    STRIDE_Y,
    STRIDE_Z,
    row_address,
)
from amrex_gpp.mesh.parallel import world
from amrex_gpp.mesh.simd import (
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
    unrolled,
)


@dataclass(frozen=True)
class Integrals:
    """Per field f: ∫ρ, ∫ρV, ∫ρΦ, ∫ρ Σ_e g_fe ρ_e, max ρ, −Re∫Ψ*∇²Ψ, ∫Im Ψ*∇Ψ and ∫r × Im Ψ*∇Ψ."""

    mass: np.ndarray
    gravity: np.ndarray
    external: np.ndarray
    coupling: np.ndarray
    peak: np.ndarray
    gradient_squared: np.ndarray
    current: np.ndarray
    circulation: np.ndarray


@inlined
def _weight(row: int, i: int, left: int) -> object:
    return load_first(row, i, left) if row else keep_first(left, 1.0, 0.0)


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
) -> tuple[float, float, float, float, float]:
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
                    counted = rho * _weight(share_row, i, left)
                    mass, peak = mass + counted, larger(rho, peak)
                    gravity = gravity + counted * load_first(v_row, i, left)
                    if phi_row:
                        outside = outside + counted * load_first(phi_row, i, left)
                    for other in range(len(couplings)):
                        coupling = coupling + couplings[other] * counted * field_density(
                            row, stride, other, i, left
                        )
    return lane_sum(mass), lane_sum(gravity), lane_sum(outside), lane_sum(coupling), lane_max(peak)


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
                        _weight(share_row, i, nx - i),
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


def integrate(solver: Solver) -> Integrals:
    """Σ_levels Σ_points w f h³, with the restriction's weights and the run's own derivatives."""
    hierarchy, stencil, count = solver.hierarchy, solver.scheme.stencil, solver.equation.field_count
    sums, peak = np.zeros((count, 11)), np.zeros(count)
    for number, level in enumerate(hierarchy.levels):
        grid, weights = level.grid, hierarchy.quadrature_weights(number)
        points = grid.layout.local_points
        for field in range(count):
            common = level.psi.table, field, weights.table if weights else NO_TABLE
            potentials = level.potential.table, level.external_table, solver.equation.couplings[field]
            parts = np.array(threads.run(_density_sums, points, *common, *potentials))
            sums[field, :4] += grid.cell_volume * parts[:, :4].sum(axis=0)
            peak[field] = max(peak[field], parts[:, 4].max())
            if stencil:
                second, first = (
                    scaled_weights(stencil.weights, grid.spacing),
                    np.outer(1 / grid.spacing, stencil.first_derivative),
                )
                axes = [h * (np.arange(n) - n / 2) for h, n in zip(grid.spacing, grid.shape, strict=True)]
                arguments = *common, second, first, unrolled(stencil.reach), *axes
                sums[field, 4:] += grid.cell_volume * np.sum(
                    threads.run(_derivative_sums, 4 * points, *arguments), axis=0
                )
    sums, peak = world().sum(sums), world().max(peak)
    if solver.spectral:
        moments = solver.spectral.moments(hierarchy.levels[0].psi)
        sums[:, 4:] = np.column_stack([moments.gradient_squared, moments.current, moments.circulation])
    mass, gravity, external, coupling, gradient_squared = sums[:, :5].T
    return Integrals(mass, gravity, external, coupling, peak, gradient_squared, sums[:, 5:8], sums[:, 8:])
