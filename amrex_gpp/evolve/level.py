"""One level's fields, and its ties to its parent."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from amrex_gpp.evolve.scheme import Scheme
from amrex_gpp.gravity.refined import RefinedSolver
from amrex_gpp.mesh.field import NO_TABLE, Field, LevelField
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.layout import Layout
from amrex_gpp.mesh.linear import combine
from amrex_gpp.mesh.plan import CopyPlan, GhostExchange
from amrex_gpp.mesh.prolong import Prolongation
from amrex_gpp.mesh.restrict import Restriction


class Snapshots:
    """The parent's values beneath a child's boxes, kept at several of the parent's stages."""

    def __init__(self, parent: Layout, patches: Layout, components: int) -> None:
        self._gather = CopyPlan(parent, patches)
        self._slot = functools.cache(lambda index: Field(patches, components))
        self._blended: Sequence[float] | None = None

    def take(self, field: Field, index: int) -> None:
        self._gather.run(field, self._slot(index))
        self._blended = None

    def holds(self, weights: Sequence[float] | None) -> bool:
        """Whether the last blend is this one, as it is for two stages at the same time."""
        return weights is not None and weights == self._blended

    def blend(self, weights: Sequence[float] | None) -> Field:
        """Σ weight·snapshot; None gives the first snapshot."""
        if weights is not None and not self.holds(weights):
            combine(self._slot(-1), [(weight, self._slot(n)) for n, weight in enumerate(weights) if weight])
        self._blended = weights
        return self._slot(0 if weights is None else -1)


class ParentLink:
    """Everything that passes between a level and its parent, planned once per regrid."""

    def __init__(self, level: Level, parent: Level, scheme: Scheme) -> None:
        fine, coarse = level.grid.layout, parent.grid.layout
        self.ghosts = Prolongation(fine, scheme.ghost, scheme.prolongation_order, holes_only=True)
        self.psi = Snapshots(coarse, self.ghosts.patches, level.psi.components)
        self.injection = CopyPlan(fine, coarse, stride=2)
        self.restriction = Restriction(coarse, fine, scheme.prolongation_order)
        if level.poisson:
            self.potential = Snapshots(
                parent.potential_for_child.layout, level.poisson.prolongation.patches, 1
            )


class Level:
    """Ψ, V and the external potential Φ on one level. `potential` holds ρ for a moment before each solve."""

    def __init__(self, grid: Grid, fields: int, ghost: int) -> None:
        self.grid = grid
        self.psi = LevelField(grid.layout, 2 * fields, ghost)
        self.potential = LevelField(grid.layout)
        self.external: Field | None = None
        self.exchange = GhostExchange(grid.layout, ghost)
        self.poisson: RefinedSolver | None = None
        self.link: ParentLink

    @functools.cached_property
    def registers(self) -> tuple[Field, ...]:
        """What Runge–Kutta stage s reads is registers[s], and what it writes is registers[s + 1].

        The two spare ones are plain Fields because AMReX does not align a MultiFab's rows.
        """
        a, b = (Field(self.grid.layout, self.psi.components, self.psi.ghost) for _ in range(2))
        return self.psi, a, b, a, self.psi

    @property
    def external_table(self) -> np.ndarray:
        return self.external.table if self.external else NO_TABLE

    @property
    def potential_for_child(self) -> Field:
        """The direct solver has V on whole bounding boxes, which a child's bounding boxes need."""
        return self.poisson.solution if self.poisson else self.potential
