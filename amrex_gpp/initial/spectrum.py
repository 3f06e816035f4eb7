"""The `spectrum` initial state."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from amrex_gpp.initial.contract import RichShape, Setup, Shape
from amrex_gpp.initial.limits import check_phase_gradient
from amrex_gpp.initial.matter_shares import share_of_matter
from amrex_gpp.initial.random_field import MORE_LINEAR, RandomField, linear_power
from amrex_gpp.inputs import register_initial_state

if TYPE_CHECKING:
    from amrex_gpp.mesh.data import BoxData
    from amrex_gpp.mesh.grid import Grid


@register_initial_state("spectrum")
def spectrum(
    setup: Setup,
    *,
    path: str | Path | None = None,
    format: str = "auto",
    column: int | None = None,
    seed: int = 0,
    redshift: float | None = None,
    density: float | None = None,
    fraction: float | None = None,
    cutoff: bool | None = None,
    growth: str = "fuzzy",
) -> Shape:
    """Ψ = √(ρ̄ (1 + δ)) exp(iS), with Gaussian δ_k of variance P(k)/volume and S_k = m a² δ̇_k/k²."""
    mean, option = share_of_matter(setup, density, fraction), "type" if path is None else "path"
    table = linear_power(setup, path, format, column, redshift)
    field = RandomField(setup, seed, table, path is None if cutoff is None else cutoff, growth)
    rms, flow = field.report(option)
    _check_voids(setup, option, rms)
    # Three standard deviations of each component of ∇S.
    check_phase_gradient(setup, option, np.full(3, math.sqrt(3) * flow), True)

    def psi(contrast: np.ndarray, angle: np.ndarray) -> np.ndarray:
        return np.sqrt(mean * np.maximum(1 + contrast, 0)) * np.exp(1j * angle)

    def on_root(grid: Grid) -> BoxData:
        data = field.on_grid(grid, lambda x, y, z, phase: 1 + 1j * phase)
        for array in data.arrays:
            for parts in array.swapaxes(0, 1):
                values = psi(*parts)
                parts[0], parts[1] = values.real, values.imag
        return data

    return RichShape(lambda *at: psi(*field.at(*at)), root_only=True, costly=True, whole_root=on_root)


def _check_voids(setup: Setup, option: str, rms: float) -> None:
    empty = 0.5 * math.erfc(1 / (math.sqrt(2) * rms)) if rms else 0.0
    if empty * setup.domain.shape(0).prod() > 0.01:
        problem = f"the density contrast has an rms of {rms:.3g} on the root: "
        problem += f"about {empty:.1e} of the vertices have δ < −1 and are left empty"
        setup.warn(option, problem, MORE_LINEAR)
