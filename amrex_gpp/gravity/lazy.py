"""The direct solver to a tolerance: `poisson.direct_rtol`."""

from __future__ import annotations

import numpy as np

from amrex_gpp.gravity.direct import DirectSolver
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.linear import combine
from amrex_gpp.mesh.plan import GhostExchange
from amrex_gpp.mesh.stencils import Weights
from amrex_gpp.parallel.ranks import world

# From this tolerance up, δ is found in single precision, which halves the time of the matrix products.
_SINGLE_PRECISION_RTOL = 1e-5


class LazyDirectSolver(DirectSolver):
    """V = V_last + P(parent − parent_last), corrected only if max |c(ρ − ρ̄) − ∇²V| > rtol·|c| max ρ.

    Each root step starts from the parent alone, and always solves, so a checkpoint needs no history.
    """

    def __init__(self, grid: Grid, weights: Weights, order: int, coefficient: float, rtol: float) -> None:
        precision = np.float32 if rtol >= _SINGLE_PRECISION_RTOL else np.float64
        super().__init__(grid, weights, order, coefficient, precision)
        self.rtol, self.corrections = rtol, 0
        self._last_parent = BoxData(self.prolongation.patches)
        self._exchange = GhostExchange(self.layout, len(self.reach))
        self._tolerance: float | None = None

    def begin_root_step(self) -> None:
        self._tolerance = None

    def first_guess(self, parent: BoxData, same_parent: bool) -> None:
        if self._tolerance is None:
            super().first_guess(parent, same_parent)
        elif same_parent:
            return
        else:
            combine(self._last_parent, [(1.0, parent), (-1.0, self._last_parent)])
            self.prolongation.run(self._last_parent, self.solution, sign=1.0)
        combine(self._last_parent, [(1.0, parent)])

    def add_correction(self, density: BoxData, mean: float, time: float) -> None:
        residual = self._find_defect(density, mean)
        if self._tolerance is None:
            peak = world().max(max((array.max() for array in density.arrays), default=0.0))
            self._tolerance = float(self.rtol * abs(self.coefficient) * max(peak, mean))
        elif world().max(residual) <= self._tolerance:
            return
        self._remove_defect()
        # The next residual reads δ across the cuts between ranks, and round the box.
        self._exchange.run(self.solution)
        self.corrections += 1
