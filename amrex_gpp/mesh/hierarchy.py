"""The grids of all levels, and each level's share of an integral."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from amrex_gpp.kernels.tables import NO_TABLE
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.needs import Needs
from amrex_gpp.mesh.restrict import Restriction


class Hierarchy:
    """It holds no values. A level that a regrid leaves alone keeps its Grid.

    `restrictions[n]` goes from level n + 1 to level n.
    """

    def __init__(self, domain: Domain, needs: Needs, max_grid_size: int) -> None:
        self.domain, self.needs = domain, needs
        self.grids = [Grid.root(domain, max_grid_size)]
        self.restrictions: list[Restriction] = []

    @property
    def finest(self) -> int:
        return len(self.grids) - 1

    @property
    def levels(self) -> range:
        return range(len(self.grids))

    @property
    def refined_boxes(self) -> list[np.ndarray]:
        return [grid.boxes for grid in self.grids[1:]]

    def quadrature_weights(self, level: int) -> BoxData | None:
        """This level's share of an integral over all levels; None where it is 1 throughout."""
        return self.restrictions[level].weights if level < self.finest else None

    def weights_table(self, level: int) -> np.ndarray:
        weights = self.quadrature_weights(level)
        return weights.table if weights else NO_TABLE

    def keeps(self, boxes: Sequence[np.ndarray]) -> list[bool]:
        """Whether each refined level has these boxes already."""
        return [n <= self.finest and np.array_equal(b, self.grids[n].boxes) for n, b in enumerate(boxes, 1)]

    def remesh(self, boxes: Sequence[np.ndarray]) -> list[bool]:
        """Give the refined levels these boxes. Returns for every level whether it is as it was."""
        kept = [True, *self.keeps(boxes)]
        self.grids = self.grids[:1] + [
            self.grids[n] if kept[n] else Grid(self.domain, n, each) for n, each in enumerate(boxes, 1)
        ]
        order, layouts = self.needs.prolongation_order, [grid.layout for grid in self.grids]
        self.restrictions = [
            self.restrictions[n]
            if kept[n] and kept[n + 1]
            else Restriction(layouts[n], layouts[n + 1], order)
            for n in range(self.finest)
        ]
        return kept
