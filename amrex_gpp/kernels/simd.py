"""Vectors of doubles at raw addresses, for Numba kernels.

LLVM's loop vectoriser gives up on wide stencils, because it cannot prove that their many rows do not
overlap the output. Kernels therefore step through a row LANES points at a time, and LLVM maps these
vectors onto whatever registers the processor has.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

from amrex_gpp.kernels.cache import cached, provide_kernel_cache

LANES = 8

provide_kernel_cache()
inlined = numba.njit(nogil=True, error_model="numpy", forceinline=True)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function on its first call, and keep the result on the disk."""
    return cached(numba.njit(nogil=True, error_model="numpy")(function))


_DOUBLE, _INT32, _INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_DOUBLE, LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, front_type: Any) -> None:
        super().__init__(manager, front_type, _VECTOR)


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT32, LANES), order))


def _repeat(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), None)
    return _shuffle(builder, builder.insert_element(empty, scalar, _INT32(0)), empty, [0] * LANES)


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    return value if kind == _lanes else _repeat(builder, context.cast(builder, value, kind, types.float64))


def _pointer(builder: Any, address: Any, offset: Any, element: Any) -> Any:
    start = builder.inttoptr(address, _DOUBLE.as_pointer())
    return builder.bitcast(builder.gep(start, [offset]), element.as_pointer())


def _first(builder: Any, count: Any) -> Any:
    indices = ir.Constant(ir.VectorType(_INT64, LANES), list(range(LANES)))
    return builder.icmp_signed("<", indices, _repeat(builder, count))


def _whole_or_partial(builder: Any, count: Any) -> Any:
    """A masked store is far slower than a plain one on some processors, so whole vectors avoid masks."""
    return builder.if_else(builder.icmp_signed(">=", count, _INT64(LANES)), likely=True)


