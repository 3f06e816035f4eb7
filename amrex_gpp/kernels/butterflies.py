"""The passes of an FFT of small radix, written out as LLVM instructions.

A tile holds LANES complex lines side by side: for each point, a vector of real parts and then one of
imaginary parts. Every line is transformed alike, so no value ever moves between the lanes of a vector.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import llvmlite.binding
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from amrex_gpp.kernels.simd import LANES, emit_prefetch

# Larger ones would not fit in the registers of AVX2: two passes of radix 4 take less time than one of 8.
RADICES = (2, 3, 4, 5, 7)
POINT = 2 * LANES  # values from one point of a tile to the next
# FORWARD transforms and then multiplies by the twiddle factors, and BACKWARD undoes that. The innermost pass
# has no twiddles, and CONVOLVE is its two directions with a factor for each point between them.
FORWARD, BACKWARD, FORWARD_INNERMOST, BACKWARD_INNERMOST, CONVOLVE = range(5)

# A butterfly takes one register's width at a time, or it would run out of registers.
_WIDTH = LANES if llvmlite.binding.get_host_cpu_features().get("avx512f") else 4
_DOUBLE, _INT32, _INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_REGISTER = ir.VectorType(_DOUBLE, _WIDTH)

Complex = tuple[Any, Any]


def roots_of_unity(powers: Any, order: int) -> np.ndarray:
    """exp(2πi power/order), rounded once: with cos(2π/3) off by two bits, a uniform field would leak."""
    turns = np.asarray(powers % order, dtype=np.longdouble) / order
    return np.exp(2j * np.arccos(np.longdouble(-1)) * turns).astype(complex)


class _Writer:
    """Complex arithmetic on pairs of registers."""

    def __init__(self, builder: Any) -> None:
        self.builder = builder
        self.add, self.sub, self.mul = map(self._contracted, ("fadd", "fsub", "fmul"))

    def _contracted(self, name: str) -> Callable[[Any, Any], Any]:
        def operation(*operands: Any) -> Any:
            values = (_REGISTER([each] * _WIDTH) if isinstance(each, float) else each for each in operands)
            return getattr(self.builder, name)(*values, flags=("contract",))

        return operation

    def plus(self, a: Complex, b: Complex) -> Complex:
        return self.add(a[0], b[0]), self.add(a[1], b[1])

    def minus(self, a: Complex, b: Complex) -> Complex:
        return self.sub(a[0], b[0]), self.sub(a[1], b[1])

    def scaled(self, a: Complex, factor: float) -> Complex:
        return self.mul(a[0], factor), self.mul(a[1], factor)

    def times(self, a: Complex, b: Complex, conjugate: bool = False) -> Complex:
        first, second = (self.add, self.sub) if conjugate else (self.sub, self.add)
        real = first(self.mul(a[0], b[0]), self.mul(a[1], b[1]))
        return real, second(self.mul(a[1], b[0]), self.mul(a[0], b[1]))

    def around(self, a: Complex, b: Complex, sign: int) -> tuple[Complex, Complex]:
        """a + sign·ib and a − sign·ib."""
        ahead = self.sub(a[0], b[1]), self.add(a[1], b[0])
        behind = self.add(a[0], b[1]), self.sub(a[1], b[0])
        return (ahead, behind) if sign > 0 else (behind, ahead)

    def dft(self, x: list[Complex], sign: int) -> list[Complex]:
        """y_p = Σ_q x_q exp(sign·2πi pq/n)."""
        if len(x) % 2:
            return self._odd_dft(x, sign)
        if len(x) == 2:
            return [self.plus(*x), self.minus(*x)]
        even, odd = self.dft(x[::2], sign), self.dft(x[1::2], sign)
        ahead, behind = self.around(even[1], odd[1], sign)
        return [self.plus(even[0], odd[0]), ahead, self.minus(even[0], odd[0]), behind]

    def _odd_dft(self, x: list[Complex], sign: int) -> list[Complex]:
        n, y = len(x), list(x)
        pairs = {q: (self.plus(x[q], x[-q]), self.minus(x[q], x[-q])) for q in range(1, n // 2 + 1)}
        for p, (total, _) in pairs.items():
            y[0], cosines, sines = self.plus(y[0], total), x[0], None
            for q, (both, difference) in pairs.items():
                root = complex(roots_of_unity(p * q, n))
                cosines = self.plus(cosines, self.scaled(both, root.real))
                term = self.scaled(difference, root.imag)
                sines = self.plus(sines, term) if sines else term
            assert sines
            y[p], y[-p] = self.around(cosines, sines, sign)
        return y

    def at(self, start: Any, offset: Any, kind: Any = _REGISTER) -> Any:
        return self.builder.bitcast(self.builder.gep(start, [offset]), kind.as_pointer())

    def repeated(self, table: Any, number: int) -> Complex:
        """One complex number of a table, in every lane."""
        empty, first_lane = _REGISTER(None), ir.VectorType(_INT32, _WIDTH)(None)
        parts = (self.builder.load(self.at(table, _INT64(2 * number + part), _DOUBLE)) for part in (0, 1))
        lanes = (self.builder.insert_element(empty, part, _INT32(0)) for part in parts)
        real, imaginary = (self.builder.shuffle_vector(each, empty, first_lane) for each in lanes)
        return real, imaginary

    def butterfly(self, kind: int, radix: int, start: Any, step: Any, factors: Any) -> None:
        builder = self.builder
        points = [builder.gep(start, [builder.mul(step, _INT64(q))]) for q in range(radix)]
        places = [(self.at(point, _INT64(0)), self.at(point, _INT64(LANES))) for point in points]
        x = [(builder.load(real, align=8), builder.load(imaginary, align=8)) for real, imaginary in places]
        if kind in (FORWARD, FORWARD_INNERMOST, CONVOLVE):
            x = self.dft(x, -1)
        if kind in (FORWARD, BACKWARD, CONVOLVE):
            for q in range(kind != CONVOLVE, radix):
                x[q] = self.times(x[q], self.repeated(factors, q), conjugate=kind == BACKWARD)
        if kind in (BACKWARD, BACKWARD_INNERMOST, CONVOLVE):
            x = self.dft(x, 1)
        for values, pair in zip(x, places, strict=True):
            for value, place in zip(values, pair, strict=True):
                builder.store(value, place, align=8)

    def fetch(self, cursor: Any, bases: list[Any]) -> None:
        """Ask for the cache line at the cursor's offset from each base, and move the cursor on."""
        builder = self.builder
        offset = builder.load(entry := builder.load(cursor))
        builder.store(builder.gep(entry, [_INT64(1)]), cursor)
        for base in bases:
            emit_prefetch(builder, builder.add(base, offset))

    def whole_pass(
        self, kind: int, radix: int, tile: Any, length: Any, span: Any, factors: Any, ahead: Any
    ) -> None:
        builder, span = self.builder, span if kind in (FORWARD, BACKWARD) else _INT64(1)
        block, step = builder.mul(span, _INT64(radix)), builder.mul(span, _INT64(POINT))
        with (
            cgutils.for_range_slice(builder, _INT64(0), length, block) as (first, _),
            cgutils.for_range(builder, span) as within,
        ):
            self.fetch(*ahead)
            with cgutils.for_range_slice(builder, _INT64(0), _INT64(LANES), _INT64(_WIDTH)) as (lane, _):
                start = builder.add(builder.mul(builder.add(first, within.index), _INT64(POINT)), lane)
                row = first if kind == CONVOLVE else builder.mul(within.index, _INT64(radix))
                own = builder.gep(factors, [builder.mul(row, _INT64(2))])
                self.butterfly(kind, radix, builder.gep(tile, [start]), step, own)


