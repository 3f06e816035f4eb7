"""A quantity on boxes that may reach beyond their level, planned once and gathered many times."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.layout import Layout
from amrex_gpp.mesh.plan import CopyPlan
from amrex_gpp.mesh.prolong import Prolongation


class Patches:
    """On a layout's boxes in the index space of the last of `grids`.

    Where that level has no points, the values are prolonged from the coarser ones.
    """

    def __init__(self, grids: Sequence[Grid], layout: Layout, components: int, order: int) -> None:
        grid = grids[-1]
        self._level, self._data = grid.level, BoxData(layout, components)
        self._copy, self._coarser = CopyPlan(grid.layout, layout), None
        if grid.covers_domain:
            return
        holes, origin = bx.uncovered(layout.boxes, grid.boxes, grid.shape)
        if len(holes):
            local = layout.local_index[origin]
            mine = np.flatnonzero(local >= 0)
            self._holes = Prolongation(layout, 0, order, (holes[mine], local[mine]))
            self._coarser = Patches(grids[:-1], self._holes.patches, components, order)

    def gather(self, levels: Sequence[BoxData]) -> BoxData:
        """Collective. The result is overwritten by the next call."""
        self._copy.run(levels[self._level], self._data)
        if self._coarser:
            self._holes.run(self._coarser.gather(levels), self._data)
        return self._data
