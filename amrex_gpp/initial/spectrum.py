"""The `spectrum` initial state."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from amrex_gpp.initial import power as powers
from amrex_gpp.initial.contract import RichShape, Setup, Shape
from amrex_gpp.initial.growth import fuzzy_growth_rate, growth_factor, phase_per_contrast, share_of_matter
from amrex_gpp.initial.limits import check_phase_gradient
from amrex_gpp.initial.modes import random_uniform, sum_modes
from amrex_gpp.inputs import register_initial_state

if TYPE_CHECKING:
    from amrex_gpp.mesh.data import BoxData
    from amrex_gpp.mesh.grid import Grid

_LARGEST_CONTRAST = 0.5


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
    expansion, extent, now = setup.expansion, setup.domain.extent, setup.scale_factor
    assert expansion is not None, "the inputs refuse a spectrum without cosmology"
    # A Nyquist mode has no gradient and is left out.
    mean, highest = share_of_matter(setup, density, fraction), (setup.domain.shape(0) - 1) // 2
    lowest, corner = 2 * np.pi / extent.max(), 2 * np.pi * highest / extent
    if path is not None:
        table = powers.from_file(setup, path, format, column, redshift)
        _check_range(setup, path, table, lowest, corner.max())
    elif given := [key for key, value in (("column", column), ("redshift", redshift)) if value is not None]:
        raise setup.error(given[0], "describes a file, and there is no path", "remove it")
    else:
        table = powers.from_parameters(setup, lowest, float(np.linalg.norm(corner)))
    cut = powers.cutoff_wavenumber(setup) if (path is None if cutoff is None else cutoff) else None
    power = _interpolated(
        table, growth_factor(expansion, now) / growth_factor(expansion, table.scale_factor), cut
    )

    def by_wavenumber(*n: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """⟨|δ_k|²⟩, S_k/δ_k and k², which are even in each mode number."""
        x, y, z = ((2 * np.pi * n[d] / extent[d]) ** 2 for d in range(3))
        k2 = x + y + z
        inverse = np.divide(1, k2, out=np.zeros_like(k2), where=k2 > 0)
        phase: float | np.ndarray
        if growth == "cold":
            phase = phase_per_contrast(setup)
        else:
            phase = setup.boson_mass * now**2 * fuzzy_growth_rate(expansion, now, setup.boson_mass, k2)
        return power(np.sqrt(k2 + (k2 == 0))) * (k2 > 0) / extent.prod(), phase * inverse, k2

    rms, flow = _spreads(by_wavenumber, highest)
    setup.note(
        f"{table.origin}, at redshift "
        f"{1 / table.scale_factor - 1:.4g}{', with the fuzzy cut-off' * bool(cut)}; "
        f"the rms δ on the root is {rms:.3g}"
    )
    _check_contrast(setup, "type" if path is None else "path", rms)
    # Three standard deviations of each component of ∇S.
    check_phase_gradient(setup, "type" if path is None else "path", np.full(3, math.sqrt(3) * flow), True)
    field = _RandomField(setup, seed, mean, by_wavenumber)
    return RichShape(field.at, root_only=True, costly=True, whole_root=field.on_root)


class _RandomField:
    """δ = Re Σ c exp(ik·d) over the modes with n_x ≥ 0. Each c is a hash of the seed and n."""

    def __init__(
        self, setup: Setup, seed: int, mean: float, by_wavenumber: Callable[..., tuple[np.ndarray, ...]]
    ) -> None:
        self._setup, self._seed, self._mean, self._by_wavenumber = setup, seed, mean, by_wavenumber
        self._highest = (setup.domain.shape(0) - 1) // 2

    def _gaussians(self, *n: np.ndarray) -> np.ndarray:
        """c over the rms δ_k."""
        size = np.sqrt(np.where(n[0] > 0, -4, -2) * np.log(random_uniform(self._seed, 0, *n)))
        return size * np.exp(2j * np.pi * random_uniform(self._seed, 1, *n))

    def _psi(self, contrast: np.ndarray, angle: np.ndarray) -> np.ndarray:
        return np.sqrt(self._mean * np.maximum(1 + contrast, 0)) * np.exp(1j * angle)

    def at(self, *offsets: np.ndarray) -> np.ndarray:
        """By summing every mode, which suits a few points."""

        def coefficients(*n: np.ndarray) -> np.ndarray:
            variance, phase, _ = self._by_wavenumber(*n)
            contrast = np.sqrt(variance) * self._gaussians(*n)
            return np.stack([contrast, contrast * phase])

        numbers = [np.arange(-n if d else 0, n + 1) for d, n in enumerate(self._highest)]
        turns = [each / side for each, side in zip(offsets, self._setup.domain.extent, strict=True)]
        return self._psi(*sum_modes(coefficients, numbers, turns).real)

    def on_root(self, grid: Grid) -> BoxData:
        """δ and S are real, so one inverse FFT of δ_k + i S_k gives both."""
        from amrex_gpp.mesh.synthesis import from_modes

        domain = self._setup.domain
        turns = (domain.lo - self._setup.center) / domain.extent

        def plane(x: np.ndarray, y: np.ndarray, z: int) -> np.ndarray:
            if abs(z) > self._highest[2]:
                return np.zeros((len(y), len(x)))
            (sizes_x, back_x), (sizes_y, back_y) = (np.unique(abs(n), return_inverse=True) for n in (x, y))
            variance, phase, _ = self._by_wavenumber(sizes_x, sizes_y[:, None], np.array(z))
            kept = (sizes_x <= self._highest[0]) & (sizes_y[:, None] <= self._highest[1])
            factor = (0.5 * kept * np.sqrt(variance) * (1 + 1j * phase))[np.ix_(back_y, back_x)]
            own, mirrored, modes = x >= 0, x <= 0, np.zeros(factor.shape, dtype=complex)
            modes[:, own] = self._gaussians(x[own], y[:, None], np.array(z))
            modes[:, mirrored] += self._gaussians(-x[mirrored], -y[:, None], np.array(-z)).conj()
            along_x, along_y = (
                np.exp(2j * np.pi * each) for each in (x * turns[0], y * turns[1] + z * turns[2])
            )
            return modes * factor * np.outer(along_y, along_x)

        field = from_modes(grid, plane)
        for array in field.arrays:
            for parts in array.swapaxes(0, 1):
                psi = self._psi(*parts)
                parts[0], parts[1] = psi.real, psi.imag
        return field


def _interpolated(
    table: powers.Power, growth: float, cut: float | None
) -> Callable[[np.ndarray], np.ndarray]:
    """P(k), in the logarithms of both, and zero beyond the table's end."""
    log_k, log_power = np.log(table.k), np.log(np.maximum(table.values, 1e-300))

    def power(k: np.ndarray) -> np.ndarray:
        values = growth**2 * np.exp(np.interp(np.log(k), log_k, log_power, right=-np.inf))
        return values * (np.cos((k / cut) ** 3) / (1 + (k / cut) ** 8)) ** 2 if cut else values

    return power


