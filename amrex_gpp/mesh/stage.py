"""A moment within a step, and a parent's values at it."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass

from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.layout import Layout
from amrex_gpp.mesh.linear import combine
from amrex_gpp.mesh.plan import CopyPlan


@dataclass(frozen=True)
class Stage:
    """`levels` are all at `time`, and hold the values of a Runge–Kutta stage `number`; 0 is the state itself.

    The first level's parent may be ahead in time. The blends then weight its stages' Ψ and V.
    """

    time: float
    levels: range
    number: int = 0
    psi_blend: Sequence[float] | None = None
    potential_blend: Sequence[float] | None = None

    def slot_for_child(self, level: int) -> int:
        """A child that steps later needs every stage; one that steps with us, only this one."""
        return self.number if level == self.levels[-1] else 0


class ParentValues:
    """The parent's values beneath a child's boxes, kept at several of the parent's stages."""

    def __init__(self, parent: Layout, patches: Layout, components: int) -> None:
        self._gather = CopyPlan(parent, patches)
        self._slot = functools.cache(lambda index: BoxData(patches, components))
        self._blended: Sequence[float] | None = None

    def take(self, field: BoxData, index: int) -> None:
        self._gather.run(field, self._slot(index))
        self._blended = None

    def holds(self, weights: Sequence[float] | None) -> bool:
        """Whether the last blend is this one, as it is for two stages at the same time."""
        return weights is not None and weights == self._blended

    def blend(self, weights: Sequence[float] | None) -> BoxData:
        """Σ weight·slot; None gives the first slot."""
        if weights is not None and not self.holds(weights):
            combine(self._slot(-1), [(weight, self._slot(n)) for n, weight in enumerate(weights) if weight])
        self._blended = weights
        return self._slot(0 if weights is None else -1)
