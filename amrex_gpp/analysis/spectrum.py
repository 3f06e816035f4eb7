"""The power spectrum of the density contrast."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from amrex_gpp.analysis.band_limited import band_limited_density
from amrex_gpp.analysis.figures import moment, new_figure
from amrex_gpp.analysis.snapshot import Snapshot
from amrex_gpp.inputs import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Spectrum:
    """For each shell of wavevectors: their mean |k|, their mean power and their number."""

    snapshot: Snapshot
    wavenumber: np.ndarray
    power: np.ndarray
    modes: np.ndarray


def power_spectrum(snapshot: Snapshot, level: int = 0, field: str | None = None) -> Spectrum:
    """P(k) = V ⟨|δ_k|²⟩, with δ_k = ∫(ρ/ρ̄ − 1) exp(−ik·x) d³x/V, up to the level's Nyquist wavenumber.

    Shells are 2π/L wide, for the longest side L. The density is that of all levels together. A level beyond
    the finest adds no shell, as nothing is known there.
    """
    if level < 0:
        raise InputError(f"level is {level}. Use a whole number from 0 up.")
    level = min(level, snapshot.finest_level)
    density = band_limited_density(snapshot, level, field)
    if not density.mean() > 0:
        raise InputError(f"{snapshot.path} has no mass, and so no density contrast.")
    spacing, (nx, ny, nz) = snapshot.spacing(level), density.shape
    cycles = np.ix_(np.fft.fftfreq(nx), np.fft.fftfreq(ny), np.fft.rfftfreq(nz))
    power = snapshot.extent.prod() * np.abs(np.fft.rfftn(density) / density.sum()) ** 2
    k = 2 * np.pi * np.sqrt(sum((each / h) ** 2 for each, h in zip(cycles, spacing, strict=True)))
    width = 2 * np.pi / snapshot.extent.max()
    # The real transform keeps one of each pair ±k, except in its first and last planes.
    count = np.broadcast_to(np.where((cycles[2] == 0) | (cycles[2] == 0.5), 1.0, 2.0), k.shape)
    shell = np.rint(k / width).astype(int).ravel()
    modes, k_sum, power_sum = (np.bincount(shell, (count * each).ravel()) for each in (1.0, k, power))
    kept = np.flatnonzero(modes[: int(np.pi / spacing.max() / width + 0.5)])[1:]
    return Spectrum(
        snapshot, k_sum[kept] / modes[kept], power_sum[kept] / modes[kept], modes[kept].astype(int)
    )


def spectrum_figure(spectra: Sequence[Spectrum]) -> Figure:
    figure = new_figure(5.2, 3.8)
    axes = figure.subplots()
    for each in spectra:
        axes.loglog(each.wavenumber, each.power, label=moment(each.snapshot))
    unit = spectra[0].snapshot.metadata["units"].get("length")
    axes.set(xlabel=f"k (1/{unit})" if unit else "k", ylabel=f"P(k) ({unit}³)" if unit else "P(k)")
    axes.legend(fontsize="small", frameon=False)
    return figure
