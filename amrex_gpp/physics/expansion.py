"""The scale factor of a flat universe of matter and Λ."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def gauss_rule(time: float, dt: float) -> tuple[np.ndarray, np.ndarray]:
    """The times and weights of Gauss–Legendre quadrature over one step."""
    return time + 0.5 * dt * (_NODES + 1.0), 0.5 * dt * _WEIGHTS


@dataclass(frozen=True)
class Expansion:
    """H² = H₀² (Ω_m a⁻³ + 1 − Ω_m), with time counted from the big bang."""

    hubble: float
    omega_matter: float

    def scale_factor(self, time: float) -> float:
        """a = (Ω_m/Ω_Λ)^(1/3) sinh^(2/3)(3/2 √Ω_Λ H₀ t)."""
        root = math.sqrt(1.0 - self.omega_matter)
        age = 1.5 * self.hubble * time
        return (math.sqrt(self.omega_matter) * (math.sinh(root * age) / root if root else age)) ** (2 / 3)

    def time_at_redshift(self, redshift: float) -> float:
        root = math.sqrt(1.0 - self.omega_matter)
        size = (1.0 + redshift) ** -1.5 / math.sqrt(self.omega_matter)
        return (math.asinh(root * size) / root if root else size) / (1.5 * self.hubble)

    def time_at_scale_factor(self, scale_factor: float) -> float:
        return self.time_at_redshift(1.0 / scale_factor - 1.0)

    def hubble_rate(self, scale_factor: float) -> float:
        return self.hubble * math.sqrt(self.omega_matter / scale_factor**3 + 1.0 - self.omega_matter)

    def share_of_mean(self, source: float) -> float:
        """A comoving density times c, over the same for this universe's matter: 3 Ω_m H₀²/2."""
        return source / (1.5 * self.omega_matter * self.hubble**2)

    def drift(self, time: float, dt: float) -> float:
        """∫ dt/a² over one step, by Gauss–Legendre quadrature."""
        return sum(w / self.scale_factor(t) ** 2 for t, w in zip(*gauss_rule(time, dt), strict=True))
