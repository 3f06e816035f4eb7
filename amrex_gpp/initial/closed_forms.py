"""The `gaussian` and `uniform` initial states."""

from __future__ import annotations

import math

import numpy as np

from amrex_gpp.initial.contract import BULK_DENSITY, NEGLIGIBLE_AMPLITUDE, Setup, Shape
from amrex_gpp.initial.growth import phase_per_contrast
from amrex_gpp.initial.limits import check_phase_gradient
from amrex_gpp.initial.matter_shares import mean_density
from amrex_gpp.inputs import register_initial_state


@register_initial_state("gaussian")
def gaussian(setup: Setup, *, mass: float, width: float) -> Shape:
    """A packet with ρ = M (2π w²)^(−3/2) exp(−r²/2w²)."""
    peak = math.sqrt(mass) * (2 * math.pi * width**2) ** -0.75

    def factor(offset: np.ndarray) -> np.ndarray:
        return np.exp(-((offset / (2 * width)) ** 2))

    radius = width * math.sqrt(-2 * math.log(BULK_DENSITY))
    reach = 2 * width * math.sqrt(-math.log(NEGLIGIBLE_AMPLITUDE))
    return Shape(lambda x, y, z: peak * factor(x) * factor(y) * factor(z), radius, scale=width, reach=reach)


@register_initial_state("uniform")
def uniform(
    setup: Setup, *, density: float | None = None, amplitude: float = 0.0, mode: tuple[int, ...] = (1, 0, 0)
) -> Shape:
    """ρ = density (1 + amplitude cos k·x), at rest, or in the cold growing mode under expansion."""
    mean = mean_density(setup) if density is None else density
    if amplitude == 0:
        return Shape(lambda x, y, z: np.sqrt(mean))
    if not any(mode):
        raise setup.error("mode", "a perturbation needs a wavevector", "give three integers, not all 0")
    k = 2 * np.pi * np.array(mode) / setup.domain.extent
    if np.any(2 * np.abs(mode) >= setup.domain.shape(0)):
        problem = "the mode is at or beyond the root's Nyquist limit"
        raise setup.error("mode", problem, "keep each number below half of amr.n_cell")
    phase = phase_per_contrast(setup) / (k @ k)
    check_phase_gradient(setup, "amplitude", amplitude * phase * k)

    def psi(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        contrast = amplitude * np.cos(k[0] * x + k[1] * y + k[2] * z)
        return np.sqrt(mean * (1 + contrast)) * np.exp(1j * phase * contrast)

    return Shape(psi)
