"""ρ → V with the exact Laplacian, on levels whose clusters fill their bounding boxes."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from amrex_gpp.gravity.levels import Gravity
from amrex_gpp.gravity.root import SpectralSolver
from amrex_gpp.inputs import Settings
from amrex_gpp.mesh import filters, upsample
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.hierarchy import Hierarchy
from amrex_gpp.mesh.patches import Patches
from amrex_gpp.mesh.prolong import Prolongation
from amrex_gpp.mesh.stage import Stage
from amrex_gpp.parallel.stopwatch import Stopwatch


@functools.cache
def _curvature_taps(order: int, reach: int) -> np.ndarray:
    return filters.fitted_taps(lambda angle: -(angle**2), order, reach)


class _ChildSolver:
    """V = P V_parent + δ, with ∇²δ = c (ρ − ρ̄) − (∇²P) V_parent.

    That residual has no long waves, so a periodic FFT on each cluster solves for δ. It drops the residual's
    mean, and ρ̄ with it. The filter ∇²P reads no further than the nesting, and so never beyond a wall.
    """

    def __init__(self, hierarchy: Hierarchy, grid: Grid, coefficient: float, engine: str) -> None:
        order, reach = hierarchy.needs.prolongation_order, hierarchy.needs.nesting
        self._periodic, self._plain_reach = SpectralSolver(grid, coefficient, engine), order // 2
        layout = self._periodic.transform.layout
        self._parent = Patches(hierarchy.grids[: grid.level], layout.coarsened(0, reach), 1, order)
        self._prolongation = Prolongation(layout, 0, order)
        curvatures = [-_curvature_taps(order, reach) / (coefficient * h**2) for h in grid.spacing]
        self._taps = upsample.paired_taps([filters.prolongation_taps(order)] * 3, curvatures)

    def solve(self, density: BoxData, potentials: Sequence[BoxData]) -> None:
        parent = self._parent.gather(potentials)
        with self._periodic.transform.changing(density) as data:
            upsample.add_sum(parent, data, self._taps, self._plain_reach)
            self._periodic.solve_on_pencils(data)
            self._prolongation.run(parent, data, sign=1.0)


class SpectralGravity(Gravity):
    """The finest level that fills the box is solved as the root is, and the levels beneath it not at all."""

    def __init__(self, settings: Settings, hierarchy: Hierarchy, stopwatch: Stopwatch) -> None:
        super().__init__(settings, hierarchy, stopwatch)
        self._children: dict[int, _ChildSolver] = {}
        self._solved_as_root = hierarchy.grids[0]

    def remesh(self, kept: Sequence[bool]) -> None:
        super().remesh(kept)
        hierarchy, engine = self._hierarchy, self._settings["fft.engine"]
        if not self.coefficient:
            return
        if (base := hierarchy.grids[hierarchy.base]) is not self._solved_as_root:
            self._solved_as_root, self._root_solver = base, SpectralSolver(base, self.coefficient, engine)
        self._children = {
            n: self._children[n]
            if kept[n] and kept[n - 1] and n in self._children
            else _ChildSolver(hierarchy, hierarchy.grids[n], self.coefficient, engine)
            for n in hierarchy.live[1:]
        }

    def solve(self, stage: Stage) -> None:
        if not self.coefficient:
            return
        hierarchy = self._hierarchy
        for n in reversed(hierarchy.live[:-1]):
            hierarchy.restrictions[n].measure(self.density(n + 1), self.density(n))
            hierarchy.restrictions[n].apply(self.density(n))
        self._stopwatch.lap("Poisson sources")
        self._solve_root()
        for n in reversed(range(stage.levels[0], hierarchy.base)):
            hierarchy.injection(n).run(self.potential[n + 1], self.potential[n])
        self._stopwatch.lap("Poisson, root")
        for n, solver in self._children.items():
            solver.solve(self.density(n), self.potential)
        self._stopwatch.lap("Poisson, refined levels")
