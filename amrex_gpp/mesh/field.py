"""Values on a layout's boxes, and the tables through which kernels reach them."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh import runtime
from amrex_gpp.mesh.layout import Layout
from amrex_gpp.mesh.memory_limits import in_bytes
from amrex_gpp.mesh.simd import LANES, inlined

# A table has a row for each local box: the address of its first valid value, its size, its strides in
# values (x has stride 1), and its low corner. One compiled call then serves any number of boxes.
ADDRESS, NX, NY, NZ, STRIDE_Y, STRIDE_Z, STRIDE_COMPONENT, LO_X, LO_Y, LO_Z = range(10)
NO_TABLE = np.empty((0, 10), dtype=np.int64)
_BYTES = 8


@inlined
def row_address(table: np.ndarray, box: int, component: int, j: int, k: int) -> int:
    """Where the row at (j, k) starts, counted from the box's low corner."""
    offset = component * table[box, STRIDE_COMPONENT] + j * table[box, STRIDE_Y] + k * table[box, STRIDE_Z]
    return table[box, ADDRESS] + _BYTES * offset


class Field:
    """`arrays[b]` is local box b indexed [component, z, y, x]; `grown[b]` is the same with its ghosts.

    A plain Field is work space, whose boxes may overlap or lie outside the domain.
    """

    def __init__(self, layout: Layout, components: int = 1, ghost: int = 0) -> None:
        self.layout, self.components, self.ghost = layout, components, ghost
        size = bx.sizes(layout.local_boxes)
        padded = size + 2 * ghost
        self.grown = self._allocate([(components, *shape[::-1]) for shape in padded.tolist()])
        inside = slice(ghost, -ghost or None)
        self.arrays = [array[:, inside, inside, inside] for array in self.grown]
        addresses = np.array([array.ctypes.data for array in self.arrays], dtype=np.int64)
        self.table = np.column_stack([addresses, size, np.cumprod(padded, axis=1), layout.local_boxes[:, :3]])

    def _allocate(self, shapes: list[tuple[int, ...]]) -> list[np.ndarray]:
        arrays = []
        for shape in shapes:
            # The slack lets kernels load whole vectors at the end of the last row.
            count = math.prod(shape)
            memory = np.zeros(count + 3 * LANES)
            # Vectors that straddle two cache lines slow a stencil by a quarter.
            start = -(memory.ctypes.data // _BYTES + self.ghost) % LANES
            arrays.append(memory[start : start + count].reshape(shape))
        return arrays

    def fill(self, value: float) -> None:
        for array in self.grown:
            array.fill(value)

    def windows(self, local: np.ndarray, regions: np.ndarray) -> np.ndarray:
        """The table of regions that each lie in the grown local box named by `local`."""
        table = self.table[local]
        offset = regions[:, :3] - table[:, LO_X:]
        table[:, ADDRESS] += _BYTES * (
            offset[:, 0] + (offset[:, 1:] * table[:, STRIDE_Y : STRIDE_Z + 1]).sum(1)
        )
        table[:, NX : NZ + 1], table[:, LO_X:] = bx.sizes(regions), regions[:, :3]
        return table


class _FabMemory:
    """Keeps a MultiFab alive for as long as any array views it."""

    def __init__(self, multifab: Any, iterator: Any) -> None:
        self.multifab = multifab
        self.__array_interface__ = multifab.array(iterator).__array_interface__


class LevelField(Field):
    """A Field whose memory is a pyAMReX MultiFab."""

    def _box_array(self) -> Any:
        return self.layout.box_array

    def _allocate(self, shapes: list[tuple[int, ...]]) -> list[np.ndarray]:
        self.multifab = runtime.amrex().MultiFab(
            self._box_array(), self.layout.distribution_mapping, self.components, self.ghost
        )
        # AMReX hands on the null pointer of an allocation that failed.
        if not all(
            [_FabMemory(self.multifab, each).__array_interface__["data"][0] for each in self.multifab]
        ):
            raise MemoryError(
                f"Unable to allocate {in_bytes(_BYTES * sum(map(math.prod, shapes)))} for a level"
            )
        self.multifab.set_val(0.0)
        return [np.asarray(_FabMemory(self.multifab, iterator)) for iterator in self.multifab]

    @functools.cached_property
    def periodicity(self) -> Any:
        amr = runtime.amrex()
        return amr.Periodicity(amr.IntVect(*self.layout.period.tolist()))
