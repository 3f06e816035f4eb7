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

# The weights of the points −1, 0, 1 and 2, as polynomials in the place: [power, point].
WEIGHTS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6

_DOUBLE, _INT32, _INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_ROW, _FUSED = ir.VectorType(_DOUBLE, 4), ("contract",)
_CUBE = types.int64, types.UniTuple(types.int64, 2), types.UniTuple(types.float64, 3)


def _lanes(builder: Any, row: Any, order: Sequence[int]) -> Any:
    return builder.shuffle_vector(row, row, ir.Constant(ir.VectorType(_INT32, 4), list(order)))


def _repeated(builder: Any, value: Any) -> Any:
    return _lanes(builder, builder.insert_element(_ROW(None), value, _INT32(0)), [0] * 4)


def _weights(builder: Any, place: Any, derivative: int) -> Any:
    *rest, top = (_ROW(row) for row in np.polynomial.polynomial.polyder(WEIGHTS, derivative).tolist())
    for row in reversed(rest):
        top = builder.fadd(builder.fmul(top, _repeated(builder, place), flags=_FUSED), row, flags=_FUSED)
    return top


def _weighted(builder: Any, weights: Any, rows: Sequence[Any]) -> Any:
    total, *terms = (
        builder.fmul(_lanes(builder, weights, [n] * 4), row, flags=_FUSED) for n, row in enumerate(rows)
    )
    for term in terms:
        total = builder.fadd(total, term, flags=_FUSED)
    return total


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
# xx, yy, zz, yz, zx and xy.
curvatures = _derivatives((2, 0, 0), (0, 2, 0), (0, 0, 2), (0, 1, 1), (1, 0, 1), (1, 1, 0))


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
