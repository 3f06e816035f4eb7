"""The `vortex` initial state."""

from __future__ import annotations

import math

import numpy as np

from amrex_gpp.initial.contract import BULK_DENSITY, Setup, Shape
from amrex_gpp.initial.soliton import bound_state_coefficients
from amrex_gpp.initial.vortex_relaxation import CollapseError, collapse_coupling, relaxed_ring
from amrex_gpp.inputs import register_initial_state

# The relaxation is accurate to about 1e-8 of the peak's amplitude, so nothing is known below this density.
_NOISE_DENSITY = 1e-16


@register_initial_state("vortex")
def vortex(setup: Setup, *, mass: float, winding: int = 1) -> Shape:
    """Ψ = ψ(r⊥, z) exp(i n φ) about the z axis: the lowest state of this mass with winding n."""
    coefficients = bound_state_coefficients(setup)
    length = 4 * math.pi / (coefficients.gravity * mass)
    g, turns = coefficients.coupling * mass / length, abs(winding)
    try:
        ring = relaxed_ring(turns, g)
    except CollapseError:
        largest = setup.shown("mass", mass * math.sqrt(collapse_coupling(turns, g) / g), 3)
        problem = f"a vortex this heavy collapses: with this g and winding the maximum mass is {largest}"
        raise setup.error("mass", problem, "lower it, or bring g nearer to 0") from None
    if abs(ring.virial) > 1e-3 or ring.residual > 1e-5:
        problem = f"the vortex relaxed only to (2K + W + 3I)/|W| = {ring.virial:.1e}"
        setup.warn("winding", problem, "expect it to breathe, or lower the winding or |g|")
    unit = math.sqrt(mass / length**3)

    def psi(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        r = np.hypot(x, y)
        turn = unit * np.exp(1j * winding * np.arctan2(y, x))
        turn[r == 0] = 0
        return ring.amplitude(r[:, :, 0] / length, z.ravel() / length) * turn

    radius, height = ring.moments()
    healing = (g * ring.psi.max() ** 2) ** -0.5 if g > 0 else math.inf
    bulk, reach = (length * ring.extent_above(density) for density in (BULK_DENSITY, _NOISE_DENSITY))
    return Shape(psi, radius=bulk, scale=length * min(height, radius / turns, healing * turns), reach=reach)
