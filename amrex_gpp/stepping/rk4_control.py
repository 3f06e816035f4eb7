"""RK4's root step and each level's substeps, from the solution."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from amrex_gpp.matter.waves.survey import Survey
from amrex_gpp.stepping import limits
from amrex_gpp.stepping.integrator import Step
from amrex_gpp.stepping.system import System
from amrex_gpp.stepping.variation import Variation

_LIMIT, _SAFETY = math.sqrt(8), 0.95  # RK4 is stable for |ωΔt| up to the first
# Radians a step: of the solution's own rates, of the waves on a background, and of the mass in the frame.
_FLOW, _BULK, _FRINGE, _DETUNING = 0.5, 0.2, 1.0, 0.13
_PHASE_ERROR = 1e-6  # from a potential that varies
_RESOLVED = 2e-2  # a rougher parent takes its stages with its child


@dataclass(frozen=True)
class FramedStep(Step):
    """`lift` raises the frame if that keeps the step stable, and `variation` makes it follow Φ(t)."""

    lift: float = 0.0
    variation: Variation | None = None


class StepControl:
    """For the solution at one moment."""

    def __init__(self, system: System, survey: Survey) -> None:
        self._system, self._survey, self._levels, self._time = system, survey, survey.levels, survey.time
        self._cfl, self._fixed_dt = system.settings["gpp.cfl"], system.settings["gpp.fixed_dt"]
        self._grid = [limits.grid_frequency(system, n, survey.time) for n in system.hierarchy.levels]
        # A looser tolerance gains nothing here: longer steps would drain the mass.
        self._strictness = min(1.0, limits.looseness(system, 4))
        self._binding = survey.frame.binding(survey.time)

    def _fastest(self, level: int, lift: float) -> float:
        """A bound on the largest |ω| of a level."""
        each = self._levels[level]
        return max(self._grid[level] + each.highest - lift, lift - each.lowest) + each.coupling

    def _limit(self, level: int, lift: float = 0.0) -> float:
        each = self._levels[level]
        flow = limits.flow_frequency(self._system, each, self._time)
        turning = max(each.highest, -each.lowest, each.coupling) + 0.5 * flow
        accurate = self._strictness / max(turning / _FLOW, (each.detuning + 2 * lift) / _DETUNING)
        return min(_SAFETY * _LIMIT / self._fastest(level, lift), accurate)

    def propose(self, longest: float) -> FramedStep:
        system, scale, time = self._system, self._system.settings["gpp.dt_scale"], self._time
        background = limits.limit_of_background(
            system, self._survey, self._strictness * _BULK, _FRINGE, carried=True
        )
        longest = min(longest, limits.limit_of_expansion(system, time), background)
        variation = Variation(system, time) if system.forces.varies else None
        if variation:
            simpson = (0, 0.5, 1), (1 / 6, 2 / 3, 1 / 6)
            longest = variation.longest_step(min(longest, self._limit(0)), *simpson, _DETUNING, _PHASE_ERROR)

        def bounds(lift: float) -> list[float]:
            own = [self._limit(level, lift) for level in system.hierarchy.levels]
            return [scale * limit for limit in (min(own[0], longest), *own[1:])]

        substeps = self._substeps(bounds(0.0))
        # The least lift that gives the longest step.
        lifts = [share * self._binding for share in (0, 1 / 4, 1 / 2, 1)] if self._binding else [0.0]
        steps = [_root_step(bounds(lift), substeps) for lift in lifts]
        step, lift = Step(max(steps), substeps), lifts[int(np.argmax(steps))]
        if self._cfl or self._fixed_dt:
            step = Step(self._fixed_dt or self._finest_cfl_step() * math.prod(substeps), substeps)
            lift = self._lift(step)
        excess = scale * step.dt / max(steps)
        return FramedStep(step.dt, substeps, excess, *self._instability(step, lift), lift, variation)

    def _finest_cfl_step(self) -> float:
        return self._cfl * limits.courant_unit(self._system, len(self._levels) - 1, self._time)

    def _lift(self, step: Step) -> float:
        """A frame deep in a well speeds up the shortest waves outside it, which the step may not bear."""
        needed = max(
            self._grid[n] + each.highest + each.coupling - _LIMIT / step.dt_of_level(n)
            for n, each in enumerate(self._levels)
        )
        return min(max(1.01 * needed, 0.0), self._binding)

    def _instability(self, step: Step, lift: float) -> tuple[float, float]:
        """The largest |ω|Δt over the limit: by the bound, and for the shortest wave where |U| is least."""
        worst = sure = 0.0
        for n, each in enumerate(self._levels):
            unit, least = step.dt_of_level(n) / _LIMIT, min(max(lift, each.lowest), each.highest) - lift
            worst, sure = max(worst, self._fastest(n, lift) * unit), max(sure, (self._grid[n] + least) * unit)
        return worst, sure

    def _substeps(self, bounds: list[float]) -> tuple[int, ...]:
        """For a few finest steps, give each parent the longest step it can take; keep the least work."""
        system, finest = self._system, len(self._levels) - 1
        if not all(each.subcycles for each in system.matter):
            return (1,) * finest
        if system.settings["gpp.subcycle"] is not None or self._fixed_dt:
            return tuple((system.settings["gpp.subcycle"] or (4,) * finest)[:finest])
        candidates = set()
        for dt in [self._finest_cfl_step()] if self._cfl else [min(bounds) * 0.94**n for n in range(11)]:
            substeps: tuple[int, ...] = ()
            for level in reversed(range(finest)):
                # A parent whose points miss the object looks smooth, but its child does not.
                options = (4, 2) if all(each.roughness < _RESOLVED for each in self._levels[level:]) else ()
                count = next((n for n in options if n * dt <= min(bounds[: level + 1])), 1)
                substeps, dt = (count, *substeps), count * dt
            candidates.add(substeps)

        def work(substeps: tuple[int, ...]) -> float:
            updates = sum(g.layout.points * math.prod(substeps[: g.level]) for g in system.hierarchy.grids)
            return updates / _root_step(bounds, substeps)

        return min(sorted(candidates), key=work)


def _root_step(bounds: Sequence[float], substeps: tuple[int, ...]) -> float:
    return limits.on_ladder(min(limit * math.prod(substeps[:level]) for level, limit in enumerate(bounds)))
