"""The `cloud` initial state."""

from __future__ import annotations

import math

import numpy as np

from amrex_gpp.initial.contract import Setup, Shape
from amrex_gpp.initial.modes import random_uniform, sum_modes
from amrex_gpp.inputs import register_initial_state

# Modes beyond this many σ along an axis hold 1e-16 of the mass.
_CUTOFF = 6.0


@register_initial_state("cloud")
def cloud(setup: Setup, *, mass: float, sigma: float = 1.0, seed: int = 0) -> Shape:
    """Ψ = A Σ_p exp(−p²/2σ² + iθ_p + i p·x) over the box's wavevectors, with uniform random θ."""
    extent = setup.domain.extent
    widths = sigma * extent / (2 * np.pi)
    _check_widths(setup, widths)
    numbers = [np.arange(-n, n + 1) for n in np.floor(_CUTOFF * widths).astype(int)]
    power = math.prod(np.exp(-((n / w) ** 2)).sum() for n, w in zip(numbers, widths, strict=True))
    amplitude = math.sqrt(mass / (extent.prod() * power))

    def coefficients(*n: np.ndarray) -> np.ndarray:
        x, y, z = (np.exp(-0.5 * (n[d] / widths[d]) ** 2) for d in range(3))
        return (amplitude * x * y * z * np.exp(2j * np.pi * random_uniform(seed, *n)))[None]

    def psi(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        return sum_modes(coefficients, numbers, (x / extent[0], y / extent[1], z / extent[2]))[0]

    return Shape(psi, costly=True)


def _check_widths(setup: Setup, widths: np.ndarray) -> None:
    """`widths` is σ in units of each axis' lowest wavenumber."""
    highest = (setup.domain.shape(0) - 1) // 2
    aliased = 1 - math.prod(math.erf((n + 0.5) / w) for n, w in zip(highest, widths, strict=True))
    if aliased > 1e-4:
        problem = f"{aliased:.1e} of the cloud's mass is in modes beyond the root's Nyquist limit"
        cure = f"lower it, or raise amr.n_cell to {' '.join(str(2 * math.ceil(3 * w + 1)) for w in widths)}"
        if aliased > 0.05:
            raise setup.error("sigma", problem, cure)
        setup.warn("sigma", problem, cure)
    if widths.min() < 0.8:
        problem = "the cloud's waves are too long for its box, so few modes are filled and K is too low"
        setup.warn("sigma", problem, "raise it, or enlarge the box")