def _spreads(
    by_wavenumber: Callable[..., tuple[np.ndarray, ...]], highest: np.ndarray
) -> tuple[float, float]:
    """The rms of δ and of |∇S|. Beyond the 24th, one mode number stands for several."""
    numbers, weights = [], []
    for n in highest:
        edges = np.unique(np.r_[np.arange(min(n + 1, 24)), np.geomspace(min(n + 1, 24), n + 1, 24).round()])
        numbers.append(0.5 * (edges[:-1] + edges[1:] - 1))
        weights.append(2 * np.diff(edges) - (edges[:-1] == 0))
    variance, phase, k2 = by_wavenumber(*np.ix_(*numbers))
    variance = variance * math.prod(np.ix_(*weights))
    return math.sqrt(variance.sum()), math.sqrt((variance * phase**2 * k2).sum())


def _check_contrast(setup: Setup, option: str, rms: float) -> None:
    cure = "start at a higher redshift, or check the table's units and its redshift"
    problem = f"the density contrast has an rms of {rms:.3g} on the root"
    if rms > _LARGEST_CONTRAST:
        raise setup.error(option, f"{problem}, which is far from linear", cure)
    empty = 0.5 * math.erfc(1 / (math.sqrt(2) * rms)) if rms else 0.0
    if empty * setup.domain.shape(0).prod() > 0.01:
        problem = f"{problem}: about {empty:.1e} of the vertices have δ < −1 and are left empty"
        setup.warn(option, problem, cure)


def _check_range(setup: Setup, path: str | Path, table: powers.Power, lowest: float, highest: float) -> None:
    k, unit = table.k, "/kpc" * setup._settings.physical_units
    cure = f"extend the file, which was read as {table.origin}"
    if not k[0] * (1 - 1e-6) <= lowest <= k[-1]:
        problem = (
            f"{path} covers k = {k[0]:.4g} to {k[-1]:.4g}{unit}, and the box's longest "
            f"wave has {lowest:.4g}{unit}"
        )
        raise setup.error("path", problem, cure)
    if k[-1] < highest and table.values[-1] > 0:
        setup.warn(
            "path", f"modes from k = {k[-1]:.4g}, where {path} ends, to {highest:.4g}{unit} are empty", cure
        )