@intrinsic
def small_pass(
    typing: Any, kind: Any, radix: Any, tile: Any, length: Any, span: Any, factors: Any, ahead: Any
) -> Any:
    """Butterflies of one of RADICES on points `span` apart, over a tile of `length` points.

    `factors` is the address of the complex twiddles [place in the span, output], or of CONVOLVE's factors.
    Each butterfly takes one offset of `ahead`, which is an `fft.Ahead`.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, radix, tile, length, span, factors, ahead = values
        offsets, *bases = cgutils.unpack_tuple(builder, ahead)
        cursor = cgutils.alloca_once_value(builder, builder.inttoptr(offsets, _INT64.as_pointer()))
        tile, factors = (builder.inttoptr(each, _DOUBLE.as_pointer()) for each in (tile, factors))
        done = builder.append_basic_block("done")
        switch = builder.switch(builder.add(builder.mul(radix, _INT64(CONVOLVE + 1)), kind), done)
        for each_radix in RADICES:
            for each_kind in range(CONVOLVE + 1):
                case = builder.append_basic_block()
                switch.add_case(each_radix * (CONVOLVE + 1) + each_kind, case)
                builder.position_at_end(case)
                _Writer(builder).whole_pass(
                    each_kind, each_radix, tile, length, span, factors, (cursor, bases)
                )
                builder.branch(done)
        builder.position_at_end(done)
        return context.get_dummy_value()

    return types.none(*[types.int64] * 6, types.UniTuple(types.int64, 3)), generate
