"""What the solvers for refined levels share."""

from __future__ import annotations

from abc import ABC, abstractmethod

from amrex_gpp.kernels.simd import unrolled
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.layout import Layout
from amrex_gpp.mesh.plan import CopyPlan
from amrex_gpp.mesh.prolong import Prolongation
from amrex_gpp.mesh.stencils import Weights, scaled_weights


class RefinedSolver(ABC):
    """V = U + δ, with U the prolonged parent's potential, ∇²δ = c(ρ − ρ̄) − ∇²U, and δ = 0 on the edge.

    The solver works on boxes of its own choice, `layout`. After a solve, `solution` holds V on them,
    and a child takes its own U from there.
    """

    def __init__(self, grid: Grid, layout: Layout, weights: Weights, order: int, coefficient: float) -> None:
        self.layout, self.coefficient = layout, coefficient
        self.reach = unrolled(len(weights) - 1)
        self.weights = scaled_weights(weights, grid.spacing)
        self.prolongation = Prolongation(layout, len(self.reach), order)
        self.solution = BoxData(layout, 1, len(self.reach))
        self.source = BoxData(layout)
        self.gather, self._scatter = CopyPlan(grid.layout, layout), CopyPlan(layout, grid.layout)

    def solve(
        self, field: BoxData, parent: BoxData, mean: float, time: float, same_parent: bool = False
    ) -> None:
        """Replace the density in `field` by its potential. `parent` holds V on `prolongation.patches`.

        `same_parent` promises that it holds what it did in the last solve.
        """
        self.first_guess(parent, same_parent)
        self.add_correction(field, mean, time)
        self._scatter.run(self.solution, field)

    def first_guess(self, parent: BoxData, same_parent: bool) -> None:
        self.prolongation.run(parent, self.solution)

    @abstractmethod
    def add_correction(self, density: BoxData, mean: float, time: float) -> None:
        """Add δ to `solution`."""

    def begin_root_step(self) -> None:  # noqa: B027
        """The next solve is of levels that are all at one time, as in a checkpoint."""

    def history(self) -> dict[str, BoxData]:
        """The fields that the next solve's result depends on."""
        return {}
