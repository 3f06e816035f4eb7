"""The equations in plain NumPy, on one periodic grid. No run uses this: the tests hold the kernels to it.

`psi` is complex and indexed [field, x, y, z], and `spacing` holds the three sides of a cell.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from amrex_gpp.physics.equation import Equation

# h² times a second derivative's eigenvalue on exp(iθj).
Symbol = Callable[[np.ndarray], np.ndarray]
_SPACE = (-3, -2, -1)


class Reference:
    def __init__(
        self, equation: Equation, shape: Sequence[int], spacing: Sequence[float], symbol: Symbol
    ) -> None:
        self._equation, self._masses = equation, equation.masses[:, None, None, None]
        x, y, z = np.ix_(
            *(symbol(2 * np.pi * np.fft.fftfreq(n)) / h**2 for n, h in zip(shape, spacing, strict=True))
        )
        self._laplacian = x + y + z

    def _in_fourier_space(self, factor: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.fft.ifftn(factor * np.fft.fftn(values, axes=_SPACE), axes=_SPACE)

    def potential(self, psi: np.ndarray) -> np.ndarray:
        """V, from ∇²V = c (ρ − ρ̄)."""
        density = (np.abs(psi) ** 2).sum(axis=0)
        green = 1 / np.where(self._laplacian == 0, np.inf, self._laplacian)
        return self._equation.poisson_coefficient * self._in_fourier_space(green, density).real

    def frequency(self, psi: np.ndarray, external: np.ndarray, time: float) -> np.ndarray:
        """U_f = m_f ((V + Φ)/a + Σ_e g_fe ρ_e/a³)."""
        a, interaction = (
            self._equation.scale_factor(time),
            np.tensordot(self._equation.couplings, np.abs(psi) ** 2, 1),
        )
        return self._masses * ((self.potential(psi) + external) / a + interaction / a**3)

    def right_hand_side(self, psi: np.ndarray, external: np.ndarray, time: float) -> np.ndarray:
        """∂Ψ_f/∂t = i ∇²Ψ_f/(2 m_f a²) − i U_f Ψ_f."""
        kinetic = self._laplacian / (2 * self._masses * self._equation.scale_factor(time) ** 2)
        return 1j * (self._in_fourier_space(kinetic, psi) - self.frequency(psi, external, time) * psi)

    def split_step(self, psi: np.ndarray, external: np.ndarray, time: float, dt: float) -> np.ndarray:
        """Strang's kick, drift and kick."""
        psi = np.exp(-0.5j * dt * self.frequency(psi, external, time)) * psi
        drift = np.exp(0.5j * self._equation.drift(time, dt) * self._laplacian / self._masses)
        psi = self._in_fourier_space(drift, psi)
        return np.exp(-0.5j * dt * self.frequency(psi, external, time + dt)) * psi
