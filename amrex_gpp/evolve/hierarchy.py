"""The levels together: building them, and making their ghosts and potentials consistent."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from amrex_gpp.evolve import pointwise
from amrex_gpp.evolve.clock import Clock
from amrex_gpp.evolve.level import Level, ParentLink
from amrex_gpp.evolve.scheme import Scheme
from amrex_gpp.gravity.choice import mlmg_is_cheaper
from amrex_gpp.gravity.direct import DirectSolver
from amrex_gpp.gravity.lazy import LazyDirectSolver
from amrex_gpp.gravity.mlmg import MlmgSolver, mlmg_problem
from amrex_gpp.gravity.refined import RefinedSolver
from amrex_gpp.gravity.root import root_solver
from amrex_gpp.mesh import linear, threads
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.mesh.field import NO_TABLE, Field
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.parallel import world
from amrex_gpp.mesh.plan import CopyPlan
from amrex_gpp.mesh.prolong import Prolongation
from amrex_gpp.physics.equation import Equation


class Hierarchy:
    def __init__(self, domain: Domain, equation: Equation, scheme: Scheme, max_grid_size: int) -> None:
        self.domain, self.equation, self.scheme = domain, equation, scheme
        self.clock = Clock()
        grid = Grid.root(domain, max_grid_size)
        self.levels = [Level(grid, equation.field_count, scheme.ghost)]
        self._gravity = equation.poisson_coefficient
        self._mean_density = 0.0
        self._use_mlmg = False
        if self._gravity:
            weights = scheme.stencil.weights if scheme.stencil else None
            self._root_solver = root_solver(grid, weights, self._gravity)

    @property
    def finest(self) -> int:
        return len(self.levels) - 1

    def quadrature_weights(self, level: int) -> Field | None:
        """This level's share of an integral over all levels; None where it is 1 throughout."""
        return self.levels[level + 1].link.restriction.weights if level < self.finest else None

    def weights_table(self, level: int) -> np.ndarray:
        weights = self.quadrature_weights(level)
        return weights.table if weights else NO_TABLE

    def remesh(self, boxes: Sequence[np.ndarray]) -> bool:
        """Give the refined levels these boxes. Ψ is kept where it was, and prolonged elsewhere.

        Returns whether anything changed; if so the ghosts and V are stale.
        """
        old = self.levels
        kept = [n < len(old) and np.array_equal(each, old[n].grid.boxes) for n, each in enumerate(boxes, 1)]
        if all(kept) and len(boxes) == self.finest:
            return False
        grids = [
            old[n].grid if kept[n - 1] else Grid(self.domain, n, each) for n, each in enumerate(boxes, 1)
        ]
        use_mlmg = self.scheme.poisson_solver == "mlmg" or (
            self.scheme.poisson_solver == "auto"
            and mlmg_is_cheaper(grids, world().size, lazy=bool(self.scheme.direct_rtol))
            and not mlmg_problem()
        )
        same_solver, self._use_mlmg = use_mlmg == self._use_mlmg, use_mlmg
        self.levels = old[:1]
        for n, grid in enumerate(grids, 1):
            parent = self.levels[-1]
            level = (
                old[n] if kept[n - 1] else self._moved_level(grid, parent, old[n] if n < len(old) else None)
            )
            if not (kept[n - 1] and same_solver):
                level.poisson = self._refined_solver(grid)
            if not (kept[n - 1] and same_solver and (n == 1 or kept[n - 2])):
                level.link = ParentLink(level, parent, self.scheme)
            self.levels.append(level)
        return True

    def _moved_level(self, grid: Grid, parent: Level, old: Level | None) -> Level:
        level = Level(grid, self.equation.field_count, self.scheme.ghost)
        self.prolong(parent, level)
        if old:
            CopyPlan(old.grid.layout, grid.layout).run(old.psi, level.psi)
        return level

    def prolong(self, parent: Level, level: Level) -> None:
        """Set a level's Ψ to its parent's."""
        prolongation = Prolongation(level.grid.layout, 0, self.scheme.prolongation_order)
        patches = Field(prolongation.patches, level.psi.components)
        CopyPlan(parent.grid.layout, patches.layout).run(parent.psi, patches)
        prolongation.run(patches, level.psi)

    def _refined_solver(self, grid: Grid) -> RefinedSolver | None:
        if not (self._gravity and self.scheme.stencil):
            return None
        arguments = grid, self.scheme.stencil.weights, self.scheme.prolongation_order, self._gravity
        # A level that fills the box has no edge to hold δ, which this operator of MLMG cannot do without.
        if self._use_mlmg and not grid.covers_domain:
            return MlmgSolver(*arguments, self.scheme.poisson_rtol)
        if self.scheme.direct_rtol:
            return LazyDirectSolver(*arguments, self.scheme.direct_rtol)
        return DirectSolver(*arguments)

    def prepare(
        self,
        span: range,
        stage: int,
        time: float,
        psi_weights: Sequence[float] | None = None,
        potential_weights: Sequence[float] | None = None,
    ) -> None:
        """Make the ghosts and V of a Runge–Kutta stage on levels that are at the same time.

        The weights blend the snapshots of the first level's parent. A child below the span gets a snapshot.
        """
        self._fill_ghosts(span, stage, psi_weights)
        self.clock.lap("ghost points")
        if self._gravity:
            self._find_sources(span, stage)
            self.clock.lap("Poisson sources")
            self._solve_poisson(span, stage, time, potential_weights)

    def psi_at(self, level: int, stage: int) -> Field:
        return self.levels[level].registers[stage] if stage else self.levels[level].psi

    def _fill_ghosts(self, span: range, stage: int, weights: Sequence[float] | None) -> None:
        if not self.scheme.ghost:
            return
        for n in reversed(span[1:]):
            self.levels[n].link.injection.run(self.psi_at(n, stage), self.psi_at(n - 1, stage))
        for n in span:
            level, psi = self.levels[n], self.psi_at(n, stage)
            if n:
                level.link.ghosts.run(level.link.psi.blend(weights if n == span[0] else None), psi)
            level.exchange.run(psi)
            if n < self.finest:
                self.levels[n + 1].link.psi.take(psi, stage if n == span[-1] else 0)

    def stage_leaves_density(self, span: range, level: int, stage: int) -> bool:
        """Whether the kernel that makes this stage's Ψ also finds its ρ, as it can if nothing changes Ψ."""
        return bool(self._gravity) and self.equation.field_count == 1 and level == span[-1] and 0 < stage < 4

    def _find_sources(self, span: range, stage: int) -> None:
        for n in reversed(span):
            source, points = self.levels[n].potential, self.levels[n].grid.layout.local_points
            if not self.stage_leaves_density(span, n, stage):
                tables = source.table, self.psi_at(n, stage).table
                threads.run(pointwise.density, points, *tables, self.equation.field_count)
            if n < self.finest and self.scheme.conserved_source:
                # A subcycled child is at another time: the change from the start of this step stands.
                child = self.levels[n + 1]
                if n + 1 in span:
                    child.link.restriction.measure(child.potential, source)
                child.link.restriction.apply(source)
        if span[0] == stage == 0 and self.finest and self.domain.periodic:
            self._mean_density = linear.mean(self.levels[0].potential)

    def _solve_poisson(self, span: range, stage: int, time: float, weights: Sequence[float] | None) -> None:
        for n in span:
            level = self.levels[n]
            if level.poisson:
                snapshots, blend = level.link.potential, weights if n == span[0] else None
                unchanged = snapshots.holds(blend)
                if span[0] == stage == 0:
                    level.poisson.begin_root_step()
                level.poisson.solve(
                    level.potential, snapshots.blend(blend), self._mean_density, time, unchanged
                )
            else:
                self._root_solver.solve(level.potential)
            if n < self.finest:
                self.levels[n + 1].link.potential.take(
                    level.potential_for_child, stage if n == span[-1] else 0
                )
            self.clock.lap("Poisson, refined levels" if n else "Poisson, root")
