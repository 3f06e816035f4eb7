"""Waves on a uniform background. They hold little mass, but they are all that happens."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from amrex_gpp.physics.equation import Equation

# A field has a background if one wavenumber on each axis holds all but this share of its mass.
_MOST_IN_WAVES = 0.25
# Shares of the waves' power that may lie beyond their bulk and their fringe, and of the mass that is noise.
_BEYOND_BULK, _BEYOND_FRINGE, _ROUNDING = 1e-3, 1e-9, 1e-23


@dataclass(frozen=True)
class BackgroundWaves:
    """One field's waves: the wavevectors, counted from the background's own, that bound nearly all of their
    power and all that can be told from their harmonics."""

    field: int
    carrier: np.ndarray
    bulk: np.ndarray
    fringe: np.ndarray

    def frequency(self, k: np.ndarray, equation: Equation, densities: np.ndarray, time: float) -> float:
        """A bound on Bogoliubov's ω² = ε² + (k² Σ_e g_fe ρ̄_e/a² − c ρ̄)/a³, with ε = k²/2ma²."""
        a, squared = equation.scale_factor(time), float(k @ k)
        sound = squared * np.abs(equation.couplings[self.field]) @ densities / a**2
        restoring = (sound + abs(equation.poisson_coefficient) * densities.sum()) / a**3
        return math.sqrt((squared / (2 * equation.masses[self.field] * a**2)) ** 2 + restoring)


def find_waves(spectra: Sequence[np.ndarray], wavenumbers: Sequence[np.ndarray]) -> list[BackgroundWaves]:
    """From each axis' power [field, k]. Waves of power Q make harmonics of power Q² and Q³, which the bulk
    and the fringe leave out."""
    found = []
    for field in range(len(spectra[0])):
        carrier, tails, distances = [], [], []
        for power, k in zip(spectra, wavenumbers, strict=True):
            carrier.append(k[power[field].argmax()])
            order = np.argsort(np.abs(k - carrier[-1]), kind="stable")
            distances.append(np.abs(k - carrier[-1])[order])
            share = power[field, order] / (power[field].sum() + np.finfo(float).tiny)
            tails.append(np.cumsum(share[::-1])[::-1])
        in_waves = max(tail[1] for tail in tails)
        if _ROUNDING < in_waves < _MOST_IN_WAVES:
            bulk, fringe = (
                np.array([d[tail >= least].max() for d, tail in zip(distances, tails, strict=True)])
                for share in (max(_BEYOND_BULK, in_waves), max(_BEYOND_FRINGE, in_waves**2))
                for least in [max(share * in_waves, _ROUNDING)]
            )
            found.append(BackgroundWaves(field, np.array(carrier), bulk, fringe))
    return found
