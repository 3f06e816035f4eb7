"""The state of a run, and its step."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from amrex_gpp.evolve.forcing import Forcing
from amrex_gpp.evolve.hierarchy import Hierarchy
from amrex_gpp.evolve.memory import NoRoom
from amrex_gpp.evolve.refinement import Refinement
from amrex_gpp.evolve.rk4 import RungeKutta4
from amrex_gpp.evolve.scheme import Scheme
from amrex_gpp.evolve.spectral import SpectralOperator
from amrex_gpp.evolve.split_step import SplitStep
from amrex_gpp.evolve.step_check import StepCheck
from amrex_gpp.evolve.survey import Survey, survey
from amrex_gpp.evolve.time_step import StepControl, StepPlan
from amrex_gpp.inputs import InputError, Settings
from amrex_gpp.mesh import threads
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.mesh.field import Field
from amrex_gpp.mesh.parallel import Halt, RunError
from amrex_gpp.physics.equation import Equation

_UNRESOLVED = 1e-2


class Solver:
    """Between steps all levels are at `time`, with their ghosts, V and Φ up to date.

    Output therefore only reads, and cannot change what the next step does. Every method is collective.
    `warnings` collects messages for the caller to show and clear. `ledger` is the caller's too, and is saved.
    """

    def __init__(self, settings: Settings, domain: Domain, equation: Equation, scheme: Scheme) -> None:
        self.settings, self.domain, self.equation, self.scheme = settings, domain, equation, scheme
        self.hierarchy = Hierarchy(domain, equation, scheme, settings["amr.max_grid_size"][0])
        self.forcing = Forcing(settings, self.hierarchy)
        self.refinement = Refinement(settings, self.hierarchy, self.forcing.absorber.width)
        self.control = StepControl(settings, domain, equation, scheme)
        self.step_check = StepCheck(settings, self.control, scheme)
        self._integrator: RungeKutta4 | SplitStep
        if scheme.stencil:
            self._integrator = RungeKutta4(self.hierarchy, self.forcing, scheme.stencil)
        else:
            self._integrator = SplitStep(self.hierarchy, self.forcing, self.spectral)
        self.time, self.step, self.dt = equation.start_time, 0, 0.0
        self.point_updates = [0] * (settings["amr.max_level"] + 1)
        self.survey: Survey
        self.ledger: dict[str, Any] = {}
        self.warnings = list(self.forcing.warnings)
        self._warned_of_resolution = False

    @functools.cached_property
    def spectral(self) -> SpectralOperator:
        return SpectralOperator(self.hierarchy.levels[0].grid, self.equation.masses)

    @property
    def peak_density(self) -> float:
        return max(each.peak_density for each in self.survey.levels)

    def synchronize(self) -> None:
        """Bring everything that follows from Ψ up to date, after Ψ or the mesh has changed."""
        levels = range(self.hierarchy.finest + 1)
        with threads.serial_blas():
            self.hierarchy.prepare(levels, 0, self.time)
            self.forcing.update(levels, self.time)
            self._survey()

    def _survey(self) -> None:
        self.survey = survey(self.hierarchy, self.time, lambda: self.spectral, self.forcing.external)
        self.hierarchy.clock.lap("time step")

    def _moment(self) -> str:
        return f"at step {self.step} (t = {self.settings.shown('stop_time', self.time, 6)})"

    def regrid(self) -> bool:
        """Move to the mesh that the criteria ask for. Returns whether it changed."""
        try:
            boxes = self.refinement.boxes(self.time, self.peak_density)
        except InputError as error:
            # It stays due, so that the next step, or a restart with more memory, tries it again.
            self.refinement.progress = 1.0
            raise (Halt if isinstance(error, NoRoom) else RunError)(f"{self._moment()}: {error}") from error
        changed = self.hierarchy.remesh(boxes)
        self.hierarchy.clock.lap("regridding")
        if changed:
            self.synchronize()
        return changed

    def plan(self) -> StepPlan:
        """The next step, before any shortening."""
        speed = self.control.speed(self.survey.levels, self.time)
        longest = min(self.refinement.longest_step(speed), self.forcing.longest_step(self.time))
        points = [level.grid.layout.points for level in self.hierarchy.levels]
        return self.control.plan(self.survey, points, longest)

    def advance(self, until: float = math.inf) -> None:
        """One root step, shortened to land exactly on `until` if it would pass it."""
        self.hierarchy.clock.restart()
        if self.refinement.progress >= 1:
            self.refinement.progress = 0.0
            with threads.serial_blas():
                self.regrid()
        plan, before = self.plan(), self.survey
        try:
            self.warnings += self.step_check.check(plan, before)
        except InputError as error:
            raise Halt(f"{self._moment()}: {error}") from error
        lands = self.time + plan.dt * (1 + 1e-9) >= until
        # A step that lands by itself, up to rounding, keeps its bits.
        self.dt = plan.dt if self.time + plan.dt * (1 - 1e-9) <= until else until - self.time
        with threads.serial_blas():
            self._integrator.advance(before, self.dt, plan)
            self.time, self.step = until if lands else self.time + self.dt, self.step + 1
            self.forcing.update(range(self.hierarchy.finest + 1), self.time)
            for number, level in enumerate(self.hierarchy.levels):
                self.point_updates[number] += plan.steps_of_level(number) * level.grid.layout.points
            self._survey()
            self._check_finite(plan, before)
            if self.refinement.count_step(self.dt, plan, self.control.speed(self.survey.levels, self.time)):
                self.regrid()
        self._check_resolution()

    def _check_finite(self, plan: StepPlan, before: Survey) -> None:
        if all(math.isfinite(each.density_sum + each.mean_k2) for each in self.survey.levels):
            return
        excess = self.control.instability(plan, before, worst_case=True)
        if self.scheme.stencil and excess > 1:
            cause = (
                f"the step was {excess:.3g} times RK4's stability limit. "
                "Lower or remove gpp.cfl, gpp.fixed_dt or gpp.dt_scale"
            )
        else:
            cause = (
                "a collapse beyond what the finest level resolves. Raise amr.max_level, or lower gpp.dt_scale"
            )
        raise RunError(f"Ψ is no longer finite {self._moment()}. The likely cause: {cause}.")

    def _check_resolution(self) -> None:
        if self.survey.levels[-1].roughness > _UNRESOLVED and not self._warned_of_resolution:
            self._warned_of_resolution = True
            self.warnings.append(
                f"{self._moment()} the finest level ({self.hierarchy.finest}) does not resolve "
                f"the flow: its roughness is {self.survey.levels[-1].roughness:.2g}, above {_UNRESOLVED:g}. "
                "Raise amr.n_cell or amr.max_level."
            )

    def state(self) -> dict[str, Any]:
        """With the levels' boxes, Ψ and `history`, all that the next step depends on. It is fit for JSON."""
        return {
            "time": self.time,
            "step": self.step,
            "dt": self.dt,
            "regrid_progress": self.refinement.progress,
            "ledger": self.ledger,
            **self.forcing.state(),
        }

    def history(self, level: int) -> dict[str, Field]:
        """Fields that Ψ fixes only up to rounding or a tolerance, so that an exact restart needs them."""
        each = self.hierarchy.levels[level]
        if not self.scheme.stencil:
            return {"potential": each.potential}
        return each.poisson.history() if each.poisson else {}

    def restore(
        self, state: dict[str, Any], boxes: Sequence[np.ndarray], read: Callable[[int, str, Field], None]
    ) -> None:
        """Take up a saved run with these boxes on its refined levels.

        read(level, name, field) fills "psi" or a history field, and leaves alone a history that it lacks.
        """
        self.time, self.step, self.dt = state["time"], state["step"], state["dt"]
        self.refinement.progress = state["regrid_progress"]
        self.ledger = state["ledger"]
        self.forcing.restore(state)
        self.refinement.memory.check(boxes, "of the checkpoint")
        self.hierarchy.remesh(boxes)
        for number, level in enumerate(self.hierarchy.levels):
            read(number, "psi", level.psi)
        if not self.scheme.stencil:
            self.synchronize()
        for number in range(self.hierarchy.finest + 1):
            for name, field in self.history(number).items():
                read(number, name, field)
        if not self.scheme.stencil:
            self._survey()
        else:
            self.synchronize()
