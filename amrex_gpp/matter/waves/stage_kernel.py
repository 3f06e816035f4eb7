"""One fused Runge–Kutta stage: Laplacian, filter, potential and update in a single pass."""

from __future__ import annotations

import numpy as np

from amrex_gpp.kernels.simd import LANES, kernel, load, share, store_first
from amrex_gpp.kernels.tables import (
    NX,
    NY,
    NZ,
    STRIDE_COMPONENT,
    STRIDE_Y,
    STRIDE_Z,
    optional_row,
    row_address,
)
from amrex_gpp.matter.waves.pointwise import interaction, total_potential

# Rows are taken in tiles of about this many points a plane, so that the stencil's planes stay in cache.
_TILE_POINTS = 2048


@kernel
def stage(
    part: int,
    parts: int,
    folds: bool,
    step: float,
    psi: np.ndarray,
    current: np.ndarray,
    target: np.ndarray,
    potential: np.ndarray,
    external: np.ndarray,
    coefficients: np.ndarray,
    kinetic: np.ndarray,
    damping: np.ndarray,
    reach: tuple[int, ...],
    leave_density: bool,
) -> None:
    """target = Ψ + step·k, with k = i(kinetic∗Y − U Y) − damping∗Y at the stage value Y in `current`.

    Classical RK4 in three registers: the stage that `folds` finds Y₁ in its target and Y₂ in `current`, and
    makes Ψ ← (−Ψ + Y₁ + 2Y₂ + Y₃)/3, to which the last stage adds Δt·k₄/6.
    `kinetic` is indexed [field, axis, offset] and `damping` [offset]. With `leave_density`, for a single
    field, the target's ρ replaces V, which saves a pass over memory.
    """
    for b in range(len(psi)):
        nx, ny = psi[b, NX], psi[b, NY]
        sy, sz, sc = psi[b, STRIDE_Y], psi[b, STRIDE_Z], psi[b, STRIDE_COMPONENT]
        tile = max(8, _TILE_POINTS // nx)
        for field in range(len(coefficients)):
            centre = kinetic[field, 0, 0] + kinetic[field, 1, 0] + kinetic[field, 2, 0]
            for first_row in range(0, ny, tile):
                for k in share(psi[b, NZ], part, parts):
                    for j in range(first_row, min(first_row + tile, ny)):
                        all_fields = row_address(current, b, 0, j, k)
                        real = row_address(current, b, 2 * field, j, k)
                        imaginary = real + 8 * sc
                        base, to = (
                            row_address(psi, b, 2 * field, j, k),
                            row_address(target, b, 2 * field, j, k),
                        )
                        gravity, outside = row_address(potential, b, 0, j, k), optional_row(external, b, j, k)
                        for i in range(0, nx, LANES):
                            left = nx - i
                            re, im = load(real, i), load(imaginary, i)
                            frequency = coefficients[field, 0] * total_potential(gravity, outside, i, left)
                            frequency = (
                                frequency + interaction(coefficients, field, all_fields, sc, i, left) - centre
                            )
                            k_re = frequency * im - 3.0 * damping[0] * re
                            k_im = -3.0 * damping[0] * im - frequency * re
                            for m in range(1, len(reach) + 1):
                                wx, wy, wz = kinetic[field, 0, m], kinetic[field, 1, m], kinetic[field, 2, m]
                                x = load(real, i - m) + load(real, i + m)
                                y = load(real, i - m * sy) + load(real, i + m * sy)
                                z = load(real, i - m * sz) + load(real, i + m * sz)
                                k_im = k_im + (wx * x + wy * y + wz * z)
                                k_re = k_re - damping[m] * (x + y + z)
                                x = load(imaginary, i - m) + load(imaginary, i + m)
                                y = load(imaginary, i - m * sy) + load(imaginary, i + m * sy)
                                z = load(imaginary, i - m * sz) + load(imaginary, i + m * sz)
                                k_re = k_re - (wx * x + wy * y + wz * z)
                                k_im = k_im - damping[m] * (x + y + z)
                            old_re, old_im = load(base, i), load(base, i + sc)
                            new_re, new_im = old_re + step * k_re, old_im + step * k_im
                            if folds:
                                # Written as Ψ plus small terms: the rounding of ⅓ must not scale Ψ itself.
                                sum_re = load(to, i) + 2.0 * re + new_re - 4.0 * old_re
                                sum_im = load(to, i + sc) + 2.0 * im + new_im - 4.0 * old_im
                                store_first(base, i, left, old_re + (1 / 3) * sum_re)
                                store_first(base, i + sc, left, old_im + (1 / 3) * sum_im)
                            store_first(to, i, left, new_re)
                            store_first(to, i + sc, left, new_im)
                            if leave_density:
                                store_first(gravity, i, left, new_re * new_re + new_im * new_im)
