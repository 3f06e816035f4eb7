"""The `spectrum` initial state."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from amrex_gpp.initial.contract import Setup, Shape
from amrex_gpp.initial.growth import growth_factor, mean_density, phase_per_contrast
from amrex_gpp.initial.limits import check_phase_gradient
from amrex_gpp.initial.modes import batches, random_uniform, sum_modes
from amrex_gpp.inputs import register_initial_state

_LARGEST_CONTRAST = 0.5


@register_initial_state("spectrum")
def spectrum(
    setup: Setup,
    *,
    path: str | Path,
    seed: int = 0,
    redshift: float | None = None,
    density: float | None = None,
) -> Shape:
    """Ψ = √(ρ̄ (1 + δ)) exp(iS), with Gaussian δ_k of variance P(k)/volume and S_k = m a² (Ḋ/D) δ_k/k²."""
    assert setup.expansion is not None, "the inputs refuse a spectrum without cosmology"
    mean = mean_density(setup) if density is None else density
    phase, extent = phase_per_contrast(setup), setup.domain.extent
    growth = 1.0
    if redshift is not None:
        then, now = (growth_factor(setup.expansion, a) for a in (1 / (1 + redshift), setup.scale_factor))
        growth = now / then
    # δ and S are real, so the modes with n_x ≥ 0 are enough. A Nyquist mode has no gradient and is left out.
    highest = (setup.domain.shape(0) - 1) // 2
    numbers = [np.arange(-n if d else 0, n + 1) for d, n in enumerate(highest)]
    power = _read_power(setup, path, 2 * np.pi / extent.max(), 2 * np.pi * (highest / extent).max())

    def variances(*n: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """⟨|c|²⟩ of δ = Re Σ c exp(ik·x), and 1/k²."""
        x, y, z = ((2 * np.pi * n[d] / extent[d]) ** 2 for d in range(3))
        squared = x + y + z
        squared[squared == 0] = np.inf
        return np.where(n[0] > 0, 4, 2) * growth**2 / extent.prod() * power(np.sqrt(squared)), 1 / squared

    def coefficients(*n: np.ndarray) -> np.ndarray:
        variance, inverse = variances(*n)
        size = np.sqrt(-variance * np.log(random_uniform(seed, 0, *n)))
        contrast = size * np.exp(2j * np.pi * random_uniform(seed, 1, *n))
        return np.stack([contrast, contrast * (phase * inverse)])

    def psi(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        contrast, angle = sum_modes(coefficients, numbers, (x / extent[0], y / extent[1], z / extent[2])).real
        return np.sqrt(mean * np.maximum(1 + contrast, 0)) * np.exp(1j * angle)

    contrast_variance = displacement_variance = 0.0
    for batch in batches(numbers):
        variance, inverse = variances(*batch)
        contrast_variance += 0.5 * variance.sum()
        displacement_variance += 0.5 * (variance * inverse).sum()
    _check_contrast(setup, math.sqrt(contrast_variance))
    # Three standard deviations of each component of ∇S.
    check_phase_gradient(setup, "path", np.full(3, phase * math.sqrt(3 * displacement_variance)), True)
    return Shape(psi, root_only=True, costly=True)


def _check_contrast(setup: Setup, rms: float) -> None:
    cure = "start at a higher redshift, or check the table's units and its redshift"
    problem = f"the density contrast has an rms of {rms:.3g} on the root"
    if rms > _LARGEST_CONTRAST:
        raise setup.error("path", f"{problem}, which is far from linear", cure)
    empty = 0.5 * math.erfc(1 / (math.sqrt(2) * rms)) if rms else 0.0
    if empty * setup.domain.shape(0).prod() > 0.01:
        problem = f"{problem}: about {empty:.1e} of the vertices have δ < −1 and are left empty"
        setup.warn("path", problem, cure)


def _read_power(
    setup: Setup, path: str | Path, lowest: float, highest: float
) -> Callable[[np.ndarray], np.ndarray]:
    """P(k), interpolated in the logarithms of both, and zero beyond the table's end."""
    cure = "give a text file with two columns, k and P(k)"
    try:
        lines = Path(path).read_text(encoding="utf-8-sig", errors="replace").replace(",", " ").splitlines()
        with warnings.catch_warnings(action="ignore"):
            table = np.loadtxt(lines, ndmin=2)
    except (OSError, ValueError) as fault:
        raise setup.error("path", f"cannot read {path}: {fault}", cure) from None
    if table.shape[1] != 2 or len(table) < 2:
        raise setup.error("path", f"{path} has {len(table)} rows of {table.shape[1]} columns", cure)
    k, power = table.T
    good = np.isfinite(table).all(axis=1) & (power >= 0) & (k > np.append(0.0, k[:-1]))
    if not good.all():
        row = int(np.argmin(good))
        problem = f"row {row + 1} of {path} has k = {k[row]:g} and P = {power[row]:g}"
        raise setup.error("path", problem, "k must be positive and rising, and P finite and not negative")
    unit = "1/kpc" if setup._settings.physical_units else "the inverse of the run's length unit"
    cure = f"extend the table; k is in {unit}, with no factor of h"
    if not k[0] * (1 - 1e-6) <= lowest <= k[-1]:
        problem = f"{path} covers k = {k[0]:.4g} to {k[-1]:.4g}, and the box's longest wave has {lowest:.4g}"
        raise setup.error("path", problem, cure)
    if k[-1] < highest and power[-1] > 0:
        setup.warn("path", f"modes from k = {k[-1]:.4g}, where {path} ends, to {highest:.4g} are empty", cure)
    log_k, log_power = np.log(k), np.log(np.maximum(power, 1e-300))
    return lambda wavenumber: np.exp(np.interp(np.log(wavenumber), log_k, log_power, right=-np.inf))