def _call(builder: Any, name: str, result: Any, arguments: list[Any]) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _operation(result: Any, *parameters: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make a Numba function of build(builder, *values). Scalars given for vectors are repeated."""

    def decorate(build: Callable[..., Any]) -> Any:
        def typed(*kinds: Any) -> Any:
            def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
                converted = [
                    _as_vector(context, builder, value, kind)
                    if wanted == _lanes
                    else context.cast(builder, value, kind, wanted)
                    for value, kind, wanted in zip(values, kinds, parameters, strict=True)
                ]
                built = build(builder, *converted)
                return context.get_dummy_value() if result == types.none else built

            return result(*kinds), generate

        # Numba reads the number of arguments from the signature.
        by_arity = {
            1: lambda typing, a: typed(a),
            2: lambda typing, a, b: typed(a, b),
            3: lambda typing, a, b, c: typed(a, b, c),
            4: lambda typing, a, b, c, d: typed(a, b, c, d),
        }
        return intrinsic(by_arity[len(parameters)])

    return decorate


_index = types.int64


@_operation(_lanes, _lanes)
def splat(builder: Any, value: Any) -> Any:
    return value


@_operation(_lanes, _index, _index)
def load(builder: Any, address: Any, offset: Any) -> Any:
    """A whole vector: the memory after the row must be readable."""
    return builder.load(_pointer(builder, address, offset, _VECTOR), align=8)


@_operation(types.none, _index, _index, _lanes)
def store(builder: Any, address: Any, offset: Any, value: Any) -> None:
    builder.store(value, _pointer(builder, address, offset, _VECTOR), align=8)


@_operation(_lanes, _index, _index, _index)
def load_first(builder: Any, address: Any, offset: Any, count: Any) -> Any:
    """At most `count` values, and zeros after them."""
    pointer, result = _pointer(builder, address, offset, _VECTOR), cgutils.alloca_once(builder, _VECTOR)
    with _whole_or_partial(builder, count) as (whole, partial):
        with whole:
            builder.store(builder.load(pointer, align=8), result)
        with partial:
            arguments = [pointer, _INT32(8), _first(builder, count), _VECTOR(None)]
            builder.store(_call(builder, f"llvm.masked.load.v{LANES}f64.p0", _VECTOR, arguments), result)
    return builder.load(result)


@_operation(types.none, _index, _index, _index, _lanes)
def store_first(builder: Any, address: Any, offset: Any, count: Any, value: Any) -> None:
    pointer = _pointer(builder, address, offset, _VECTOR)
    with _whole_or_partial(builder, count) as (whole, partial):
        with whole:
            builder.store(value, pointer, align=8)
        with partial:
            arguments = [value, pointer, _INT32(8), _first(builder, count)]
            _call(builder, f"llvm.masked.store.v{LANES}f64.p0", ir.VoidType(), arguments)


@_operation(types.float64, _index, _index)
def load_one(builder: Any, address: Any, offset: Any) -> Any:
    return builder.load(_pointer(builder, address, offset, _DOUBLE))


@_operation(types.none, _index, _index, types.float64)
def store_one(builder: Any, address: Any, offset: Any, value: Any) -> None:
    builder.store(value, _pointer(builder, address, offset, _DOUBLE))


def emit_prefetch(builder: Any, address: Any) -> None:
    """Ask for a line in the second cache. No address is an error."""
    arguments = [builder.inttoptr(address, ir.IntType(8).as_pointer()), _INT32(0), _INT32(2), _INT32(1)]
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), arguments)


@_operation(types.none, _index)
def prefetch(builder: Any, address: Any) -> None:
    emit_prefetch(builder, address)


@_operation(types.none, _index, _index, _index, _index)
def _transpose_four(builder: Any, source: Any, source_step: Any, target: Any, target_step: Any) -> None:
    four = ir.VectorType(_DOUBLE, 4)

    def row(address: Any, step: Any, number: int) -> Any:
        return _pointer(builder, address, builder.mul(step, _INT64(number)), four)

    def mixed(first: Any, second: Any, order: list[int]) -> Any:
        return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT32, 4), order))

    a, b, c, d = (builder.load(row(source, source_step, number), align=8) for number in range(4))
    for half, order in enumerate(([0, 1, 4, 5], [2, 3, 6, 7])):
        upper, lower = mixed(a, c, order), mixed(b, d, order)
        builder.store(mixed(upper, lower, [0, 4, 2, 6]), row(target, target_step, 2 * half), align=8)
        builder.store(mixed(upper, lower, [1, 5, 3, 7]), row(target, target_step, 2 * half + 1), align=8)


@_operation(_lanes, _index, _lanes, _lanes)
def keep_first(builder: Any, count: Any, value: Any, rest: Any) -> Any:
    return builder.select(_first(builder, count), value, rest)


@_operation(_lanes, _lanes, _lanes)
def zip_low(builder: Any, a: Any, b: Any) -> Any:
    """a₀ b₀ a₁ b₁ … from the low halves."""
    return _shuffle(builder, a, b, [lane // 2 + LANES * (lane % 2) for lane in range(LANES)])


@_operation(_lanes, _lanes, _lanes)
def zip_high(builder: Any, a: Any, b: Any) -> Any:
    return _shuffle(builder, a, b, [(LANES + lane) // 2 + LANES * (lane % 2) for lane in range(LANES)])


@_operation(_lanes, _lanes, _lanes)
def evens(builder: Any, a: Any, b: Any) -> Any:
    """Every second value of a followed by b."""
    return _shuffle(builder, a, b, list(range(0, 2 * LANES, 2)))


@_operation(_lanes, _lanes, _lanes)
def odds(builder: Any, a: Any, b: Any) -> Any:
    return _shuffle(builder, a, b, list(range(1, 2 * LANES, 2)))


@_operation(_lanes, _lanes, _lanes)
def larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@_operation(_lanes, _lanes)
def nearest_integer(builder: Any, value: Any) -> Any:
    return _call(builder, f"llvm.rint.v{LANES}f64", _VECTOR, [value])


@_operation(_lanes, _lanes)
def rounded_down(builder: Any, value: Any) -> Any:
    return _call(builder, f"llvm.floor.v{LANES}f64", _VECTOR, [value])


@_operation(types.float64, _lanes, _index)
def _lane(builder: Any, value: Any, lane: Any) -> Any:
    return builder.extract_element(value, lane)


def _define_arithmetic(symbol: Any, instruction: str) -> None:
    apply = _operation(_lanes, _lanes, _lanes)(
        lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))
    )

    @overload(symbol, jit_options={"forceinline": True})
    def _(a: Any, b: Any) -> Any:
        def implementation(a: Any, b: Any) -> Any:
            return apply(a, b)

        return implementation if _lanes in (a, b) else None


_define_arithmetic(operator.add, "fadd")
_define_arithmetic(operator.sub, "fsub")
_define_arithmetic(operator.mul, "fmul")
_define_arithmetic(operator.truediv, "fdiv")


@inlined
def lane_sum(value: Any) -> float:
    total = 0.0
    for lane in range(LANES):
        total += _lane(value, lane)
    return total


@inlined
def lane_max(value: Any) -> float:
    top = _lane(value, 0)
    for lane in range(1, LANES):
        top = max(top, _lane(value, lane))
    return top


@kernel
def transpose(source: int, source_step: int, target: int, target_step: int, rows: int, columns: int) -> None:
    """target[i, j] = source[j, i], where the rows of each lie so many values apart."""
    whole_rows, whole_columns = rows - rows % 4, columns - columns % 4
    for j in range(0, whole_rows, 4):
        for i in range(0, whole_columns, 4):
            here, there = source + 8 * (j * source_step + i), target + 8 * (i * target_step + j)
            _transpose_four(here, source_step, there, target_step)
    for j in range(0 if whole_columns < columns else whole_rows, rows):
        for i in range(whole_columns if j < whole_rows else 0, columns):
            store_one(target, i * target_step + j, load_one(source, j * source_step + i))


@inlined
def aligned(memory: np.ndarray) -> np.int64:
    """The first address in an array at which a vector lies within one cache line."""
    return -(-np.int64(memory.ctypes.data) // (8 * LANES)) * 8 * LANES


@inlined
def share(count: int, part: int, parts: int) -> range:
    """The items of `count` that belong to one of `parts` threads."""
    return range(count * part // parts, count * (part + 1) // parts)


def unrolled(count: int) -> tuple[int, ...]:
    """A loop count that a kernel knows when it is compiled: it takes the tuple's length."""
    return (0,) * count
