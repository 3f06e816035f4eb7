"""What an integrator is."""

from __future__ import annotations

import math
from dataclasses import dataclass

from amrex_gpp.inputs import Settings
from amrex_gpp.matter.waves.survey import Survey
from amrex_gpp.mesh.needs import Needs
from amrex_gpp.part import Part
from amrex_gpp.stepping.limits import looseness
from amrex_gpp.stepping.system import System


@dataclass(frozen=True)
class Step:
    """Level l + 1 takes substeps[l] steps in each step of level l, or one if there is no such entry.

    `excess` is the step over the automatic one. The instabilities are the step over its stability limit: by a
    bound on the fastest wave, and for a wave that surely exists.
    """

    dt: float
    substeps: tuple[int, ...] = ()
    excess: float = 1.0
    worst_instability: float = 0.0
    sure_instability: float = 0.0

    def steps_of_level(self, level: int) -> int:
        return math.prod(self.substeps[:level])

    def dt_of_level(self, level: int) -> float:
        return self.dt / self.steps_of_level(level)


@dataclass(frozen=True)
class Stride:
    """At the default tolerance a step spans this `angle` of a particle's orbit, and this many `cells`."""

    order: int
    angle: float
    cells: float


class Integrator(Part):
    """It is made as Type(system, *, keys).

    One that `is_unitary` keeps the mass and the energy on any one grid, but for the error of its step.
    """

    is_unitary, frame_follows_matter = False, True
    stride = Stride(order=2, angle=0.04, cells=0.5)

    def __init__(self, system: System) -> None:
        self.system = system

    @classmethod
    def needs(cls, settings: Settings) -> Needs:
        """Raise InputError for keys that it cannot work with."""
        raise NotImplementedError

    def longest_step(self, time: float) -> float:
        """A looser tolerance lets no particle cross more cells, since it would then miss what is in them."""
        stride, factor = self.stride, looseness(self.system, self.stride.order)
        rate = max(
            max(rates.turning / (stride.angle * factor), rates.crossing / (stride.cells * min(factor, 1.0)))
            for rates in (each.rates(time) for each in self.system.matter)
        )
        return 1 / rate if rate else math.inf

    def propose(self, survey: Survey, longest: float) -> Step:
        """The next root step. `longest` is the other parts' bound on an automatic one."""
        raise NotImplementedError

    def advance(self, survey: Survey, step: Step, dt: float) -> None:
        """Go on by dt ≤ step.dt. Before and after, all levels are at one time with their potentials."""
        raise NotImplementedError
