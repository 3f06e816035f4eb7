"""A parent's values at its child's stage times, as weights on the parent's own stages.

The parent leaves five snapshots of Ψ in a step of length H: Ψⁿ, the stage values Y₁, Y₂, Y₃, and Ψⁿ⁺¹. It
leaves V of the first four. The child's step starts at the fraction `start` of H and lasts `length`.
"""

from __future__ import annotations

import functools

import numpy as np

STAGE_TIMES = (0.0, 0.5, 0.5, 1.0)

# H k₁ … H k₄ in terms of the snapshots.
_SLOPES = np.array([[-2, 2, 0, 0, 0], [-2, 0, 2, 0, 0], [-1, 0, 0, 1, 0], [2, -2, -4, -2, 6]], dtype=float)
# Dense output: Ψ(θ) = Ψⁿ + Σ_i b_i(θ) H k_i; the rows are the coefficients of θ, θ² and θ³.
_DENSE = np.array([[1, 0, 0, 0], [-3 / 2, 1, 1, -1 / 2], [2 / 3, -2 / 3, -2 / 3, 2 / 3]]) @ _SLOPES


@functools.cache
def psi_weights(dense: bool, start: float, length: float, stage: int) -> tuple[float, ...]:
    """Linear in time, or the child's own stage value built from the third-order dense output.

    With y, y′, y″, y‴ at the start of the child's step h, and J y″ = 4(k₃ − k₂)/H², its stage values are
    y,  y + hy′/2,  y + hy′/2 + h²y″/4 + h³(y‴ − Jy″)/16  and  y + hy′ + h²y″/2 + h³(y‴ + Jy″)/8.
    """
    if not dense:
        theta = start + STAGE_TIMES[stage] * length
        return (1 - theta, 0.0, 0.0, 0.0, theta)
    t, h = start, length
    y = np.eye(5)[0] + np.array([t, t**2, t**3]) @ _DENSE
    y1, y2, y3 = np.array([[1, 2 * t, 3 * t**2], [0, 2, 6 * t], [0, 0, 6]]) @ _DENSE
    jacobian = 4 * (_SLOPES[2] - _SLOPES[1])
    values = (
        y,
        y + h / 2 * y1,
        y + h / 2 * y1 + h**2 / 4 * y2 + h**3 / 16 * (y3 - jacobian),
        y + h * y1 + h**2 / 2 * y2 + h**3 / 8 * (y3 + jacobian),
    )
    return tuple(values[stage].tolist())


def potential_weights(dense: bool, start: float, length: float, stage: int) -> tuple[float, ...]:
    """The line through V(Ψⁿ) and V(Y₃), or the parabola that also passes ½(V(Y₁) + V(Y₂)) at mid-step."""
    t = start + STAGE_TIMES[stage] * length
    if not dense:
        return (1 - t, 0.0, 0.0, t)
    return ((1 - t) * (1 - 2 * t), 2 * t * (1 - t), 2 * t * (1 - t), t * (2 * t - 1))
