"""ρ → V on all levels, whatever the Laplacian."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from amrex_gpp.gravity.monopole import Monopole
from amrex_gpp.gravity.root import root_solver
from amrex_gpp.inputs import Settings
from amrex_gpp.mesh.data import BoxData, LevelData
from amrex_gpp.mesh.hierarchy import Hierarchy
from amrex_gpp.mesh.stage import Stage
from amrex_gpp.parallel.stopwatch import Stopwatch


class Gravity:
    """∇²V = c (ρ − ρ̄) with the run's own Laplacian. If it `keeps_monopole`, it knows V beyond the box too.

    `solves` is counted by the caller, and tells whether a copy of V is still good.
    """

    keeps_monopole, solves = False, 0

    def __init__(self, settings: Settings, hierarchy: Hierarchy, stopwatch: Stopwatch) -> None:
        self._settings, self._hierarchy, self._stopwatch = settings, hierarchy, stopwatch
        self.coefficient, root = settings.coefficients.poisson_coefficient, hierarchy.grids[0]
        self._weights = stencil.weights if (stencil := hierarchy.needs.stencil) else None
        self.potential = [LevelData(root.layout)]
        self._monopole: Monopole | None = None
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
        """Find V from the ρ that has been deposited on the stage's levels."""
        raise NotImplementedError

    def _solve_root(self) -> None:
        base = self._hierarchy.base
        if self.keeps_monopole:
            self._monopole = Monopole(self._hierarchy.grids[base], self.density(base))
        self._root_solver.solve(self.density(base))

    def far_potential(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray | float:
        """V beyond the walls of an isolated box, as of the last solve."""
        return self.coefficient * self._monopole.potential(x, y, z) if self._monopole else 0.0

    def guesses(self, level: int) -> dict[str, BoxData]:
        """An iterative solver's first guesses by name, which an exact restart needs."""
        return {}
