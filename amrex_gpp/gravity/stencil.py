"""ρ → V with a finite-difference Laplacian, on levels of any shape."""

from __future__ import annotations

from collections.abc import Sequence

from amrex_gpp.gravity.choice import mlmg_is_cheaper
from amrex_gpp.gravity.direct import DirectSolver
from amrex_gpp.gravity.lazy import LazyDirectSolver
from amrex_gpp.gravity.levels import Gravity
from amrex_gpp.gravity.mlmg import MlmgSolver, mlmg_problem
from amrex_gpp.gravity.refined import RefinedSolver
from amrex_gpp.inputs import Settings
from amrex_gpp.mesh import linear
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.hierarchy import Hierarchy
from amrex_gpp.mesh.stage import ParentValues, Stage
from amrex_gpp.parallel.ranks import world
from amrex_gpp.parallel.stopwatch import Stopwatch


class StencilGravity(Gravity):
    """It owns the keys `poisson.*` and `gpp.parent_source`."""

    def __init__(self, settings: Settings, hierarchy: Hierarchy, stopwatch: Stopwatch) -> None:
        if settings["poisson.solver"] == "mlmg" and settings["amr.max_level"] and (problem := mlmg_problem()):
            raise settings.error("poisson.solver", problem, "Set poisson.solver = direct.")
        super().__init__(settings, hierarchy, stopwatch)
        self._solvers: dict[int, RefinedSolver] = {}
        self._parents: dict[int, ParentValues] = {}
        self._mean_density, self._use_mlmg = 0.0, False

    def describe(self) -> str:
        if solver := self._solvers.get(self._hierarchy.finest):
            return (
                f", {type(solver).__name__.removesuffix('Solver').lower()} Poisson solver on refined levels"
            )
        return super().describe()

    def remesh(self, kept: Sequence[bool]) -> None:
        grids, choice = self._hierarchy.grids, self._settings["poisson.solver"]
        super().remesh(kept)
        if not self.coefficient:
            return
        use_mlmg = choice == "mlmg" or (
            choice == "auto"
            and mlmg_is_cheaper(grids[1:], world().size, lazy=bool(self._settings["poisson.direct_rtol"]))
            and not mlmg_problem()
        )
        kept = [True, *(each and use_mlmg == self._use_mlmg for each in kept[1:])]
        self._use_mlmg, refined = use_mlmg, range(1, len(grids))
        self._solvers = {n: self._solvers[n] if kept[n] else self._refined_solver(grids[n]) for n in refined}
        self._parents = {
            n: self._parents[n]
            if kept[n] and kept[n - 1]
            else ParentValues(self._for_child(n - 1).layout, self._solvers[n].prolongation.patches, 1)
            for n in refined
        }

    def _refined_solver(self, grid: Grid) -> RefinedSolver:
        assert self._weights
        arguments = grid, self._weights, self._hierarchy.needs.prolongation_order, self.coefficient
        # A level that fills the box has no edge to hold δ, which this operator of MLMG cannot do without.
        if self._use_mlmg and not grid.covers_domain:
            return MlmgSolver(*arguments, self._settings["poisson.rtol"])
        rtol = self._settings["poisson.direct_rtol"]
        return LazyDirectSolver(*arguments, rtol) if rtol else DirectSolver(*arguments)

    def _for_child(self, level: int) -> BoxData:
        """The direct solver has V on whole bounding boxes, which a child's bounding boxes need."""
        return self._solvers[level].solution if level else self.potential[0]

    def solve(self, stage: Stage) -> None:
        if not self.coefficient:
            return
        self._restrict(stage)
        self._stopwatch.lap("Poisson sources")
        for n in stage.levels:
            if n:
                solver, parent = self._solvers[n], self._parents[n]
                blend = stage.potential_blend if n == stage.levels[0] else None
                unchanged = parent.holds(blend)
                if stage.levels[0] == stage.number == 0:
                    solver.begin_root_step()
                solver.solve(self.density(n), parent.blend(blend), self._mean_density, stage.time, unchanged)
            else:
                self._solve_root()
            if n < self._hierarchy.finest:
                self._parents[n + 1].take(self._for_child(n), stage.slot_for_child(n))
            self._stopwatch.lap("Poisson, refined levels" if n else "Poisson, root")

    def _restrict(self, stage: Stage) -> None:
        hierarchy = self._hierarchy
        for n in reversed(stage.levels if self._settings["gpp.parent_source"] == "conserved" else ()):
            if n < hierarchy.finest:
                # A subcycled child is at another time: the change from the start of this step stands.
                if n + 1 in stage.levels:
                    hierarchy.restrictions[n].measure(self.density(n + 1), self.density(n))
                hierarchy.restrictions[n].apply(self.density(n))
        if stage.levels[0] == stage.number == 0 and hierarchy.finest and hierarchy.domain.periodic:
            self._mean_density = linear.mean(self.density(0))

    def guesses(self, level: int) -> dict[str, BoxData]:
        return self._solvers[level].history() if level in self._solvers else {}
