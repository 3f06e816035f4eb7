"""Classical fourth-order Runge–Kutta with Berger–Oliger subcycling."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np

from amrex_gpp.inputs import INTEGRATORS, STENCILS, Settings
from amrex_gpp.matter.component import Update
from amrex_gpp.matter.waves.stencil import StencilWaves
from amrex_gpp.matter.waves.survey import Survey
from amrex_gpp.mesh.needs import Needs
from amrex_gpp.mesh.stage import Stage
from amrex_gpp.mesh.stencils import Stencil
from amrex_gpp.physics.expansion import gauss_rule
from amrex_gpp.stepping.integrator import Integrator, Step, Stride
from amrex_gpp.stepping.limits import courant_unit
from amrex_gpp.stepping.rk4_control import FramedStep, StepControl
from amrex_gpp.stepping.system import System, other_matter
from amrex_gpp.stepping.time_interpolation import STAGE_TIMES, potential_weights, psi_weights

_WEIGHTS = (1 / 2,), (0, 1 / 2), (0, 0, 1), (1 / 6, 1 / 3, 1 / 3, 1 / 6)
_STENCIL, _KO_EPSILON = "fd8", 1.25
_REAL_LIMIT = 2.78  # RK4 is stable for a damping of up to this in a step
_FILTER_COURANT = 0.2  # a step below this Courant number is filtered in proportion


@INTEGRATORS.register("rk4")
class RungeKutta4(Integrator):
    """V is solved again at every stage. The stages are in a rotating frame, which the step ends by undoing.

    Levels that take the same step form a group and take their stages together. A group finishes its step
    before the next finer group takes its own shorter ones, between values interpolated in time.
    """

    stride = Stride(order=4, angle=0.2, cells=0.7)

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._dense = system.settings["gpp.time_interpolation"] == "dense"
        # Together these two keys are the mark of the paper's scheme, which stays as it was published.
        self.frame_follows_matter = self._dense or not system.settings["gpp.cfl"]
        self._rotation: Callable[[float], np.ndarray]

    @classmethod
    def needs(cls, settings: Settings) -> Needs:
        name, epsilon = settings["gpp.stencil"] or _STENCIL, settings["gpp.ko_epsilon"]
        try:
            stencil = Stencil.from_weights(STENCILS[name]())
        except ValueError as error:
            raise settings.error("gpp.stencil", f"{name}: {error}", "Correct its weights.") from error
        # The filter's damping and the Laplacian's frequency peak on the same mode, and share RK4's limit.
        least = 2 / math.pi * (3 / (0.25 * _REAL_LIMIT)) ** (1 / stencil.filter_order)
        if epsilon and epsilon < least:
            problem = f"{epsilon:g} makes the filter so strong that RK4 is unstable"
            cure = f"Use {math.ceil(100 * least) / 100} or more (1 is usual), or 0 for no filter."
            raise settings.error("gpp.ko_epsilon", problem, cure)
        if set(settings["gpp.subcycle"] or ()) - {1} and any(
            not k.subcycles for k, _ in other_matter(settings)
        ):
            problem = "the matter beside Ψ needs all levels to take their stages together"
            raise settings.error("gpp.subcycle", problem, "Set it to 1, or remove it.")
        return Needs(name, stencil, _KO_EPSILON if epsilon is None else epsilon, registers=2)

    def propose(self, survey: Survey, longest: float) -> Step:
        return StepControl(self.system, survey).propose(longest)

    def advance(self, survey: Survey, step: Step, dt: float) -> None:
        assert isinstance(step, FramedStep)
        system, time, frame = self.system, survey.time, survey.frame
        lift, variation = step.lift, step.variation
        self._rotation = functools.cache(
            lambda now: frame.frequencies(now) + lift + (variation.frequencies(now) if variation else 0.0)
        )
        self._advance_group(0, time, dt, step, 0.0, 1.0)
        system.waves.turn(
            np.sum([w * self._rotation(t) for t, w in zip(*gauss_rule(time, dt), strict=True)], 0)
        )
        system.stopwatch.lap("Runge–Kutta stages")
        system.act(dt)
        self._prepare(Stage(time + dt, system.hierarchy.levels))

    def _advance_group(
        self, first: int, time: float, dt: float, step: Step, start: float, part: float
    ) -> None:
        """One step of the group from level `first`: this `part` of its parent's, from `start`."""
        system, last, finest = self.system, first, self.system.hierarchy.finest
        while last < finest and step.substeps[last] == 1:
            last += 1
        group = range(first, last + 1)
        for number, (fraction, weights) in enumerate(zip(STAGE_TIMES, _WEIGHTS, strict=True)):
            now, when = time + fraction * dt, (self._dense, start, part, number)
            if number or start:
                levels = group if number else range(first, finest + 1)
                self._prepare(Stage(now, levels, number, psi_weights(*when), potential_weights(*when)))
            update = Update(dt, weights, self._rotation(now), self._filter_times(now, step))
            system.take_stage(Stage(now, group, number), update)
        if last < finest:
            assert isinstance(system.waves, StencilWaves)
            system.waves.hand_on(last)
            count = step.substeps[last]
            for n in range(count):
                self._advance_group(last + 1, time + n * dt / count, dt / count, step, n / count, 1 / count)

    def _prepare(self, stage: Stage) -> None:
        self.system.find_sources(stage)
        self.system.find_potentials(stage)

    def _filter_times(self, time: float, step: Step) -> list[float]:
        """Each level's filter's Δt. A step cut short to land on an output time is filtered in proportion.

        By default so is one that a deep potential or a finer level makes far shorter than the grid's own
        limit, whose many applications would wear down what the grid carries well.
        """
        system = self.system
        least = _FILTER_COURANT * courant_unit(system, 0, time) * (system.settings["gpp.ko_epsilon"] is None)
        return [max(step.dt_of_level(n), least / 4**n) for n in system.hierarchy.levels]
