"""Finite-difference stencils. Everything else about a stencil follows from its weights."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from amrex_gpp.inputs.registry import register_stencil
from amrex_gpp.kernels.simd import inlined, load

# (w₀, w₁, …) in h² f'' ≈ w₀ f_i + Σ_j w_j (f_{i−j} + f_{i+j}).
Weights = tuple[float, ...]


def symbol(weights: Weights, angles: np.ndarray) -> np.ndarray:
    """h² times the eigenvalue on exp(iθj): −4 Σ_j w_j sin²(jθ/2)."""
    return -4 * np.sin(0.5 * np.outer(angles, np.arange(len(weights)))) ** 2 @ np.array(weights)


def scaled_weights(weights: Weights, spacing: np.ndarray) -> np.ndarray:
    """w_j/h², indexed [axis, j]."""
    return np.outer(spacing**-2.0, weights)


@inlined
def laplacian(
    row: int, i: int, stride_y: int, stride_z: int, weights: np.ndarray, reach: tuple[int, ...]
) -> object:
    total = (weights[0, 0] + weights[1, 0] + weights[2, 0]) * load(row, i)
    for j in range(1, len(reach) + 1):
        near = weights[0, j] * (load(row, i - j) + load(row, i + j))
        near = near + weights[1, j] * (load(row, i - j * stride_y) + load(row, i + j * stride_y))
        total = total + (near + weights[2, j] * (load(row, i - j * stride_z) + load(row, i + j * stride_z)))
    return total


@register_stencil("fd4")
def fd4() -> Sequence[float]:
    return (-1 / 12, 4 / 3, -5 / 2, 4 / 3, -1 / 12)


@register_stencil("fd6")
def fd6() -> Sequence[float]:
    return (1 / 90, -3 / 20, 3 / 2, -49 / 18, 3 / 2, -3 / 20, 1 / 90)


@register_stencil("fd8")
def fd8() -> Sequence[float]:
    return (-1 / 560, 8 / 315, -1 / 5, 8 / 5, -205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560)


def even_difference(order: int) -> Weights:
    """The weights of (−δ²)^(order/2), whose symbol is (2 sin(θ/2))^order."""
    half = order // 2
    return tuple(float((-1) ** j * math.comb(order, half + j)) for j in range(half + 1))


@dataclass(frozen=True)
class Stencil:
    """h² f'' ≈ w₀ f_i + Σ_j w_j (f_{i−j} + f_{i+j}), with error `error_constant`·h^(order+2) f^(order+2)."""

    weights: Weights
    order: int
    error_constant: float

    @classmethod
    def from_weights(cls, given: Sequence[float]) -> Stencil:
        """From the whole symmetric row, or from its centre outwards. Raises ValueError for a wrong one."""
        row = np.asarray(given, dtype=float).ravel()
        if len(row) % 2 and np.allclose(row, row[::-1]):
            row = row[len(row) // 2 :]
        offsets = np.arange(len(row), dtype=float)

        def moment(power: int) -> float:
            return float(2 * row @ offsets**power / math.factorial(power))

        if not 2 <= len(row) <= 8:
            raise ValueError("it must reach between 1 and 7 points to each side")
        if not (abs(2 * row.sum() - row[0]) < 1e-10 and abs(moment(2) - 1) < 1e-10):
            raise ValueError("its weights are not a symmetric second difference (Σw = 0 and Σj²w = 2)")
        if symbol(tuple(row), np.linspace(0, np.pi, 65)[1:]).max() >= 0:
            raise ValueError("its symbol is not negative for every wave, so Poisson's equation is singular")
        power = next(p for p in range(4, 2 * len(row) + 2, 2) if abs(moment(p)) > 1e-11)
        return cls(tuple(row.tolist()), power - 2, abs(moment(power)))

    @property
    def reach(self) -> int:
        return len(self.weights) - 1

    @property
    def spectral_radius(self) -> float:
        """The largest |symbol| along one axis."""
        return float(-symbol(self.weights, np.linspace(0, np.pi, 65)).min())

    @property
    def first_derivative(self) -> Weights:
        """d_j in h f' ≈ Σ_j d_j (f_{i+j} − f_{i−j}): j w_j/2, from the commutator ½[∇², x]."""
        return tuple(0.5 * j * weight for j, weight in enumerate(self.weights))

    @property
    def prolongation_order(self) -> int:
        return self.order + 2

    @property
    def filter_order(self) -> int:
        """The filter acts once a step, and Δt ∝ h², so it needs two more orders than the stencil."""
        return max(8, self.order + 2)


@functools.cache
def widest_stencil(reach: int) -> Stencil:
    """The most accurate stencil of reach r, of order 2r: w_j = −2 (−1)^j C(2r, r + j)/(j² C(2r, r))."""
    difference = even_difference(2 * reach)
    weights = [-2 * difference[j] / (j**2 * difference[0]) for j in range(1, reach + 1)]
    error = 2 / ((reach + 1) ** 2 * math.comb(2 * reach + 2, reach + 1))
    return Stencil((-2 * sum(weights), *weights), 2 * reach, error)
