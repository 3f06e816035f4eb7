"""The cubic B-spline on the 4³ points around a position, a row of four at a time.

`corner` is the address of the first of those points, the strides count values, and `place` is the position
within its cell, from 0 to 1 along each axis.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from amrex_gpp.kernels.simd import LANES, evens, inlined, load, odds, store

# The weights of the points −1, 0, 1 and 2, as polynomials in the place: [power, point].
WEIGHTS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
# Positions that go through each part of a sum together. One alone would wait on its own results.
BATCH = 64

_DOUBLE, _INT32, _INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_ROW, _FUSED = ir.VectorType(_DOUBLE, 4), ("contract",)
_CUBE = types.int64, types.UniTuple(types.int64, 2), types.UniTuple(types.float64, 3)


def _entry(builder: Any, address: Any, row: int) -> Any:
    """A pointer so many rows of a table further on."""
    return builder.gep(builder.inttoptr(address, _DOUBLE.as_pointer()), [_INT64(row * BATCH)])


def _tabulated(builder: Any, address: Any, first: int) -> list[Any]:
    return [_repeated(builder, builder.load(_entry(builder, address, first + n))) for n in range(4)]


def _lanes(builder: Any, row: Any, order: Sequence[int]) -> Any:
    return builder.shuffle_vector(row, row, ir.Constant(ir.VectorType(_INT32, 4), list(order)))


def _repeated(builder: Any, value: Any) -> Any:
    return _lanes(builder, builder.insert_element(_ROW(None), value, _INT32(0)), [0] * 4)


def _weights(builder: Any, place: Any, derivative: int) -> Any:
    *rest, top = (_ROW(row) for row in np.polynomial.polynomial.polyder(WEIGHTS, derivative).tolist())
    for row in reversed(rest):
        top = builder.fadd(builder.fmul(top, _repeated(builder, place), flags=_FUSED), row, flags=_FUSED)
    return top


def _dot(builder: Any, weights: Sequence[Any], rows: Sequence[Any]) -> Any:
    total, *terms = (builder.fmul(*pair, flags=_FUSED) for pair in zip(weights, rows, strict=True))
    for term in terms:
        total = builder.fadd(total, term, flags=_FUSED)
    return total


def _weighted(builder: Any, weights: Any, rows: Sequence[Any]) -> Any:
    return _dot(builder, [_lanes(builder, weights, [n] * 4) for n in range(4)], rows)


def _row(builder: Any, corner: Any, strides: Any, j: int, k: int) -> Any:
    along_y, along_z = cgutils.unpack_tuple(builder, strides)
    offset = builder.add(builder.mul(along_y, _INT64(j)), builder.mul(along_z, _INT64(k)))
    start = builder.gep(builder.inttoptr(corner, _DOUBLE.as_pointer()), [offset])
    return builder.bitcast(start, _ROW.as_pointer())


def _derivatives(*orders: tuple[int, int, int]) -> Any:
    """A function (corner, strides, place) → these derivatives of Σ W f, in units of the spacing.

    The compiler merges the sums that they share.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        corner, strides, place = arguments
        rows = [
            [builder.load(_row(builder, corner, strides, j, k), align=8) for k in range(4)] for j in range(4)
        ]
        results = []
        for order in orders:
            x, y, z = map(_weights, [builder] * 3, cgutils.unpack_tuple(builder, place), order)
            line = builder.fmul(x, _weighted(builder, y, [_weighted(builder, z, each) for each in rows]))
            for swap in ([2, 3, 0, 1], [1, 0, 3, 2]):
                line = builder.fadd(line, _lanes(builder, line, swap))
            results.append(builder.extract_element(line, _INT32(0)))
        return context.make_tuple(builder, signature.return_type, results)

    signature = types.UniTuple(types.float64, len(orders))(*_CUBE)
    return intrinsic(lambda typing, corner, strides, place: (signature, generate))


value_and_gradient = _derivatives((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1))
# The gradient, and then xx, yy, zz, yz, zx and xy.
curvatures = _derivatives(
    (1, 0, 0), (0, 1, 0), (0, 0, 1), (2, 0, 0), (0, 2, 0), (0, 0, 2), (0, 1, 1), (1, 0, 1), (1, 1, 0)
)


