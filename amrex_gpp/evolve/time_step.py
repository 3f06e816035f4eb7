"""The root's time step and each level's substeps, from the solution."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from amrex_gpp.evolve.scheme import Scheme
from amrex_gpp.evolve.splittings import SPLITTINGS
from amrex_gpp.evolve.survey import LevelSurvey, Survey
from amrex_gpp.inputs import Settings
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.physics.equation import Equation

RK4_LIMIT = math.sqrt(8)  # RK4 is stable for |ωΔt| up to this
_RK4_SAFETY = 0.95
_RK4_DETUNING = 0.13  # radians a step that the mass may turn in the frame, which loses 7e-8 of it
_SPLIT_RESONANCE = {"split2": 1.0, "split4": 4.0}
_EXPANSION_PER_STEP = 0.05
_RESOLVED = 2e-2  # a rougher parent takes its stages with its child
_RUNGS_PER_OCTAVE = 16


class _Angles(NamedTuple):
    """The radians that one step may span: of the solution's own rates, and of the bulk and the fringe of
    the waves on a background. Last is the error allowed in the phase from a varying potential."""

    flow: float
    bulk: float
    fringe: float
    variation: float


_ANGLES = {
    "rk4": _Angles(0.5, 0.2, 1.0, 1e-6),
    "split2": _Angles(0.2, 0.07, 1.0, 1e-5),
    "split4": _Angles(3.2, 1.4, 2.8, 1e-5),
}


@dataclass(frozen=True)
class StepPlan:
    """Level l + 1 takes substeps[l] steps in each step of level l.

    `lift` raises RK4's frame if that keeps the step stable. `excess` is the step over the automatic one.
    """

    dt: float
    substeps: tuple[int, ...]
    lift: float = 0.0
    excess: float = 1.0

    def steps_of_level(self, level: int) -> int:
        return math.prod(self.substeps[:level])

    def dt_of_level(self, level: int) -> float:
        return self.dt / self.steps_of_level(level)


def _on_ladder(dt: float) -> float:
    """Round down to a fixed set of values.

    The step then changes seldom, which split-step methods need to keep the energy, and does not pick up
    rounding that depends on the number of ranks.
    """
    return 2.0 ** (math.floor(math.log2(dt) * _RUNGS_PER_OCTAVE + 1e-9) / _RUNGS_PER_OCTAVE)


class StepControl:
    def __init__(self, settings: Settings, domain: Domain, equation: Equation, scheme: Scheme) -> None:
        self._domain, self._equation, self._scheme = domain, equation, scheme
        self._cfl, self._fixed_dt = settings["gpp.cfl"], settings["gpp.fixed_dt"]
        self._scale = settings["gpp.dt_scale"]
        self._substeps = settings["gpp.subcycle"]
        if settings.members("point_masses"):
            self._substeps = (1,) * settings["amr.max_level"]
        self._radius = scheme.stencil.spectral_radius if scheme.stencil else math.pi**2

    def _inertia(self, time: float) -> float:
        """m a² of the lightest field: the kinetic frequency is k² over twice this."""
        return float(self._equation.masses.min()) * self._equation.scale_factor(time) ** 2

    def _grid_frequency(self, level: int, time: float) -> float:
        return self._radius * float((self._domain.spacing(level) ** -2.0).sum()) / (2 * self._inertia(time))

    def speed(self, surveys: Sequence[LevelSurvey], time: float) -> float:
        """The largest of the levels' root-mean-square speeds, bulk motion and spreading together."""
        return math.sqrt(max(survey.mean_k2 for survey in surveys)) / self._inertia(time)

    def courant_unit(self, level: int, time: float) -> float:
        """The step for gpp.cfl = 1."""
        return self._inertia(time) * float(self._domain.spacing(level).min()) ** 2

    def _fastest(self, level: int, survey: LevelSurvey, time: float, lift: float = 0.0) -> float:
        """A bound on the largest |ω| of a level."""
        return (
            max(self._grid_frequency(level, time) + survey.highest - lift, lift - survey.lowest)
            + survey.coupling
        )

    def instability(self, plan: StepPlan, survey: Survey, worst_case: bool) -> float:
        """The largest |ω|Δt over RK4's limit: by the bound, or for the shortest wave where |U| is least."""
        rates = [
            self._fastest(n, each, survey.time, plan.lift)
            if worst_case
            else self._grid_frequency(n, survey.time)
            + np.clip(plan.lift, each.lowest, each.highest)
            - plan.lift
            for n, each in enumerate(survey.levels)
        ]
        return max(rate * plan.dt_of_level(n) for n, rate in enumerate(rates)) / RK4_LIMIT

    def _lift(self, plan: StepPlan, survey: Survey) -> float:
        """A frame deep in a well speeds up the shortest waves outside it, which the step may not bear."""
        if not self._scheme.stencil:
            return 0.0
        needed = max(
            self._grid_frequency(n, survey.time)
            + each.highest
            + each.coupling
            - RK4_LIMIT / plan.dt_of_level(n)
            for n, each in enumerate(survey.levels)
        )
        return min(max(1.01 * needed, 0.0), survey.frame.binding(survey.time))

    def _flow_frequency(self, survey: LevelSurvey, time: float) -> float:
        """The rate of the occupied waves, of free fall, and of the box's longest wave (never zero)."""
        longest = (2 * math.pi / float(self._domain.extent.max())) ** 2
        fall = (
            abs(self._equation.poisson_coefficient)
            * survey.peak_density
            / self._equation.scale_factor(time) ** 3
        )
        return (survey.mean_k2 + longest) / self._inertia(time) + math.sqrt(fall)

    def _limit(self, level: int, survey: LevelSurvey, time: float, lift: float = 0.0) -> float:
        flow, name = self._flow_frequency(survey, time), self._scheme.integrator
        if name == "rk4":
            turning = max(survey.highest, -survey.lowest, survey.coupling) + 0.5 * flow
            accurate = 1 / max(turning / _ANGLES[name].flow, (survey.detuning + 2 * lift) / _RK4_DETUNING)
            return min(_RK4_SAFETY * RK4_LIMIT / self._fastest(level, survey, time, lift), accurate)
        dt = _ANGLES[name].flow / (survey.highest - survey.lowest + survey.coupling + flow)
        if survey.coupling:
            dt = min(dt, _SPLIT_RESONANCE[name] * math.pi / self._grid_frequency(level, time))
        return dt

    def _limit_of_waves(self, survey: Survey) -> float:
        """A splitting resonates with a wave that turns by a multiple of π, and RK4 damps it."""
        angles, equation, rate = _ANGLES[self._scheme.integrator], self._equation, 0.0
        densities = survey.sums.mass / self._domain.extent.prod()
        for waves in survey.waves:
            # A splitting is the same in a moving frame, but RK4 also sees the background carry its waves.
            inertia = equation.masses[waves.field] * equation.scale_factor(survey.time) ** 2
            velocity = np.abs(waves.carrier) / inertia * bool(self._scheme.stencil)
            for k, angle in ((waves.bulk, angles.bulk), (waves.fringe, angles.fringe)):
                doppler = velocity @ (k + 0.5 * np.abs(waves.carrier))
                rate = max(rate, (waves.frequency(k, equation, densities, survey.time) + doppler) / angle)
        return 1 / rate if rate else math.inf

    def _limit_of_variation(self, survey: Survey, dt: float) -> float:
        assert survey.variation
        angles = _ANGLES[self._scheme.integrator]
        if self._scheme.stencil:
            return survey.variation.longest_step(
                dt, (0, 0.5, 1), (1 / 6, 2 / 3, 1 / 6), _RK4_DETUNING, angles.variation
            )
        kicks, drifts = SPLITTINGS[self._scheme.integrator]
        nodes = np.cumsum([0, *drifts]).tolist()
        return survey.variation.longest_step(dt, nodes, kicks, angles.bulk, angles.variation)

    def plan(self, survey: Survey, points: Sequence[int], longest: float) -> StepPlan:
        """`longest` is a further bound on an automatic root step."""
        surveys, time, expansion = survey.levels, survey.time, self._equation.expansion
        finest = len(surveys) - 1
        if expansion:
            longest = min(longest, _EXPANSION_PER_STEP / expansion.hubble_rate(expansion.scale_factor(time)))
        longest = min(longest, self._limit_of_waves(survey))
        if survey.variation:
            longest = self._limit_of_variation(survey, min(longest, self._limit(0, surveys[0], time)))

        def limits_with(lift: float) -> list[float]:
            own = [self._limit(level, each, time, lift) for level, each in enumerate(surveys)]
            return [self._scale * limit for limit in (min(own[0], longest), *own[1:])]

        limits = limits_with(0.0)
        if self._substeps is not None:
            substeps = tuple(self._substeps[:finest])
        elif self._fixed_dt:
            substeps = (4,) * finest
        else:
            substeps = self._cheapest_substeps(surveys, points, limits, time)
        # The least lift that gives the longest step.
        binding = survey.frame.binding(time) if self._scheme.stencil else 0.0
        lifts = [share * binding for share in (0, 1 / 4, 1 / 2, 1)] if binding else [0.0]
        steps = [_on_ladder(self._root_limit(limits_with(lift), substeps)) for lift in lifts]
        automatic = max(steps)
        if not (self._cfl or self._fixed_dt):
            return StepPlan(automatic, substeps, lifts[steps.index(automatic)], self._scale)
        dt = self._fixed_dt or self._cfl * self.courant_unit(finest, time) * math.prod(substeps)
        lift = self._lift(StepPlan(dt, substeps), survey)
        return StepPlan(dt, substeps, lift, self._scale * dt / automatic)

    @staticmethod
    def _root_limit(limits: Sequence[float], substeps: tuple[int, ...]) -> float:
        return min(limit * math.prod(substeps[:level]) for level, limit in enumerate(limits))

    def _cheapest_substeps(
        self, surveys: Sequence[LevelSurvey], points: Sequence[int], limits: list[float], time: float
    ) -> tuple[int, ...]:
        """For a few finest steps, give each parent the longest step it can take; keep the least work."""
        finest = len(surveys) - 1
        if self._cfl:
            trials = [self._cfl * self.courant_unit(finest, time)]
        else:
            trials = [min(limits) * 0.94**n for n in range(11)]
        candidates = set()
        for dt in trials:
            substeps: tuple[int, ...] = ()
            for level in reversed(range(finest)):
                # A parent whose points miss the object looks smooth, but its child does not.
                resolved = all(each.roughness < _RESOLVED for each in surveys[level:])
                options = (4, 2) if resolved else ()
                count = next((n for n in options if n * dt <= min(limits[: level + 1])), 1)
                substeps, dt = (count, *substeps), count * dt
            candidates.add(substeps)

        def work(substeps: tuple[int, ...]) -> float:
            updates = sum(count * math.prod(substeps[:level]) for level, count in enumerate(points))
            return updates / _on_ladder(self._root_limit(limits, substeps))

        return min(sorted(candidates), key=work)
