"""The grids of all levels, and each level's share of an integral."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from amrex_gpp.kernels.tables import NO_TABLE
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.needs import Needs
from amrex_gpp.mesh.plan import CopyPlan
from amrex_gpp.mesh.restrict import Restriction


class Hierarchy:
    """It holds no values. A level that a regrid leaves alone keeps its Grid.

    `restrictions[n]` goes from level n + 1 to level n. With the exact Laplacian, `base` is the finest level
    that fills the box: a step leaves out those beneath it.
    """

    def __init__(self, domain: Domain, needs: Needs, max_grid_size: int) -> None:
        self.domain, self.needs = domain, needs
        self.grids = [Grid.root(domain, max_grid_size)]
        self.restrictions: list[Restriction] = []
        self.base = 0
        self._injections: dict[int, CopyPlan] = {}

    @property
    def finest(self) -> int:
        return len(self.grids) - 1

    @property
    def levels(self) -> range:
        return range(len(self.grids))

    @property
    def live(self) -> range:
        """The levels that a step works on."""
        return range(self.base, len(self.grids))

    def injection(self, level: int) -> CopyPlan:
        """The copy of every second point of this level's child into this level."""
        if level not in self._injections:
            self._injections[level] = CopyPlan(
                self.grids[level + 1].layout, self.grids[level].layout, stride=2
            )
        return self._injections[level]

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
            self.grids[n] if kept[n] else Grid.refined(self.domain, n, each, self.needs)
            for n, each in enumerate(boxes, 1)
        ]
        order, layouts = self.needs.restriction_order, [grid.layout for grid in self.grids]
        self.restrictions = [
            self.restrictions[n]
            if kept[n] and kept[n + 1]
            else Restriction(layouts[n], layouts[n + 1], order)
            for n in range(self.finest)
        ]
        self._injections = {n: each for n, each in self._injections.items() if sum(kept[n : n + 2]) == 2}
        self.base = max(grid.level for grid in self.grids if grid.covers_domain) * self.needs.fills_hulls
        return kept
