"""AMReX's multigrid on a refined level, brought to the stencil's order by defect correction."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from amrex_gpp.gravity.mlmg_binding import MlmgUnavailable, Multigrid
from amrex_gpp.gravity.operators import defect
from amrex_gpp.gravity.refined import RefinedSolver
from amrex_gpp.kernels.tables import NO_TABLE
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh import runtime
from amrex_gpp.mesh.data import BoxData, LevelData
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.layout import Layout
from amrex_gpp.mesh.linear import combine
from amrex_gpp.mesh.plan import CopyPlan, GhostExchange
from amrex_gpp.mesh.stencils import Weights, symbol
from amrex_gpp.parallel import threads
from amrex_gpp.parallel.ranks import RunError, world

_MOST_CYCLES = 100


class _NodalData(LevelData):
    """A nodal MultiFab: each box has its high faces too."""

    def __init__(self, cells: Layout) -> None:
        self._cells = cells
        super().__init__(cells.with_boxes(bx.grow(cells.boxes, 0, 1)))

    def _box_array(self) -> Any:
        return runtime.box_array(self._cells.boxes).surroundingNodes()


class _SevenPointSolver:
    """One V-cycle from zero, `source` → `result`, on the boxes that this rank's AMReX can see."""

    def __init__(self, layout: Layout, spacing: np.ndarray) -> None:
        if not runtime.amrex_spans_ranks():
            layout = Layout(layout.local_boxes, layout.owners[layout.local], layout.period)
        self.source, self.result = _NodalData(layout), _NodalData(layout)
        geometry = runtime.geometry(layout.period, np.zeros(3), layout.period * spacing)
        multifabs = self.result.multifab, self.source.multifab
        self._multigrid = Multigrid(geometry, layout.box_array, layout.distribution_mapping, *multifabs)
        self._to_nodes = CopyPlan(layout, self.source.layout)

    def cycle(self, residual: BoxData) -> None:
        np.empty(5 * residual.layout.local_points)  # AMReX would crash where this raises MemoryError
        self._to_nodes.run(residual, self.source)
        self.result.fill(0.0)
        self._multigrid.cycle()


@functools.cache
def mlmg_problem() -> str | None:
    """Why MLMG cannot be used with this AMReX, or None if it can."""
    try:
        _test_solve()
    except MlmgUnavailable as error:
        return str(error)
    return None


def _test_solve() -> None:
    """One V-cycle on a sine mode must come close to the exact solution."""
    ranks = world()
    owner = 0 if runtime.amrex_spans_ranks() else ranks.rank
    layout = Layout(bx.whole([8, 8, 8]), [owner], np.full(3, 16))
    solver, source = _SevenPointSolver(layout, np.ones(3)), BoxData(layout)
    wave = np.sin(np.pi * np.arange(8) / 8)
    mode = wave[:, None, None] * wave[:, None] * wave
    for array in source.arrays:
        array[0] = -12 * np.sin(np.pi / 16) ** 2 * mode
    solver.cycle(source)
    error = ranks.max(max((np.abs(a[0, :8, :8, :8] - mode).max() for a in solver.result.arrays), default=0.0))
    if not error < 0.3:
        raise MlmgUnavailable(f"MLMG's test solve is off by {error:.2g}")


def mlmg_layout(grid: Grid, ranks: int) -> Layout:
    """The level's own if AMReX spans the ranks. Else whole clusters, largest first, on the least loaded."""
    if runtime.amrex_spans_ranks():
        return grid.layout
    members = bx.overlaps(grid.boxes, grid.hulls, grid.shape)
    cluster_of_box = np.empty(len(grid.boxes), dtype=np.int64)
    cluster_of_box[members[:, 0]] = members[:, 1]
    work = np.bincount(cluster_of_box, bx.volumes(grid.boxes))
    load, owner = np.zeros(ranks), np.empty(len(work), dtype=np.int64)
    for cluster in np.argsort(-work, kind="stable"):
        owner[cluster] = load.argmin()
        load[owner[cluster]] += work[cluster]
    return Layout(grid.boxes, owner[cluster_of_box], grid.shape)


