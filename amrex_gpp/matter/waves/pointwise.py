"""Kernels that read Ψ one point at a time. Field f has components 2f (real) and 2f + 1 (imaginary)."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from amrex_gpp.kernels.simd import (
    LANES,
    inlined,
    keep_first,
    kernel,
    lane_max,
    lane_sum,
    larger,
    load_first,
    nearest_integer,
    share,
    splat,
    store_first,
)
from amrex_gpp.kernels.tables import NX, NY, NZ, STRIDE_COMPONENT, optional_row, row_address
from amrex_gpp.physics.equation import Equation

# The numerator p + iq of Padé's [11/11] form of exp(iθ), as polynomials in θ² with the highest power first.
_NUMERATOR = [(-1) ** (n // 2) * math.comb(11, n) / math.perm(22, n) for n in reversed(range(12))]
_ODD, _EVEN = tuple(_NUMERATOR[::2]), tuple(_NUMERATOR[1::2])


def frequency_coefficients(equation: Equation, time: float) -> np.ndarray:
    """Row f holds (α, γ₀, γ₁, …) of field f's local frequency U = α (V + Φ) + Σ_e γ_e ρ_e."""
    a = equation.scale_factor(time)
    return equation.masses[:, None] * np.column_stack(
        [np.full(equation.field_count, 1 / a), equation.couplings / a**3]
    )


@inlined
def field_density(row: int, stride: int, field: int, i: int, left: int) -> Any:
    re, im = (
        load_first(row, 2 * field * stride + i, left),
        load_first(row, (2 * field + 1) * stride + i, left),
    )
    return re * re + im * im


@inlined
def total_potential(potential: int, external: int, i: int, left: int) -> Any:
    """V + Φ; an address of 0 stands for no Φ."""
    value = load_first(potential, i, left)
    return value + load_first(external, i, left) if external else value


@inlined
def point_weight(row: int, i: int, left: int) -> object:
    return load_first(row, i, left) if row else keep_first(left, 1.0, 0.0)


@inlined
def interaction(coefficients: np.ndarray, field: int, row: int, stride: int, i: int, left: int) -> Any:
    """Σ_e γ_e ρ_e, with `row` the address of component 0."""
    value = splat(0.0)
    for other in range(len(coefficients)):
        value = value + coefficients[field, 1 + other] * field_density(row, stride, other, i, left)
    return value


@inlined
def _interacts(coefficients: np.ndarray) -> bool:
    total = 0.0
    for field in range(len(coefficients)):
        for other in range(len(coefficients)):
            total += abs(coefficients[field, 1 + other])
    return total > 0


@kernel
def density(part: int, parts: int, target: np.ndarray, psi: np.ndarray, fields: int) -> None:
    """ρ = Σ_f |Ψ_f|²."""
    for b in range(len(psi)):
        nx, stride = psi[b, NX], psi[b, STRIDE_COMPONENT]
        for k in share(psi[b, NZ], part, parts):
            for j in range(psi[b, NY]):
                row, to = row_address(psi, b, 0, j, k), row_address(target, b, 0, j, k)
                for i in range(0, nx, LANES):
                    total = field_density(row, stride, 0, i, nx - i)
                    for field in range(1, fields):
                        total = total + field_density(row, stride, field, i, nx - i)
                    store_first(to, i, nx - i, total)


