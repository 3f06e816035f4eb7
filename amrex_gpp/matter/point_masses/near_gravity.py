"""The part of the point masses' gravity that is summed in space: f = (erf(r/s) − erf(αr))/r.

Each kernel takes `balls`, whose rows are x, y, z, the mass and s², and `period`, which is 0 in an isolated
box, as α is.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from scipy.special import hyp1f1

from amrex_gpp.kernels.simd import (
    LANES,
    inlined,
    kernel,
    lane_sum,
    larger,
    load,
    load_first,
    nearest_integer,
    share,
    splat,
    store_first,
)

_END = 22.0  # erf(√t) is taken as 1 from here on, which is right to 3e-11
_DEGREE = 23


def _fit(function: Callable[[Any], Any], at_end: float) -> tuple[float, ...]:
    """Chebyshev's interpolant in u = 1 − 2t/_END, highest power first, shifted to meet `at_end`."""
    series = np.polynomial.chebyshev.chebinterpolate(lambda u: function(0.5 * _END * (1 - u)), _DEGREE)
    powers = np.polynomial.chebyshev.cheb2poly(series)[::-1]
    powers[-1] += at_end - np.polyval(powers, -1.0)
    return tuple(powers.tolist())


# erf(√t)/√t, and −2 times its derivative. Unlike a table, a polynomial serves a whole vector at once.
_VALUE = _fit(lambda t: 2 / math.sqrt(math.pi) * hyp1f1(0.5, 1.5, -t), _END**-0.5)
_SLOPE = _fit(lambda t: 4 / (3 * math.sqrt(math.pi)) * hyp1f1(1.5, 2.5, -t), _END**-1.5)


@intrinsic
def _inverse_root(typing: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0].type
        kind = ir.FunctionType(vector, [vector])
        root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f64")
        return builder.fdiv(vector([1.0] * LANES), builder.call(root, values))

    return lanes(lanes), generate


@inlined
def _polynomial(powers: tuple[float, ...], u: Any) -> Any:
    """Horner's rule on the odd and the even powers, which do not wait for each other."""
    odd, even, square = splat(powers[0]), splat(powers[1]), u * u
    for n in range(2, _DEGREE, 2):
        odd, even = odd * square + powers[n], even * square + powers[n + 1]
    return odd * u + even


@inlined
def _smeared(r2: Any, sharpness: Any) -> tuple[Any, Any]:
    """g = erf(sharpness·r)/r, and −g′/r."""
    t = sharpness * sharpness * r2
    u = larger(1.0 - (2 / _END) * t, -1.0)
    scale = sharpness * math.sqrt(_END) * _inverse_root(larger(t, _END))
    return _polynomial(_VALUE, u) * scale, _polynomial(_SLOPE, u) * scale * scale * scale


@inlined
def _near(r2: Any, least: float, sharpness: float, split: float) -> tuple[Any, Any]:
    """f and −f′/r, where no r² is below `least`."""
    if least * sharpness**2 < _END:
        value, slope = _smeared(r2, sharpness)
    else:
        value = _inverse_root(r2)
        slope = value * value * value
    if split:
        far_value, far_slope = _smeared(r2, split)
        return value - far_value, slope - far_slope
    return value, slope


@inlined
def _offset(distance: float, period: float) -> float:
    """The bias is Domain.offset's."""
    return distance - period * math.floor(distance / period + 0.5 + 1e-12) if period else distance


