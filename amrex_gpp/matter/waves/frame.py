"""The uniform rotation of each field's phase, which RK4 leaves out of its stages and applies exactly."""

from __future__ import annotations

import numpy as np

from amrex_gpp.matter.waves.density_sums import DensitySums
from amrex_gpp.physics.equation import Equation


class Frame:
    """ω_f(t) = m_f (⟨V + Φ⟩/a + ⟨Σ_e g_fe ρ_e⟩/a³), where ⟨⟩ is the mean over field f's mass at one moment.

    RK4 damps a wave that turns by θ in a step by θ⁶/72 of its mass, and levels with different steps err
    differently on it. In this frame only differences of frequency count, and no constant in H does.
    """

    def __init__(self, equation: Equation, sums: DensitySums, follows_matter: bool) -> None:
        """Without `follows_matter`, as in the paper's scheme, only the terms that the paper lacks count."""
        self._equation = equation

        def mean(integrals: np.ndarray) -> np.ndarray:
            """An empty field goes with the others."""
            overall = np.full_like(integrals, integrals.sum() / (sums.mass.sum() or 1.0))
            return equation.masses * np.divide(integrals, sums.mass, out=overall, where=sums.mass > 0)

        self._external = mean(sums.external)
        self._gravity = mean(sums.gravity) * follows_matter
        self._coupling = mean(sums.coupling) * (follows_matter or equation.expansion is not None)

    def frequencies(self, time: float) -> np.ndarray:
        a = self._equation.scale_factor(time)
        return (self._gravity + self._external) / a + self._coupling / a**3

    def binding(self, time: float) -> float:
        """How far the matter's own terms have lowered the frame."""
        below = self._external / self._equation.scale_factor(time) - self.frequencies(time)
        return max(0.0, float(below.max()))
