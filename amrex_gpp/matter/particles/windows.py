"""The parts of each level that a rank's particles reach, as boxes of its own."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from amrex_gpp.kernels.tables import NO_TABLE
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh import sharpening
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.hierarchy import Hierarchy
from amrex_gpp.mesh.layout import Layout
from amrex_gpp.mesh.plan import CopyPlan

# A particle's spline and filter reach this many cells.
REACH = 2 + sharpening.REACH
# A level's mask is 1 from this many cells inside its edge. The mask's spline χ then leaves 0 where a
# particle's reach first fits into the level, and is 1 three cells further in.
_MASKED = REACH + 2
# The period of an isolated box, whose windows have no images.
_ENDLESS = np.full(3, 1 << 40)


class LevelWindows:
    """Boxes around the `cells` that may hold particles. `sharp` is `raw` filtered.

    Particles deposit on `raw`, and the level takes `sharp`. The level's potential comes the other way round.
    """

    def __init__(self, grid: Grid, cells: Layout) -> None:
        self.grid, self.cells = grid, cells
        self.layout = layout = cells.with_boxes(bx.grow(cells.boxes, REACH))
        self.raw, self.sharp = BoxData(layout, 1, sharpening.REACH), BoxData(layout)
        level = Layout(grid.layout.boxes, grid.layout.owners, layout.period)
        self.gather, self.scatter = CopyPlan(level, layout), CopyPlan(layout, level)


def _paint(array: np.ndarray, own: np.ndarray, boxes: np.ndarray, period: np.ndarray, value: float) -> None:
    """Set an array on the box `own` wherever that meets the boxes or their images."""
    for common in bx.overlaps(own[None], boxes, period)[:, 2:8].tolist():
        array[bx.window(common, own)] = value


class Windows:
    """On the live levels, for the ranks' `regions` of the first of them. A rank with no particles has none.

    Each table has a row for each of this rank's windows, the first level's first. A window's `links` say
    for each cell which window of the child takes over: 0 for none, its row if it does so wholly, and minus
    its row near the child's edge, where the two share the particle.
    """

    def __init__(self, hierarchy: Hierarchy, regions: np.ndarray) -> None:
        self.regions, self.base, periodic = regions, hierarchy.base, hierarchy.domain.periodic
        owners = np.flatnonzero((bx.sizes(regions) > 0).all(axis=1))
        cells, self.levels = regions[owners], list[LevelWindows]()
        self._kept: list[BoxData] = []
        masks, links = list[np.ndarray](), list[np.ndarray]()
        for grid in hierarchy.grids[self.base :]:
            period = grid.shape if periodic else _ENDLESS
            if self.levels:
                found = bx.overlaps(2 * cells, grid.hulls, period)
                cells, parents, owners = bx.as_boxes(found[:, 2:8]), found[:, 0], owners[found[:, 0]]
            self.levels.append(LevelWindows(grid, Layout(cells, owners, period)))
            if grid.level > self.base:
                self._kept += self._link(parents)
                masks, links = [*masks, self._kept[-2].table], [*links, self._kept[-1].table]
        first, last = (np.zeros_like(self.levels[n].raw.table) for n in (0, -1))
        self.masks, self.links = np.concatenate([first, *masks]), np.concatenate([NO_TABLE, *links, last])
        self.raw = np.concatenate([each.raw.table for each in self.levels])
        self.sharp = np.concatenate([each.sharp.table for each in self.levels])

    def _link(self, parents: np.ndarray) -> list[BoxData]:
        """The last level's masks, and its parent's links. `parents` names each window's own."""
        parent, child = self.levels[-2:]
        masks, links = BoxData(child.layout), BoxData(parent.cells)
        boxes, period = child.grid.boxes, child.layout.period
        beyond = bx.uncovered(bx.grow(boxes, 2), boxes, period)[0]
        unmasked = bx.grow(beyond, _MASKED, _MASKED)
        unmasked[:, :3] += 1
        first_row = sum(len(each.layout.local) for each in self.levels[:-1])
        for index, (number, mask) in enumerate(zip(child.layout.local, masks.arrays, strict=True)):
            _paint(mask, child.layout.boxes[number], boxes, period, 1.0)
            _paint(mask, child.layout.boxes[number], unmasked, period, 0.0)
            own, above = child.cells.boxes[number] // 2, parents[number]
            link = links.arrays[parent.cells.local_index[above]][bx.window(own, parent.cells.boxes[above])]
            _paint(link, own, boxes // 2, period // 2, first_row + index)
            _paint(link, own, bx.grow(beyond // 2, _MASKED // 2 + 1), period // 2, -first_row - index)
            _paint(link, own, bx.grow(beyond // 2, REACH // 2), period // 2, 0.0)
        return [masks, links]

    def hold(
        self, terms: Sequence[Callable[[int], BoxData]], complete: Callable[[LevelWindows], None]
    ) -> None:
        """Collective. `sharp` ← the filtered sum of fields, which `complete` extends past the walls."""
        for each in self.levels:
            for number, term in enumerate(terms):
                each.gather.run(term(each.grid.level), each.raw, add=number > 0)
            if each is self.levels[0]:
                complete(each)
            sharpening.sharpen(each.raw, each.sharp)
