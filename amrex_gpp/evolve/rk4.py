"""Classical fourth-order Runge–Kutta with Berger–Oliger subcycling."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from amrex_gpp.evolve import pointwise, rk4_stage, time_interpolation
from amrex_gpp.evolve.forcing import Forcing
from amrex_gpp.evolve.hierarchy import Hierarchy
from amrex_gpp.evolve.stencils import Stencil, even_difference
from amrex_gpp.evolve.survey import Survey
from amrex_gpp.evolve.time_interpolation import STAGE_TIMES
from amrex_gpp.evolve.time_step import StepPlan
from amrex_gpp.gravity.laplacian import scaled_weights
from amrex_gpp.mesh import threads
from amrex_gpp.mesh.simd import unrolled
from amrex_gpp.physics.expansion import gauss_rule

_STAGE_STEPS = (1 / 2, 1 / 2, 1.0, 1 / 6)
_FILTER_COURANT = 0.2


class RungeKutta4:
    """∂Ψ/∂t = −i(H − ω)Ψ − (1/Δt)(πε)^(−q) Σ_axes (−δ²)^(q/2) Ψ, with V solved again at every stage.

    The step ends with the exact rotation by the frame's ω.
    Levels that take the same step form a group and take their stages together. A group finishes its step
    before the next finer group takes its own shorter ones, between values interpolated in time.
    """

    def __init__(self, hierarchy: Hierarchy, forcing: Forcing, stencil: Stencil) -> None:
        self._hierarchy, self._forcing = hierarchy, forcing
        scheme = hierarchy.scheme
        self._rotation: Callable[[float], np.ndarray]
        self._reach = unrolled(scheme.reach)
        self._weights = stencil.weights + (0.0,) * (scheme.reach - stencil.reach)
        self._filter = np.zeros(scheme.reach + 1)
        if scheme.filter_strength:
            difference = even_difference(stencil.filter_order)
            self._filter[: len(difference)] = scheme.filter_strength * np.array(difference)

    def advance(self, survey: Survey, dt: float, plan: StepPlan) -> None:
        """One root step from a synchronised hierarchy to a synchronised one."""
        time, frame, variation = survey.time, survey.frame, survey.variation

        @functools.cache
        def rotation(now: float) -> np.ndarray:
            return frame.frequencies(now) + plan.lift + (variation.frequencies(now) if variation else 0.0)

        self._rotation = rotation
        self._advance_group(0, time, dt, plan, 0.0, 1.0)
        angles = sum(weight * rotation(now) for now, weight in zip(*gauss_rule(time, dt), strict=True))
        for level in self._hierarchy.levels if np.any(angles) else ():
            threads.run(pointwise.turn, level.grid.layout.local_points, level.psi.table, angles)
        self._hierarchy.clock.lap("Runge–Kutta stages")
        self._forcing.absorb(dt)
        self._prepare(range(self._hierarchy.finest + 1), 0, time + dt, 0.0, 1.0)

    def _advance_group(
        self, first: int, time: float, dt: float, plan: StepPlan, start: float, length: float
    ) -> None:
        """One step of the group from level `first`: the part `length` of its parent's, from `start`."""
        hierarchy, last = self._hierarchy, first
        while last < hierarchy.finest and plan.substeps[last] == 1:
            last += 1
        group = range(first, last + 1)
        for stage, fraction in enumerate(STAGE_TIMES):
            now = time + fraction * dt
            if stage:
                self._prepare(group, stage, now, start, length)
            elif start:
                self._prepare(range(first, hierarchy.finest + 1), 0, now, start, length)
            self._forcing.take_stage(stage, now, dt)
            self._take_stage(group, stage, now, dt, plan)
        if last < hierarchy.finest:
            hierarchy.levels[last + 1].link.psi.take(hierarchy.levels[last].psi, 4)
            count = plan.substeps[last]
            for substep in range(count):
                self._advance_group(
                    last + 1, time + substep * dt / count, dt / count, plan, substep / count, 1 / count
                )

    def _prepare(self, span: range, stage: int, time: float, start: float, length: float) -> None:
        when = self._hierarchy.scheme.dense, start, length, stage
        weights = time_interpolation.psi_weights(*when), time_interpolation.potential_weights(*when)
        self._hierarchy.prepare(span, stage, time, *weights)
        self._forcing.update(span, time)

    def _filter_time(self, level: int, time: float, plan: StepPlan) -> float:
        """The Δt of the filter. A step cut short to land on an output time is filtered in proportion.

        By default so is one that a deep potential or a finer level makes far shorter than the grid's own
        limit, whose many applications would wear down what the grid carries well.
        """
        dt, hierarchy = plan.dt_of_level(level), self._hierarchy
        if hierarchy.scheme.filters_every_step:
            return dt
        inertia = hierarchy.equation.masses.min() * hierarchy.equation.scale_factor(time) ** 2
        return max(dt, _FILTER_COURANT * inertia * hierarchy.domain.spacing(level).min() ** 2)

    def _take_stage(self, group: range, stage: int, time: float, dt: float, plan: StepPlan) -> None:
        equation = self._hierarchy.equation
        coefficients = pointwise.frequency_coefficients(equation, time)
        diffusivity = (0.5 / equation.scale_factor(time) ** 2) / equation.masses[:, None, None]
        for number in group:
            level = self._hierarchy.levels[number]
            tables = (level.psi.table, level.registers[stage].table, level.registers[stage + 1].table)
            kinetic = diffusivity * scaled_weights(self._weights, level.grid.spacing)
            kinetic[:, 0, 0] += self._rotation(time)
            threads.run(
                rk4_stage.stage,
                4 * level.grid.layout.local_points,
                stage,
                _STAGE_STEPS[stage] * dt,
                *tables,
                level.potential.table,
                level.external_table,
                coefficients,
                kinetic,
                self._filter / self._filter_time(number, time, plan),
                self._reach,
                self._hierarchy.stage_leaves_density(group, number, stage + 1),
            )
        self._hierarchy.clock.lap("Runge–Kutta stages")
