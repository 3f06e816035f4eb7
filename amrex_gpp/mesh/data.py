"""Values on a layout's boxes."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from amrex_gpp.kernels.tables import aligned_zeros, ask_for_large_pages, narrowed, table_of
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh import runtime
from amrex_gpp.mesh.layout import Layout
from amrex_gpp.parallel.memory_limits import in_bytes


class BoxData:
    """`arrays[b]` is local box b indexed [component, z, y, x]; `grown[b]` is the same with its ghosts.

    A plain BoxData is work space, whose boxes may overlap or lie outside the domain.
    """

    def __init__(self, layout: Layout, components: int = 1, ghost: int = 0) -> None:
        self.layout, self.components, self.ghost = layout, components, ghost
        padded = bx.sizes(layout.local_boxes) + 2 * ghost
        self.grown = self._allocate([(components, *shape[::-1]) for shape in padded.tolist()])
        inside = slice(ghost, -ghost or None)
        self.arrays = [array[:, inside, inside, inside] for array in self.grown]
        self.table = table_of(self.arrays, layout.local_boxes[:, :3])

    def _allocate(self, shapes: list[tuple[int, ...]]) -> list[np.ndarray]:
        return [aligned_zeros(math.prod(shape), self.ghost).reshape(shape) for shape in shapes]

    def fill(self, value: float) -> None:
        for array in self.grown:
            array.fill(value)

    def windows(self, local: np.ndarray, regions: np.ndarray) -> np.ndarray:
        """The table of regions that each lie in the grown local box named by `local`."""
        return narrowed(self.table[local], regions)


class _FabMemory:
    """Keeps a MultiFab alive for as long as any array views it."""

    def __init__(self, multifab: Any, iterator: Any) -> None:
        self.multifab = multifab
        self.__array_interface__ = multifab.array(iterator).__array_interface__


class LevelData(BoxData):
    """A BoxData whose memory is a pyAMReX MultiFab."""

    def _box_array(self) -> Any:
        return self.layout.box_array

    def _allocate(self, shapes: list[tuple[int, ...]]) -> list[np.ndarray]:
        self.multifab = runtime.amrex().MultiFab(
            self._box_array(), self.layout.distribution_mapping, self.components, self.ghost
        )
        # AMReX hands on the null pointer of an allocation that failed.
        starts = [_FabMemory(self.multifab, each).__array_interface__["data"][0] for each in self.multifab]
        if not all(starts):
            raise MemoryError(f"Unable to allocate {in_bytes(8 * sum(map(math.prod, shapes)))} for a level")
        for start, shape in zip(starts, shapes, strict=True):
            ask_for_large_pages(start, math.prod(shape))
        self.multifab.set_val(0.0)
        return [np.asarray(_FabMemory(self.multifab, iterator)) for iterator in self.multifab]

    @functools.cached_property
    def periodicity(self) -> Any:
        amr = runtime.amrex()
        return amr.Periodicity(amr.IntVect(*self.layout.period.tolist()))