@inlined
def _fill_offsets(
    x: np.ndarray, origin: float, period: float, offsets: np.ndarray, least: np.ndarray
) -> None:
    """The offsets along a row, in whole vectors, and each vector's least square."""
    least[:] = np.inf
    for i in range(len(offsets)):
        offsets[i] = _offset(x[min(i, len(x) - 1)] - origin, period)
        least[i // LANES] = min(least[i // LANES], offsets[i] ** 2)


@inlined
def _reach_squared(s2: float, split: float) -> float:
    return _END * max(s2, split**-2) if split else np.inf


@kernel
def add_on_mesh(
    part: int,
    parts: int,
    target: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    z: np.ndarray,
    balls: np.ndarray,
    period: np.ndarray,
    split: float,
    factor: float,
) -> None:
    """target[z, y, x] += factor Σ M f. Its rows must be contiguous."""
    least = np.empty(-(-len(x) // LANES))
    offsets, along_y = np.empty(LANES * len(least)), np.empty(len(y))
    for n in range(balls.shape[1]):
        sharpness, reach2 = balls[4, n] ** -0.5, _reach_squared(balls[4, n], split)
        weight = factor * balls[3, n]
        _fill_offsets(x, balls[0, n], period[0], offsets, least)
        for j in range(len(y)):
            along_y[j] = _offset(y[j] - balls[1, n], period[1])
        for k in range(part, len(z), parts):
            dz = _offset(z[k] - balls[2, n], period[2])
            for j in range(len(y) if dz**2 < reach2 else 0):
                across = along_y[j] ** 2 + dz**2
                row = np.int64(target.ctypes.data) + k * target.strides[0] + j * target.strides[1]
                for v in range(len(least) if across < reach2 else 0):
                    if least[v] + across < reach2:
                        i = LANES * v
                        dx, left = load(offsets.ctypes.data, i), len(x) - i
                        value = _near(dx * dx + across, least[v] + across, sharpness, split)[0]
                        store_first(row, i, left, load_first(row, i, left) + weight * value)


@kernel
def sum_over_mesh(
    part: int,
    parts: int,
    mass: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    z: np.ndarray,
    balls: np.ndarray,
    period: np.ndarray,
    split: float,
    felt: np.ndarray,
) -> None:
    """felt[ball] += −Σ mass[z, y, x] f, and minus its gradient. The rows of `mass` must be contiguous."""
    least = np.empty(-(-len(x) // LANES))
    offsets, along_y = np.empty(LANES * len(least)), np.empty(len(y))
    for n in range(part, balls.shape[1], parts):
        sharpness, reach2 = balls[4, n] ** -0.5, _reach_squared(balls[4, n], split)
        _fill_offsets(x, balls[0, n], period[0], offsets, least)
        for j in range(len(y)):
            along_y[j] = _offset(y[j] - balls[1, n], period[1])
        total = pull_x = pull_y = pull_z = splat(0.0)
        for k in range(len(z)):
            dz = _offset(z[k] - balls[2, n], period[2])
            for j in range(len(y) if dz**2 < reach2 else 0):
                dy, across = along_y[j], along_y[j] ** 2 + dz**2
                row = np.int64(mass.ctypes.data) + k * mass.strides[0] + j * mass.strides[1]
                for v in range(len(least) if across < reach2 else 0):
                    if least[v] + across < reach2:
                        i = LANES * v
                        dx, here = load(offsets.ctypes.data, i), load_first(row, i, len(x) - i)
                        value, slope = _near(dx * dx + across, least[v] + across, sharpness, split)
                        total, slope = total - here * value, here * slope
                        pull_x, pull_y, pull_z = pull_x + slope * dx, pull_y + slope * dy, pull_z + slope * dz
        for column, lanes in enumerate((total, pull_x, pull_y, pull_z)):
            felt[n, column] += lane_sum(lanes)


@inlined
def _separation(balls: np.ndarray, axis: int, one: int, first: int, period: float) -> Any:
    distance = load_first(balls[axis].ctypes.data, first, balls.shape[1] - first) - balls[axis, one]
    return distance - period * nearest_integer(distance * (1 / period)) if period else distance


@kernel
def sum_over_pairs(
    part: int, parts: int, balls: np.ndarray, period: np.ndarray, split: float, felt: np.ndarray
) -> None:
    """felt[ball] = −Σ M f over the others, minus its gradient, and −Σ M g′/r. A pair has its mean s²."""
    count, others = balls.shape[1], balls[3].copy()
    for n in share(count, part, parts):
        others[n] = 0.0
        total = pull_x = pull_y = pull_z = tide = splat(0.0)
        for i in range(0, count, LANES):
            dx, dy = _separation(balls, 0, n, i, period[0]), _separation(balls, 1, n, i, period[1])
            dz, mass = _separation(balls, 2, n, i, period[2]), load_first(others.ctypes.data, i, count - i)
            r2, s2 = dx * dx + dy * dy + dz * dz, load_first(balls[4].ctypes.data, i, count - i)
            value, slope = _smeared(r2, _inverse_root(0.5 * (s2 + balls[4, n])))
            tide = tide + mass * slope
            if split:
                far_value, far_slope = _smeared(r2, split)
                value, slope = value - far_value, slope - far_slope
            total, slope = total - mass * value, mass * slope
            pull_x, pull_y, pull_z = pull_x + slope * dx, pull_y + slope * dy, pull_z + slope * dz
        others[n] = balls[3, n]
        for column, lanes in enumerate((total, pull_x, pull_y, pull_z, tide)):
            felt[n, column] = lane_sum(lanes)
