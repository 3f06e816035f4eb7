"""ρ → V on all levels, whatever the Laplacian."""

from __future__ import annotations

from collections.abc import Sequence

from amrex_gpp.gravity.root import root_solver
from amrex_gpp.inputs import Settings
from amrex_gpp.mesh.data import BoxData, LevelData
from amrex_gpp.mesh.hierarchy import Hierarchy
from amrex_gpp.mesh.stage import Stage
from amrex_gpp.parallel.stopwatch import Stopwatch


class Gravity:
    """∇²V = c (ρ − ρ̄) with the run's own Laplacian."""

    def __init__(self, settings: Settings, hierarchy: Hierarchy, stopwatch: Stopwatch) -> None:
        self._settings, self._hierarchy, self._stopwatch = settings, hierarchy, stopwatch
        self.coefficient, root = settings.coefficients.poisson_coefficient, hierarchy.grids[0]
        self._weights = stencil.weights if (stencil := hierarchy.needs.stencil) else None
        self.potential = [LevelData(root.layout)]
        if self.coefficient:
            self._root_solver = root_solver(root, self._weights, self.coefficient, settings["fft.engine"])

    def density(self, level: int) -> BoxData:
        """Where matter deposits ρ. To save memory the solve works in place, so this spoils the level's V."""
        return self.potential[level]

    def describe(self) -> str:
        return "" if self.coefficient else ", no gravity"

    def remesh(self, kept: Sequence[bool]) -> None:
        grids = self._hierarchy.grids
        self.potential = [self.potential[n] if kept[n] else LevelData(g.layout) for n, g in enumerate(grids)]

    def solve(self, stage: Stage) -> None:
        """From the ρ that has been deposited on the stage's levels."""
        raise NotImplementedError

    def guesses(self, level: int) -> dict[str, BoxData]:
        """What the next solve's result depends on, up to a tolerance."""
        return {}