class MlmgSolver(RefinedSolver):
    """δ ← δ + ω·(one V-cycle on d − ∇²δ), until that residual is below rtol·max|c(ρ − ρ̄)|.

    The residual uses the run's stencil and the V-cycle the seven-point one. The first guess is the last
    δ extrapolated in time.
    """

    def __init__(self, grid: Grid, weights: Weights, order: int, coefficient: float, rtol: float) -> None:
        layout = mlmg_layout(grid, world().size)
        super().__init__(grid, layout, weights, order, coefficient)
        self.rtol = rtol
        self._correction = LevelData(layout, 1, len(self.reach))
        self._exchange = GhostExchange(layout, len(self.reach))
        self._previous, self._rate, self._residual = BoxData(layout), BoxData(layout), BoxData(layout)
        self._time: float | None = None
        busy = len(layout.local) or runtime.amrex_spans_ranks()
        self._seven_point = _SevenPointSolver(layout, grid.spacing) if busy else None
        self._interior = self._interior_mask(layout)
        # Our operator is between 1 and `stiffness` times the seven-point one, mode by mode.
        stiffness = float(-symbol(weights, np.array([np.pi]))[0]) / 4
        self._damping = 2 / (1 + stiffness)

    @staticmethod
    def _interior_mask(layout: Layout) -> BoxData:
        """1 at the vertices whose eight cells are all on the level."""
        mask = BoxData(layout)
        mask.fill(1.0)
        outside, origin = bx.uncovered(bx.grow(layout.local_boxes, 1, 0), layout.boxes, layout.period)
        for box, hole in zip(origin, bx.grow(outside, 0, 1), strict=True):
            x0, y0, z0, x1, y1, z1 = np.maximum(hole - np.tile(layout.local_boxes[box, :3], 2), 0)
            mask.arrays[box][0, z0:z1, y0:y1, x0:x1] = 0.0
        return mask

    def _defect(
        self, target: BoxData, coefficient: float, mean: float, potential: BoxData, mask: np.ndarray
    ) -> float:
        arguments = target.table, self.source.table, coefficient, mean, potential.table, self.weights
        return max(threads.run(defect, self.layout.local_points, *arguments, self.reach, mask))

    def add_correction(self, density: BoxData, mean: float, time: float) -> None:
        self.gather.run(density, self.source)
        peak = max((array.max() for array in self.source.arrays), default=0.0)
        tolerance = self.rtol * abs(self.coefficient) * max(peak, mean)
        self._defect(self.source, self.coefficient, mean, self.solution, NO_TABLE)
        correction = self._correction
        last = self._time
        elapsed = 0.0 if last is None or abs(time - last) <= 1e-13 * abs(time) else time - last
        if elapsed:
            combine(self._previous, [(1.0, correction)])
            combine(correction, [(1.0, correction), (elapsed, self._rate)])
        for cycle in range(_MOST_CYCLES):
            self._exchange.run(correction)
            residual = self._defect(self._residual, 1.0, 0.0, correction, self._interior.table)
            residual, tolerance = world().max([residual, tolerance])
            # A value that is not finite ends the loop too, and the step's own check reports it.
            if not tolerance < residual < np.inf:
                break
            if self._seven_point:
                self._seven_point.cycle(self._residual)
                damping = self._damping if cycle else 1.0
                combine(correction, [(1.0, correction), (damping, self._seven_point.result)])
        else:
            raise RunError(
                f"MLMG's residual is still {residual / tolerance:.2g} times poisson.rtol after "
                f"{_MOST_CYCLES} cycles. Raise poisson.rtol, or set poisson.solver = direct."
            )
        if elapsed:
            combine(self._rate, [(1 / elapsed, correction), (-1 / elapsed, self._previous)])
        self._time = time
        combine(self.solution, [(1.0, self.solution), (1.0, correction)])

    def history(self) -> dict[str, BoxData]:
        return {"correction": self._correction, "correction_rate": self._rate}