@kernel
def extremes(
    part: int,
    parts: int,
    psi: np.ndarray,
    weights: np.ndarray,
    potential: np.ndarray,
    external: np.ndarray,
    coefficients: np.ndarray,
    frame: np.ndarray,
    inverse_mass: np.ndarray,
) -> tuple[float, ...]:
    """With u = U_f − frame_f: max u, max(−u), max |Σγρ|, max ρ, Σρ and Σ_f Σ w ρ_f u⁶/M_f."""
    highest = lowest = splat(-np.inf)
    coupling = peak = total = sixth = splat(0.0)
    for b in range(len(psi)):
        nx, stride = psi[b, NX], psi[b, STRIDE_COMPONENT]
        for k in share(psi[b, NZ], part, parts):
            for j in range(psi[b, NY]):
                row, gravity = row_address(psi, b, 0, j, k), row_address(potential, b, 0, j, k)
                outside, share_row = optional_row(external, b, j, k), optional_row(weights, b, j, k)
                for i in range(0, nx, LANES):
                    left, rho = nx - i, splat(0.0)
                    well, weight = (
                        total_potential(gravity, outside, i, left),
                        point_weight(share_row, i, left),
                    )
                    for field in range(len(coefficients)):
                        own = interaction(coefficients, field, row, stride, i, left)
                        frequency = coefficients[field, 0] * well + own - frame[field]
                        highest = keep_first(left, larger(frequency, highest), highest)
                        lowest = keep_first(left, larger(0.0 - frequency, lowest), lowest)
                        coupling = larger(larger(own, 0.0 - own), coupling)
                        here, cube = (
                            field_density(row, stride, field, i, left),
                            frequency * frequency * frequency,
                        )
                        rho, sixth = rho + here, sixth + inverse_mass[field] * here * weight * cube * cube
                    peak, total = larger(rho, peak), total + rho
    most = lane_max(highest), lane_max(lowest), lane_max(coupling), lane_max(peak)
    return (*most, lane_sum(total), lane_sum(sixth))


@kernel
def turn(part: int, parts: int, psi: np.ndarray, angles: np.ndarray) -> None:
    """Ψ_f ← exp(−i angle_f) Ψ_f."""
    for field in range(len(angles)):
        cos, sin = math.cos(angles[field]), math.sin(angles[field])
        for b in range(len(psi)):
            for k in share(psi[b, NZ], part, parts):
                for j in range(psi[b, NY]):
                    real = row_address(psi, b, 2 * field, j, k)
                    imaginary = real + 8 * psi[b, STRIDE_COMPONENT]
                    for i in range(0, psi[b, NX], LANES):
                        _rotate(real, imaginary, i, psi[b, NX] - i, cos, sin)


@inlined
def _rotate(real: int, imaginary: int, i: int, left: int, cos: Any, sin: Any) -> None:
    re, im = load_first(real, i, left), load_first(imaginary, i, left)
    store_first(real, i, left, cos * re + sin * im)
    store_first(imaginary, i, left, cos * im - sin * re)


@inlined
def _cos_sin(angle: Any) -> tuple[Any, Any]:
    """exp(iθ) = (p + iq)/(p − iq), to rounding for |θ| ≤ π. Numba's sin and cos do not vectorise."""
    x = angle - (2 * np.pi) * nearest_integer(angle * (0.5 / np.pi))
    square, p, q = x * x, splat(_EVEN[0]), splat(_ODD[0])
    for n in range(1, len(_EVEN)):
        p, q = p * square + _EVEN[n], q * square + _ODD[n]
    q = q * x
    scaled = (q + q) / (p * p + q * q)
    return 1.0 - q * scaled, p * scaled


@kernel
def kick(
    part: int,
    parts: int,
    psi: np.ndarray,
    potential: np.ndarray,
    external: np.ndarray,
    coefficients: np.ndarray,
) -> None:
    """Ψ ← exp(−iU) Ψ, with the step already in the coefficients. It leaves every ρ_e as it is."""
    interacts = _interacts(coefficients)
    for b in range(len(psi)):
        nx, stride = psi[b, NX], psi[b, STRIDE_COMPONENT]
        for k in share(psi[b, NZ], part, parts):
            for j in range(psi[b, NY]):
                row, gravity = row_address(psi, b, 0, j, k), row_address(potential, b, 0, j, k)
                outside = optional_row(external, b, j, k)
                for field in range(len(coefficients)):
                    real, imaginary = row + 16 * field * stride, row + 8 * (2 * field + 1) * stride
                    weight = coefficients[field, 0]
                    for i in range(0, nx, LANES):
                        left = nx - i
                        angle = weight * total_potential(gravity, outside, i, left)
                        if interacts:
                            angle = angle + interaction(coefficients, field, row, stride, i, left)
                        cos, sin = _cos_sin(angle)
                        _rotate(real, imaginary, i, left, cos, sin)
