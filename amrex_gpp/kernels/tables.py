"""The tables through which kernels reach the values on boxes. Only they and kernels know addresses."""

from __future__ import annotations

import ctypes
import mmap
from collections.abc import Sequence

import numpy as np

from amrex_gpp.kernels.simd import LANES, inlined

# A table has a row for each local box: the address of its first valid value, its size, its strides in
# values (x has stride 1), and its low corner. One compiled call then serves any number of boxes.
ADDRESS, NX, NY, NZ, STRIDE_Y, STRIDE_Z, STRIDE_COMPONENT, LO_X, LO_Y, LO_Z = range(10)
NO_TABLE = np.empty((0, 10), dtype=np.int64)
_BYTES, _LARGE_PAGE = 8, 1 << 21


@inlined
def row_address(table: np.ndarray, box: int, component: int, j: int, k: int) -> int:
    """Where the row at (j, k) starts, counted from the box's low corner."""
    offset = component * table[box, STRIDE_COMPONENT] + j * table[box, STRIDE_Y] + k * table[box, STRIDE_Z]
    return table[box, ADDRESS] + _BYTES * offset


@inlined
def optional_row(table: np.ndarray, box: int, j: int, k: int) -> int:
    """The address of a row of the first component, or 0 if the table is NO_TABLE."""
    return row_address(table, box, 0, j, k) if len(table) else 0


def row_of(array: np.ndarray) -> np.ndarray:
    """A table's row, without the corner, for an array [component, z, y, x] that is contiguous along x."""
    strides = (stride // _BYTES for stride in array.strides[2::-1])
    return np.array([array.__array_interface__["data"][0], *array.shape[:0:-1], *strides], dtype=np.int64)


def table_of(arrays: Sequence[np.ndarray], corners: np.ndarray) -> np.ndarray:
    """The table of arrays that suit `row_of`, given their low corners."""
    rows = np.array([row_of(array) for array in arrays], dtype=np.int64)
    return np.column_stack([rows.reshape(-1, LO_X), corners])


def narrowed(table: np.ndarray, regions: np.ndarray) -> np.ndarray:
    """The table of one region in each of a table's boxes."""
    offset, table = regions[:, :3] - table[:, LO_X:], table.copy()
    table[:, ADDRESS] += _BYTES * (offset[:, 0] + (offset[:, 1:] * table[:, STRIDE_Y : STRIDE_Z + 1]).sum(1))
    table[:, NX : NZ + 1], table[:, LO_X:] = regions[:, 3:] - regions[:, :3], regions[:, :3]
    return table


def ask_for_large_pages(address: int, count: int) -> None:
    """For values that are not yet written, as NumPy does. A line along z then crosses far fewer pages."""
    start = -(-address // mmap.PAGESIZE) * mmap.PAGESIZE
    if hasattr(mmap, "MADV_HUGEPAGE") and _BYTES * count >= _LARGE_PAGE:
        size = ctypes.c_size_t(address + _BYTES * count - start)
        ctypes.CDLL(None).madvise(ctypes.c_void_p(start), size, mmap.MADV_HUGEPAGE)


def aligned_zeros(count: int, lead: int = 0) -> np.ndarray:
    """Value number `lead` starts a cache line: vectors that straddle two slow a stencil by a quarter."""
    # The slack lets kernels load whole vectors at the end of the last row.
    memory = np.zeros(count + 3 * LANES)
    start = -(memory.ctypes.data // _BYTES + lead) % LANES
    return memory[start : start + count]
