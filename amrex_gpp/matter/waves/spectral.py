"""Ψ with the exact Laplacian, for the splittings."""

from __future__ import annotations

import numpy as np

from amrex_gpp.matter.waves.component import Spectra, Waves
from amrex_gpp.matter.waves.fourier import Moments
from amrex_gpp.mesh.data import BoxData


class SpectralWaves(Waves):
    def drift(self, duration: float) -> None:
        """Ψ ← exp(i duration ∇²/2m) Ψ."""
        self.fourier.drift(self.psi[0], duration)
        self.around.stopwatch.lap("kinetic drifts")

    def last_results(self, level: int) -> dict[str, BoxData]:
        """A step's last kick comes after its last solve."""
        return {"potential": self.around.gravity.potential[level]}

    def moments(self) -> Moments:
        return self.fourier.moments(self.psi[0])

    def texture(self, sums: np.ndarray, peak: float, spectra: Spectra) -> tuple[np.ndarray, np.ndarray]:
        """The roughness is the root of the share of the mass near the Nyquist limit."""
        mean_k2, near_limit = self.fourier.spread(spectra())
        return np.array([mean_k2]), np.sqrt([near_limit])