@inlined
def tabulate(places: int, table: int) -> None:
    """Fill a table [8, BATCH] with the four weights of each place, and their four derivatives."""
    for n in range(0, BATCH, LANES):
        u = load(places, n)
        v = 1.0 - u
        uu, vv = u * u, v * v
        store(table, n, vv * (v * (1 / 6)))
        store(table, BATCH + n, 2 / 3 + uu * (0.5 * u - 1.0))
        store(table, 2 * BATCH + n, 2 / 3 + vv * (0.5 * v - 1.0))
        store(table, 3 * BATCH + n, uu * (u * (1 / 6)))
        store(table, 4 * BATCH + n, -0.5 * vv)
        store(table, 5 * BATCH + n, 1.5 * uu - 2.0 * u)
        store(table, 6 * BATCH + n, 2.0 * v - 1.5 * vv)
        store(table, 7 * BATCH + n, 0.5 * uu)


@inlined
def sum_along_x(lines: int, weights: int, n: int) -> Any:
    """Of the rows that `sum_to_lines` left for the LANES positions from n on."""
    a, b = load(lines, 4 * n), load(lines, 4 * n + LANES)
    c, d = load(lines, 4 * n + 2 * LANES), load(lines, 4 * n + 3 * LANES)
    even_low, even_high, odd_low, odd_high = evens(a, b), evens(c, d), odds(a, b), odds(c, d)
    total = evens(even_low, even_high) * load(weights, n) + evens(odd_low, odd_high) * load(
        weights, BATCH + n
    )
    total = total + odds(even_low, even_high) * load(weights, 2 * BATCH + n)
    return total + odds(odd_low, odd_high) * load(weights, 3 * BATCH + n)


@intrinsic
def sum_to_lines(typing: Any, corner: Any, strides: Any, weights: Any, lines: Any) -> Any:
    """Sum over y and z, which leaves a row along x for f, one for ∂f/∂y and one for ∂f/∂z.

    `weights` is the address of a position's first entry in y's table, which z's follows. The rows are stored
    4·BATCH values apart, from the address `lines`.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        corner, strides, weights, lines = arguments
        y, dy, z, dz = (_tabulated(builder, weights, first) for first in (0, 4, 8, 12))
        plain, along_z = [], []
        for j in range(4):
            rows = [builder.load(_row(builder, corner, strides, j, k), align=8) for k in range(4)]
            plain.append(_dot(builder, z, rows))
            along_z.append(_dot(builder, dz, rows))
        for n, pair in enumerate(((y, plain), (dy, plain), (y, along_z))):
            builder.store(
                _dot(builder, *pair),
                builder.bitcast(_entry(builder, lines, 4 * n), _ROW.as_pointer()),
                align=8,
            )
        return context.get_dummy_value()

    return types.none(*_CUBE[:2], types.int64, types.int64), generate


@intrinsic
def spread(typing: Any, corner: Any, strides: Any, place: Any, amount: Any, first: Any, end: Any) -> Any:
    """f += amount·W, on the planes from `first` up to `end` alone. The corner's plane is 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        corner, strides, place, amount, first, end = arguments
        x, y, z = (_weights(builder, each, 0) for each in cgutils.unpack_tuple(builder, place))
        x = builder.fmul(x, _repeated(builder, amount))
        sheet = [builder.fmul(x, _lanes(builder, y, [j] * 4)) for j in range(4)]
        for k in range(4):
            after, before = (
                builder.icmp_signed(">=", _INT64(k), first),
                builder.icmp_signed("<", _INT64(k), end),
            )
            with builder.if_then(builder.and_(after, before), likely=True):
                for j, row in enumerate(sheet):
                    target = _row(builder, corner, strides, j, k)
                    term = builder.fmul(row, _lanes(builder, z, [k] * 4), flags=_FUSED)
                    builder.store(
                        builder.fadd(builder.load(target, align=8), term, flags=_FUSED), target, align=8
                    )
        return context.get_dummy_value()

    return types.none(*_CUBE, types.float64, types.int64, types.int64), generate
