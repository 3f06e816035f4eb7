"""The state of a run, and its step."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from amrex_gpp.inputs import InputError, Settings
from amrex_gpp.matter.waves.survey import Survey
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.stage import Stage
from amrex_gpp.parallel import threads
from amrex_gpp.parallel.ranks import Halt, RunError
from amrex_gpp.part import Part, Share
from amrex_gpp.refinement.memory import NoRoom
from amrex_gpp.refinement.regridder import Regridder
from amrex_gpp.refinement.tolerance import roughness_in_reach
from amrex_gpp.stepping.integrator import Integrator, Step
from amrex_gpp.stepping.method import Method
from amrex_gpp.stepping.step_check import StepCheck
from amrex_gpp.stepping.system import System

# The finest level's roughness that is warned of, whatever the tolerance.
_UNRESOLVED = 1e-2


class RunState:
    """Between steps all levels are at `time`, with their ghosts, V and Φ up to date.

    Output therefore only reads, and cannot change what the next step does. Every method is collective.
    `warnings` collects messages for the caller to show and clear. `ledger` is the caller's too, and is saved.
    """

    def __init__(self, settings: Settings, method: Method) -> None:
        self.settings, self.method, self.system = settings, method, (system := System(settings, method.needs))
        self.hierarchy, self.domain, self.equation = (
            system.hierarchy,
            system.hierarchy.domain,
            system.equation,
        )
        self.waves, self.gravity, self.stopwatch = system.waves, system.gravity, system.stopwatch
        self.integrator: Integrator = method.integrator(system, **settings.options("integrator"))
        self._parts: list[Part] = [*system.matter, *system.forces.members, self.integrator]
        self.regridder, self._step_check = Regridder(system), StepCheck(settings)
        self.time, self.step, self.dt = self.equation.start_time, 0, 0.0
        self.point_updates = [0] * (settings["amr.max_level"] + 1)
        self.survey: Survey
        self.ledger: dict[str, Any] = {}
        self.warnings = [text for part in self._parts for text in part.warnings]
        self._warned_of_resolution = False

    def shares(self) -> list[Share]:
        """What each part adds to the waves' own integrals."""
        return [part.share(self.time) for part in self._parts]

    def synchronize(self) -> None:
        """Bring everything that follows from Ψ up to date, after Ψ or the mesh has changed."""
        stage = Stage(self.time, self.hierarchy.levels)
        with threads.serial_blas():
            self.system.find_sources(stage)
            self.system.find_potentials(stage)
            self._survey()

    def _survey(self) -> None:
        self.survey = Survey(self.waves, self.time, self.integrator.frame_follows_matter)
        self.system.is_n_body = bool(self.system.particles) and self.survey.peak_density == 0
        vars(self).pop("next_step", None)
        self.stopwatch.lap("time step")

    def _moment(self) -> str:
        return f"at step {self.step} (t = {self.settings.shown('stop_time', self.time, 6)})"

    def regrid(self) -> None:
        """Move to the mesh that the criteria ask for. If that fails it stays due, for a restart to try."""
        with threads.serial_blas():
            try:
                boxes = self.regridder.boxes(self.survey)
            except InputError as error:
                failure = Halt if isinstance(error, NoRoom) else RunError
                raise failure(f"{self._moment()}: {error}") from error
            changed = self.system.remesh(boxes)
        self.stopwatch.lap("regridding")
        if changed:
            self.synchronize()

    def _regrid_if_due(self) -> None:
        if self.regridder.is_due:
            self.regrid()
            self.regridder.progress = 0.0

    @functools.cached_property
    def next_step(self) -> Step:
        """The next root step, before it is shortened to land on a given time."""
        # With no Ψ the absorber has nothing to take, and its bound would depend on the unused boson mass.
        idle = self.system.forces.absorber if self.system.is_n_body else None
        bounds = [part.longest_step(self.time) for part in self._parts if part is not idle]
        return self.integrator.propose(self.survey, min(self.regridder.longest_step(self.survey), *bounds))

    def check_step(self) -> None:
        """Raise InputError if a step that the user fixed is sure to be unstable."""
        self.warnings += self._step_check.check(self.next_step, self.survey)

    def advance(self, until: float = math.inf) -> None:
        """One root step, shortened to land exactly on `until` if it would pass it."""
        self.stopwatch.restart()
        self._regrid_if_due()
        step = self.next_step
        try:
            self.check_step()
        except InputError as error:
            raise Halt(f"{self._moment()}: {error}") from error
        lands = self.time + step.dt * (1 + 1e-9) >= until
        # A step that lands by itself, up to rounding, keeps its bits.
        self.dt = step.dt if self.time + step.dt * (1 - 1e-9) <= until else until - self.time
        with threads.serial_blas():
            self.integrator.advance(self.survey, step, self.dt)
            self.time, self.step = until if lands else self.time + self.dt, self.step + 1
            self.system.update_forces(Stage(self.time, self.hierarchy.levels))
            self._survey()
        for grid in self.hierarchy.grids[self.hierarchy.base :]:
            self.point_updates[grid.level] += step.steps_of_level(grid.level) * grid.layout.points
        self._check_finite(step)
        self.regridder.count_step(self.dt, step, self.survey)
        self._regrid_if_due()
        self._check_resolution()

    def _check_finite(self, step: Step) -> None:
        if all(math.isfinite(each.density_sum + each.mean_k2) for each in self.survey.levels):
            return
        cause = "a collapse beyond what the finest level resolves. Raise amr.max_level, or lower gpp.dt_scale"
        if step.worst_instability > 1:
            cause = f"the step was {step.worst_instability:.3g} times RK4's stability limit. "
            cause += "Lower or remove gpp.cfl, gpp.fixed_dt or gpp.dt_scale"
        raise RunError(f"Ψ is no longer finite {self._moment()}. The likely cause: {cause}.")

    def _check_resolution(self) -> None:
        finest, roughness = self.hierarchy.finest, self.survey.levels[-1].roughness
        in_reach = roughness_in_reach(self.system) if finest == self.settings["amr.max_level"] else math.inf
        if not roughness > min(_UNRESOLVED, in_reach) or self._warned_of_resolution:
            return
        self._warned_of_resolution = True
        problem = f"{self._moment()} the finest level ({finest}) does not resolve the flow"
        if roughness > in_reach:
            problem += f", which keeps gpp.tolerance = {self.settings['gpp.tolerance']:g} out of reach"
        self.warnings.append(
            f"{problem}: its roughness is {roughness:.2g}, above {min(_UNRESOLVED, in_reach):.2g}. "
            "Raise amr.n_cell or amr.max_level."
        )

    def stored(self) -> dict[str, Any]:
        """With the levels' boxes and `fields`, all that the next step depends on. It is fit for JSON."""
        own = {
            "time": self.time,
            "step": self.step,
            "dt": self.dt,
            "integrator": self.method.name,
            "regrid_progress": self.regridder.progress,
        }
        parts = {name: value for part in self._parts for name, value in part.stored().items()}
        return own | {"ledger": self.ledger} | parts

    def _matter_fields(self, level: int) -> dict[str, BoxData]:
        return {name: data for each in self.system.matter for name, data in each.fields(level).items()}

    def fields(self, level: int) -> dict[str, BoxData]:
        return self._matter_fields(level) | self.gravity.guesses(level) | self.waves.last_results(level)

    def restore_parts(self, stored: dict[str, Any]) -> None:
        """Take up what `stored` gave. A part raises ValueError or TypeError if its entries are malformed."""
        self.time, self.step, self.dt = stored["time"], stored["step"], stored["dt"]
        self.regridder.progress, self.ledger = stored["regrid_progress"], stored.get("ledger", {})
        for part in self._parts:
            part.restore(stored)

    def restore_levels(
        self, boxes: Sequence[np.ndarray], read: Callable[[int, dict[str, BoxData]], None], exactly: bool
    ) -> None:
        """read(level, fields) fills those that the saved run has. Unless `exactly`, only the matter."""
        given, boxes = boxes, self.regridder.completed(boxes)
        self.regridder.memory.check(boxes, "of the checkpoint")
        self.system.remesh(boxes)
        for n in self.hierarchy.levels:
            if n and not np.array_equal(given[n - 1], boxes[n - 1]):
                self.waves.prolong(n)
            read(n, self._matter_fields(n) | (self.gravity.guesses(n) if exactly else {}))
        self.synchronize()
        if exactly and self.waves.last_results(0):
            for n in self.hierarchy.levels:
                read(n, self.waves.last_results(n))
            self._survey()
