"""The growing mode of linear theory, for cold and for fuzzy matter."""

from __future__ import annotations

import numpy as np

from amrex_gpp.initial.contract import Setup
from amrex_gpp.physics.expansion import Expansion


def growth_factor(expansion: Expansion, scale_factor: float) -> float:
    """D = (5/2) Ω_m H₀² H ∫₀ᵃ da/(aH)³, which tends to a early on. With a ∝ u² the integrand is smooth."""
    nodes, weights = np.polynomial.legendre.leggauss(48)
    u = 0.5 * (nodes + 1)
    rates = np.array([expansion.hubble_rate(a) for a in scale_factor * u**2])
    integral = weights @ (scale_factor * u / (scale_factor * u**2 * rates) ** 3)
    matter = expansion.omega_matter * expansion.hubble**2
    return float(2.5 * matter * expansion.hubble_rate(scale_factor) * integral)


def growth_rate(expansion: Expansion, scale_factor: float) -> float:
    """Ḋ/D = H Ω_m(a) (5a/2D − 3/2)."""
    rate = expansion.hubble_rate(scale_factor)
    matter = expansion.omega_matter * (expansion.hubble / rate) ** 2 / scale_factor**3
    return rate * matter * (2.5 * scale_factor / growth_factor(expansion, scale_factor) - 1.5)


def phase_per_contrast(setup: Setup) -> float:
    """k² S_k/δ_k = m a² Ḋ/D, from the continuity equation δ̇ + ∇²S/(m a²) = 0; zero without expansion."""
    if setup.expansion is None:
        return 0.0
    return setup.boson_mass * setup.scale_factor**2 * growth_rate(setup.expansion, setup.scale_factor)


def _jeans_phase(expansion: Expansion, scale_factor: float, boson_mass: float, k2: np.ndarray) -> np.ndarray:
    return k2 / (boson_mass * expansion.hubble * np.sqrt(expansion.omega_matter * scale_factor))


def fuzzy_mode(
    expansion: Expansion, scale_factor: float, boson_mass: float, k2: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """F and Ḟ, where a fuzzy mode grows as D F and F = cos y + y sin y − y² cos y/3.

    y = k²/(m H₀ √(Ω_m a)). This is exact for Ω_m = 1, and for any Ω_m while y or Λ is negligible.
    """
    y = _jeans_phase(expansion, scale_factor, boson_mass, k2)
    cos, sin = np.cos(y), np.sin(y)
    return cos + y * sin - y * y * cos / 3, -expansion.hubble_rate(scale_factor) * y * y * (cos + y * sin) / 6


def fuzzy_growth_rate(
    expansion: Expansion, scale_factor: float, boson_mass: float, k2: np.ndarray
) -> np.ndarray:
    """δ̇/δ = Ḋ/D + Ḟ/F. Where F is within a tenth of its envelope of 0, Ḟ/F is brought down to 0 with it."""
    y = _jeans_phase(expansion, scale_factor, boson_mass, k2)
    mode, change = fuzzy_mode(expansion, scale_factor, boson_mass, k2)
    envelope_squared = 1 + y * y * (3 + y * y) / 9
    return growth_rate(expansion, scale_factor) + change * mode / np.maximum(
        mode * mode, envelope_squared / 100
    )
