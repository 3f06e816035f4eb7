"""An initial state and a refinement criterion for amrex-gpp. Keyword-only parameters become keys."""

from typing import Any

import numpy as np

from amrex_gpp.initial import Shape


def hollow_shell(setup: Any, *, radius: float, thickness: float = 1.0, density: float = 1.0) -> Shape:
    """ρ = density·exp(−(r − radius)²/thickness²)."""
    if thickness <= 0:
        raise setup.error("thickness", "must be positive", "try 1")

    def psi(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        r = np.sqrt(x**2 + y**2 + z**2)
        return np.sqrt(density) * np.exp(-0.5 * ((r - radius) / thickness) ** 2)

    return Shape(psi, radius=radius + 2.2 * thickness, scale=thickness)


def near_peak(patch: Any, *, fraction: float = 0.5) -> np.ndarray:
    """Refine where the density is above a fraction of the run's largest."""
    return patch.density > fraction * patch.peak_density
