"""The `gaussian` initial state."""

from __future__ import annotations

import math

import numpy as np

from amrex_gpp.initial.contract import BULK_DENSITY, NEGLIGIBLE_AMPLITUDE, Setup, Shape
from amrex_gpp.inputs import register_initial_state


@register_initial_state("gaussian")
def gaussian(setup: Setup, *, mass: float, width: float) -> Shape:
    """A packet with ρ = M (2π w²)^(−3/2) exp(−r²/2w²)."""
    peak = math.sqrt(mass) * (2 * math.pi * width**2) ** -0.75

    def factor(offset: np.ndarray) -> np.ndarray:
        return np.exp(-((offset / (2 * width)) ** 2))

    return Shape(
        lambda x, y, z: peak * factor(x) * factor(y) * factor(z),
        radius=width * math.sqrt(-2 * math.log(BULK_DENSITY)),
        scale=width,
        reach=2 * width * math.sqrt(-math.log(NEGLIGIBLE_AMPLITUDE)),
    )
