"""What acts on the field besides itself: external potentials, point masses and the absorbing layer."""

from __future__ import annotations

import math
from typing import Any

from amrex_gpp.evolve.absorber import Absorber
from amrex_gpp.evolve.external import ExternalPotential
from amrex_gpp.evolve.hierarchy import Hierarchy
from amrex_gpp.evolve.point_masses import PointMasses
from amrex_gpp.inputs import Settings
from amrex_gpp.mesh.field import Field


class Forcing:
    """The integrators' one view of all three. With none of them, every method returns at once."""

    def __init__(self, settings: Settings, hierarchy: Hierarchy) -> None:
        self._hierarchy = hierarchy
        domain, equation = hierarchy.domain, hierarchy.equation
        self.absorber = Absorber(settings, domain, equation)
        self.external = (
            ExternalPotential(settings, domain, equation) if settings.members("external") else None
        )
        self.point_masses = (
            PointMasses(settings, hierarchy, self.external) if settings.members("point_masses") else None
        )
        self.warnings = self.point_masses.warnings if self.point_masses else []

    def update(self, span: range, time: float) -> None:
        """Bring Φ on these levels to this time."""
        if not (self.external or self.point_masses):
            return
        varies = bool(self.point_masses or (self.external and self.external.varies))
        for level in self._hierarchy.levels[span.start : span.stop]:
            if level.external and not varies:
                continue
            level.external = level.external or Field(level.grid.layout)
            level.external.fill(0.0)
            if self.external:
                self.external.add_to(level.external, level.grid, time)
            if self.point_masses:
                self.point_masses.add_to(level.external, level.grid)
        self._hierarchy.clock.lap("external potentials")

    def longest_step(self, time: float) -> float:
        return min(
            self.absorber.longest_step,
            self.point_masses.longest_step(time) if self.point_masses else math.inf,
        )

    def absorb(self, duration: float) -> None:
        if self.absorber.active:
            self.absorber.apply(self._hierarchy.levels[0], duration)
            self._hierarchy.clock.lap("absorber")

    def take_stage(self, stage: int, time: float, dt: float) -> None:
        if self.point_masses:
            self.point_masses.take_stage(stage, time, dt)

    def drift(self, duration: float) -> None:
        if self.point_masses:
            self.point_masses.drift(duration)

    def kick(self, time: float, duration: float) -> None:
        if self.point_masses:
            self.point_masses.kick(time, duration)

    def state(self) -> dict[str, Any]:
        return {
            "absorbed_mass": self.absorber.mass,
            "point_masses": self.point_masses.state() if self.point_masses else {},
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.absorber.mass = state["absorbed_mass"]
        if self.point_masses:
            self.point_masses.restore(state["point_masses"], state["time"])
