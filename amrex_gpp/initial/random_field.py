"""A Gaussian random field in the linear regime, whose phases depend on the seed and the mode alone."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from amrex_gpp.initial import power as powers
from amrex_gpp.initial.contract import Setup
from amrex_gpp.initial.growth import fuzzy_growth_rate, growth_factor, phase_per_contrast
from amrex_gpp.initial.modes import random_uniform, sum_modes

if TYPE_CHECKING:
    from amrex_gpp.mesh.data import BoxData
    from amrex_gpp.mesh.grid import Grid

MORE_LINEAR = "start at a higher redshift, or check the table's units and its redshift"
_LARGEST_CONTRAST = 0.5


def _highest(shape: np.ndarray) -> np.ndarray:
    """A Nyquist mode has no gradient and is left out."""
    return (shape - 1) // 2


def linear_power(
    setup: Setup,
    path: str | Path | None,
    layout: str,
    column: int | None,
    redshift: float | None,
    cold: bool = False,
) -> powers.Power:
    """Over the root's wavenumbers: from a file, or else from the cosmology."""
    extent = setup.domain.extent
    lowest, corner = 2 * np.pi / extent.max(), 2 * np.pi * _highest(setup.domain.shape(0)) / extent
    if path is not None:
        table = powers.from_file(setup, path, layout, column, redshift, cold)
        _check_range(setup, path, table, lowest, corner.max())
        return table
    if given := [key for key, value in (("column", column), ("redshift", redshift)) if value is not None]:
        raise setup.error(given[0], "describes a file, and there is no path", "remove it")
    return powers.from_parameters(setup, lowest, float(np.linalg.norm(corner)))


class RandomField:
    """δ = Re Σ c exp(ik·d) over the root's modes with n_x ≥ 0, and the phase S with S_k = m a² δ̇_k/k².

    δ_k has the variance P(k)/volume, and each c is a hash of the seed and n.
    """

    def __init__(self, setup: Setup, seed: int, table: powers.Power, cutoff: bool, growth: str) -> None:
        assert setup.expansion is not None, "the inputs refuse a spectrum without cosmology"
        self._setup, self._expansion, self._seed, self._growth = setup, setup.expansion, seed, growth
        self._highest, cut = (
            _highest(setup.domain.shape(0)),
            powers.cutoff_wavenumber(setup) if cutoff else None,
        )
        now, then = (growth_factor(setup.expansion, a) for a in (setup.scale_factor, table.scale_factor))
        self._power = _interpolated(table, now / then, cut)
        self._origin = f"{table.origin}, at redshift {1 / table.scale_factor - 1:.4g}"
        self._origin += ", with the fuzzy cut-off" * cutoff

    def _by_wavenumber(self, *n: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """⟨|δ_k|²⟩, S_k/δ_k and k², which are even in each mode number."""
        setup, extent, now = self._setup, self._setup.domain.extent, self._setup.scale_factor
        x, y, z = ((2 * np.pi * n[d] / extent[d]) ** 2 for d in range(3))
        k2 = x + y + z
        inverse = np.divide(1, k2, out=np.zeros_like(k2), where=k2 > 0)
        phase: float | np.ndarray
        if self._growth == "cold":
            phase = phase_per_contrast(setup)
        else:
            phase = setup.boson_mass * now**2 * fuzzy_growth_rate(self._expansion, now, setup.boson_mass, k2)
        return self._power(np.sqrt(k2 + (k2 == 0))) * (k2 > 0) / extent.prod(), phase * inverse, k2

    def report(self, option: str) -> tuple[float, float]:
        """Note what was assumed, and refuse a field that is not linear. Returns the rms of δ and of |∇S|."""
        rms, flow = _spreads(self._by_wavenumber, self._highest)
        self._setup.note(f"{self._origin}; the rms δ on the root is {rms:.3g}")
        if rms > _LARGEST_CONTRAST:
            problem = f"the density contrast has an rms of {rms:.3g} on the root, which is far from linear"
            raise self._setup.error(option, problem, MORE_LINEAR)
        return rms, flow

    def _gaussians(self, *n: np.ndarray) -> np.ndarray:
        """c over the rms δ_k."""
        size = np.sqrt(np.where(n[0] > 0, -4, -2) * np.log(random_uniform(self._seed, 0, *n)))
        return size * np.exp(2j * np.pi * random_uniform(self._seed, 1, *n))

    def at(self, *offsets: np.ndarray) -> np.ndarray:
        """δ and S, by summing every mode, which suits a few points."""

        def coefficients(*n: np.ndarray) -> np.ndarray:
            variance, phase, _ = self._by_wavenumber(*n)
            contrast = np.sqrt(variance) * self._gaussians(*n)
            return np.stack([contrast, contrast * phase])

        numbers = [np.arange(-n if d else 0, n + 1) for d, n in enumerate(self._highest)]
        turns = [each / side for each, side in zip(offsets, self._setup.domain.extent, strict=True)]
        return sum_modes(coefficients, numbers, turns).real

    def on_grid(
        self, grid: Grid, transfer: Callable[[np.ndarray, np.ndarray, int, np.ndarray], np.ndarray]
    ) -> BoxData:
        """Collective. Σ T δ_k exp(ik·d) on any grid that fills the box, over the modes that it can hold.

        T is transfer(n_x, n_y, n_z, S_k/δ_k). Two real fields come at once if it is T₁ + iT₂.
        """
        from amrex_gpp.mesh.synthesis import from_modes

        turns = (grid.domain.lo - self._setup.center) / grid.domain.extent
        highest = np.minimum(self._highest, _highest(grid.shape))

        def plane(x: np.ndarray, y: np.ndarray, z: int) -> np.ndarray:
            if abs(z) > highest[2]:
                return np.zeros((len(y), len(x)))
            (sizes_x, back_x), (sizes_y, back_y) = (np.unique(abs(n), return_inverse=True) for n in (x, y))
            variance, phase, _ = self._by_wavenumber(sizes_x, sizes_y[:, None], np.array(z))
            kept, back = (sizes_x <= highest[0]) & (sizes_y[:, None] <= highest[1]), np.ix_(back_y, back_x)
            factor = (0.5 * kept * np.sqrt(variance))[back] * transfer(x, y[:, None], z, phase[back])
            own, mirrored, modes = x >= 0, x <= 0, np.zeros(factor.shape, dtype=complex)
            modes[:, own] = self._gaussians(x[own], y[:, None], np.array(z))
            modes[:, mirrored] += self._gaussians(-x[mirrored], -y[:, None], np.array(-z)).conj()
            along_x, along_y = (
                np.exp(2j * np.pi * each) for each in (x * turns[0], y * turns[1] + z * turns[2])
            )
            return modes * factor * np.outer(along_y, along_x)

        return from_modes(grid, plane)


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
