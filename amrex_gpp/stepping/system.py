"""All that an integrator acts on, with the operations of a step."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from amrex_gpp.forces.total import Forces
from amrex_gpp.gravity.spectral import SpectralGravity
from amrex_gpp.gravity.stencil import StencilGravity
from amrex_gpp.inputs import COMPONENTS, Settings
from amrex_gpp.matter.component import Component, Surroundings, Update
from amrex_gpp.matter.particles.component import Particles
from amrex_gpp.matter.point_masses.component import PointMasses
from amrex_gpp.matter.waves.component import Waves
from amrex_gpp.matter.waves.spectral import SpectralWaves
from amrex_gpp.matter.waves.stencil import StencilWaves
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.mesh.hierarchy import Hierarchy
from amrex_gpp.mesh.needs import Needs
from amrex_gpp.mesh.stage import Stage
from amrex_gpp.parallel.stopwatch import Stopwatch
from amrex_gpp.physics.equation import Equation


def other_matter(settings: Settings) -> list[tuple[type[Component], dict[str, object]]]:
    """The types and keys of the components beside the waves. Point masses are last, to feel all the rest."""
    types: list = [(COMPONENTS[str(each.kind)], each.options) for each in settings.members("matter")]
    types += [(Particles, {})] * bool(settings.members("particles"))
    return types + [(PointMasses, {})] * bool(settings.members("point_masses"))


class System:
    def __init__(self, settings: Settings, needs: Needs) -> None:
        self.settings, self.equation, self.stopwatch = settings, Equation.from_settings(settings), Stopwatch()
        self.hierarchy = Hierarchy(Domain.from_settings(settings), needs, settings["amr.max_grid_size"][0])
        self.gravity = (StencilGravity if needs.stencil else SpectralGravity)(
            settings, self.hierarchy, self.stopwatch
        )
        self.forces = Forces(settings, self.hierarchy, self.equation)
        around = Surroundings(
            settings, self.equation, self.hierarchy, self.gravity, self.forces, self.stopwatch
        )
        self.waves: Waves = StencilWaves(around) if needs.stencil else SpectralWaves(around)
        self.matter: list[Component] = [self.waves]
        for kind, keys in other_matter(settings):
            self.matter.append(kind(replace(around, earlier=tuple(self.matter)), **keys))  # type: ignore[call-arg]
        self.particles = next((each for each in self.matter if isinstance(each, Particles)), None)
        self.point_masses = next((each for each in self.matter if isinstance(each, PointMasses)), None)
        # Whether the last survey found particles and no Ψ, which a splitting then leaves alone.
        self.is_n_body = False

    def remesh(self, boxes: Sequence[np.ndarray]) -> bool:
        """Give the refined levels these boxes. Returns whether anything changed; if so V and Φ are stale."""
        if len(boxes) == self.hierarchy.finest and all(self.hierarchy.keeps(boxes)):
            return False
        kept = self.hierarchy.remesh(boxes)
        self.forces.remesh(kept)
        self.gravity.remesh(kept)
        for each in self.matter:
            each.remesh(kept)
        return True

    def find_sources(self, stage: Stage) -> None:
        """ρ of all the matter."""
        for each in self.matter:
            each.prepare(stage)
            for n in stage.levels if self.gravity.coefficient else ():
                each.deposit(self.gravity.density(n), n, stage)
            self.stopwatch.lap("Poisson sources")

    def find_potentials(self, stage: Stage) -> None:
        """V from ρ, and Φ."""
        self.gravity.solve(stage)
        self.gravity.solves += 1
        self.update_forces(stage)

    def update_forces(self, stage: Stage) -> None:
        self.forces.update(stage, [each.add_potential for each in self.matter if each.has_potential])
        self.stopwatch.lap("external potentials")

    @property
    def _moving(self) -> list[Component]:
        return [each for each in self.matter if not (self.is_n_body and each is self.waves)]

    def kick(self, time: float, duration: float) -> None:
        for each in self._moving:
            each.kick(time, duration)

    def drift(self, time: float, dt: float) -> None:
        duration = self.equation.drift(time, dt)
        for each in self._moving:
            each.drift(duration)

    def settle(self, time: float) -> None:
        """Make all the levels agree, after a kick that ends a step."""
        for each in self.matter:
            each.prepare(Stage(time, self.hierarchy.levels))

    def take_stage(self, stage: Stage, update: Update) -> None:
        """The waves are last: the others read their Ψ and V, which they overwrite."""
        for each in reversed(self.matter):
            each.take_stage(stage, update)

    def act(self, duration: float) -> None:
        """What the forces do to Ψ directly."""
        for each in self.forces.members:
            each.act(self.waves.psi, duration)
        self.stopwatch.lap("absorber")
