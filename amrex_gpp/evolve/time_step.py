"""The root's time step and each level's substeps, from the solution."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from amrex_gpp.evolve.scheme import Scheme
from amrex_gpp.evolve.survey import LevelSurvey
from amrex_gpp.inputs import Settings
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.physics.equation import Equation

RK4_LIMIT = math.sqrt(8)  # RK4 is stable for |ωΔt| up to this
_RK4_SAFETY = 0.95
_RK4_PHASE = 0.5  # radians per step that the occupied modes may turn
_SPLIT_PHASE = {"split2": 0.2, "split4": 3.2}
_SPLIT_RESONANCE = {"split2": 1.0, "split4": 4.0}
_EXPANSION_PER_STEP = 0.05
_RESOLVED = 2e-2  # a rougher parent takes its stages with its child
_RUNGS_PER_OCTAVE = 16


@dataclass(frozen=True)
class StepPlan:
    """Level l + 1 takes substeps[l] steps in each step of level l."""

    dt: float
    substeps: tuple[int, ...]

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

    def _fastest(self, level: int, survey: LevelSurvey, time: float) -> float:
        """A bound on the largest |ω| of a level."""
        return max(self._grid_frequency(level, time) + survey.highest, -survey.lowest) + survey.coupling

    def instability(
        self, plan: StepPlan, surveys: Sequence[LevelSurvey], time: float, worst_case: bool
    ) -> float:
        """The largest |ω|Δt over RK4's limit: by the bound, or for the shortest wave where |U| is least."""
        rates = [
            self._fastest(n, each, time)
            if worst_case
            else self._grid_frequency(n, time) + max(each.lowest, min(each.highest, 0.0))
            for n, each in enumerate(surveys)
        ]
        return max(rate * plan.dt_of_level(n) for n, rate in enumerate(rates)) / RK4_LIMIT

    def _flow_frequency(self, survey: LevelSurvey, time: float) -> float:
        """The rate of the occupied waves, of free fall, and of the box's longest wave (never zero)."""
        longest = (2 * math.pi / float(self._domain.extent.max())) ** 2
        fall = (
            abs(self._equation.poisson_coefficient)
            * survey.peak_density
            / self._equation.scale_factor(time) ** 3
        )
        return (survey.mean_k2 + longest) / self._inertia(time) + math.sqrt(fall)

    def _limit(self, level: int, survey: LevelSurvey, time: float) -> float:
        flow, name = self._flow_frequency(survey, time), self._scheme.integrator
        if name == "rk4":
            turning = max(survey.highest, -survey.lowest) + 0.5 * flow
            return min(_RK4_SAFETY * RK4_LIMIT / self._fastest(level, survey, time), _RK4_PHASE / turning)
        dt = _SPLIT_PHASE[name] / (survey.highest - survey.lowest + survey.coupling + flow)
        if survey.coupling:
            dt = min(dt, _SPLIT_RESONANCE[name] * math.pi / self._grid_frequency(level, time))
        return dt

    def plan(
        self, surveys: Sequence[LevelSurvey], points: Sequence[int], time: float, longest: float
    ) -> StepPlan:
        """`longest` is a further bound on an automatic root step."""
        finest, expansion = len(surveys) - 1, self._equation.expansion
        limits = [self._limit(level, survey, time) for level, survey in enumerate(surveys)]
        limits[0] = min(limits[0], longest)
        if expansion:
            limits[0] = min(
                limits[0], _EXPANSION_PER_STEP / expansion.hubble_rate(expansion.scale_factor(time))
            )
        limits = [self._scale * limit for limit in limits]
        if self._substeps is not None:
            substeps = tuple(self._substeps[:finest])
        elif self._fixed_dt:
            substeps = (4,) * finest
        else:
            substeps = self._cheapest_substeps(surveys, points, limits, time)
        if self._fixed_dt:
            return StepPlan(self._fixed_dt, substeps)
        if self._cfl:
            return StepPlan(self._cfl * self.courant_unit(finest, time) * math.prod(substeps), substeps)
        return StepPlan(_on_ladder(self._root_limit(limits, substeps)), substeps)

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
