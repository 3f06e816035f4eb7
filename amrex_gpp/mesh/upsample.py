"""Parent to child through an operator on the child's points: tensor products of symmetric filters."""

from __future__ import annotations

from typing import Any

import numpy as np

from amrex_gpp.kernels.simd import (
    LANES,
    aligned,
    inlined,
    kernel,
    load,
    load_first,
    load_one,
    share,
    splat,
    store,
    store_first,
    zip_high,
    zip_low,
)
from amrex_gpp.kernels.tables import (
    LO_X,
    LO_Y,
    LO_Z,
    NX,
    NY,
    NZ,
    STRIDE_COMPONENT,
    STRIDE_Y,
    STRIDE_Z,
    row_address,
)
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.parallel import threads

# Parent planes filtered along z together, so that the rows which they share are read from the cache.
_PLANES = 4

Pair = tuple[int, int]


@inlined
def _real_sum(source: int, at: int, stride: int, phase: int, taps: int, count: int) -> Any:
    total = splat(0.0)
    for j in range(count):
        both = load(source, at - j * stride) + load(source, at + (j + phase) * stride)
        total = total + load_one(taps, j) * both
    return total


@kernel
def _filter(
    source: Pair,
    source_step: int,
    stride: int,
    target: Pair,
    target_step: int,
    rows: int,
    width: int,
    phase: int,
    taps: np.ndarray,
    plain_reach: int,
) -> None:
    """Σ_j w_j (f_(−j) + f_(j + phase)) along `stride`, for rows of a pair (a, b) with taps (v, w).

    The result is (va − wb, wa + vb), a complex product. With a `plain_reach`, that of v, it is (va, wa + vb),
    which sums w over the axes as the product rule does. An address of 0 is then a part that is not needed.
    """
    (a, b), reach = source, taps.shape[2]
    v, w = np.int64(taps[phase, 0].ctypes.data), np.int64(taps[phase, 1].ctypes.data)
    plain = plain_reach if phase else 1
    for row in range(rows):
        for i in range(0, width, LANES):
            at, to = row * source_step + i, row * target_step + i
            if plain_reach:
                if target[0]:
                    store(target[0], to, _real_sum(a, at, stride, phase, v, plain))
                rest = _real_sum(b, at, stride, phase, v, plain if b else 0)
                store(target[1], to, rest + _real_sum(a, at, stride, phase, w, reach))
                continue
            va = vb = wa = wb = splat(0.0)
            for j in range(reach):
                below, above = at - j * stride, at + (j + phase) * stride
                first, second = load(a, below) + load(a, above), load(b, below) + load(b, above)
                va, vb = va + load_one(v, j) * first, vb + load_one(v, j) * second
                wa, wb = wa + load_one(w, j) * first, wb + load_one(w, j) * second
            store(target[0], to, va - wb)
            store(target[1], to, wa + vb)


@inlined
def _add_zipped(even: int, odd: int, step: int, target: int, target_step: int, nx: int, ny: int) -> None:
    for j in range(ny):
        for i in range(0, nx, 2 * LANES):
            first, second, to = (
                load(even, j * step + i // 2),
                load(odd, j * step + i // 2),
                j * target_step + i,
            )
            store_first(target, to, nx - i, load_first(target, to, nx - i) + zip_low(first, second))
            to, left = to + LANES, nx - i - LANES
            if left > 0:
                store_first(target, to, left, load_first(target, to, left) + zip_high(first, second))


@inlined
def _moved(pair: Pair, values: int) -> Pair:
    return pair[0] + 8 * values, pair[1] + 8 * values


@kernel
def _add_upsampled(
    part: int,
    parts: int,
    coarse: np.ndarray,
    fine: np.ndarray,
    first: int,
    taps: np.ndarray,
    plain_reach: int,
) -> None:
    """Along z, y and then x, so that only the last pass works on all of the child's points."""
    reach, one = taps.shape[3], np.int64(1)
    for b in range(len(fine)):
        nx, ny, stride_y, stride_z = fine[b, NX], fine[b, NY], coarse[b, STRIDE_Y], coarse[b, STRIDE_Z]
        width, height = -(-(nx // 2 + 2 * reach) // LANES) * LANES, ny // 2 + 2 * reach
        area, sheet = width * height, width * ny + LANES
        scratch = np.empty(4 * _PLANES * area + 6 * sheet + LANES)
        planes = aligned(scratch), aligned(scratch) + 16 * _PLANES * area
        rows = planes[0] + 32 * _PLANES * area, planes[0] + 32 * _PLANES * area + 8 * sheet
        even, odd = _moved(rows, 2 * sheet), _moved(rows, 4 * sheet)
        j, k = fine[b, LO_Y] // 2 - reach - coarse[b, LO_Y], fine[b, LO_Z] // 2 - coarse[b, LO_Z]
        corner = row_address(coarse, b, first, j, k) + 8 * (fine[b, LO_X] // 2 - reach - coarse[b, LO_X])
        mine = share(fine[b, NZ] // 2, part, parts)
        for start in range(mine.start, mine.stop, _PLANES):
            count = min(_PLANES, mine.stop - start)
            for j in range(height):
                row = corner + 8 * (start * stride_z + j * stride_y)
                source = row, (row + 8 * coarse[b, STRIDE_COMPONENT]) * (plain_reach == 0)
                for phase in range(2):
                    to = _moved(planes, phase * area + j * width)
                    _filter(
                        source, stride_z, stride_z, to, 2 * area, count, width, phase, taps[2], plain_reach
                    )
            for k in range(2 * count):
                for phase in range(2):
                    source, to = _moved(planes, k * area + reach * width), _moved(rows, phase * width)
                    _filter(source, width, width, to, 2 * width, ny // 2, width, phase, taps[1], plain_reach)
                for phase in range(2):
                    to = odd if phase else even
                    to = to[0] * (plain_reach == 0), to[1]
                    _filter(
                        _moved(rows, reach), width, one, to, width, ny, nx // 2, phase, taps[0], plain_reach
                    )
                for side in range(1 if plain_reach else 0, 2):
                    target = row_address(fine, b, first + side * (plain_reach == 0), 0, 2 * start + k)
                    _add_zipped(even[side], odd[side], width, target, fine[b, STRIDE_Y], nx, ny)
        # Numba frees an array after its last use by name, and the loops know only its address.
        scratch[0] = 0.0


def paired_taps(first: list[np.ndarray], second: list[np.ndarray]) -> np.ndarray:
    """Two real filters [phase, tap] for each axis, as one array [axis, phase, which, tap]."""
    taps = np.zeros((3, 2, 2, max(each.shape[1] for each in (*first, *second))))
    for which, filters in enumerate((first, second)):
        for axis, each in enumerate(filters):
            taps[axis, :, which, : each.shape[1]] = each
    return taps


def add_product(patches: BoxData, fine: BoxData, field: int, taps: np.ndarray) -> None:
    """fine += (F_x ⊗ F_y ⊗ F_z) patches for one complex field. `taps` pairs F's real and imaginary parts.

    Each box of `fine` has even corners, and its patch reaches as far beyond it as the taps do.
    """
    threads.run(_add_upsampled, 4 * fine.layout.local_points, patches.table, fine.table, 2 * field, taps, 0)


def add_sum(patches: BoxData, fine: BoxData, taps: np.ndarray, plain_reach: int) -> None:
    """fine += (D ⊗ P ⊗ P + P ⊗ D ⊗ P + P ⊗ P ⊗ D) patches for a real field. `taps` pairs P and D."""
    threads.run(_add_upsampled, 2 * fine.layout.local_points, patches.table, fine.table, 0, taps, plain_reach)
