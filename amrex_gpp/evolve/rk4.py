"""Classical fourth-order Runge–Kutta with Berger–Oliger subcycling."""

from __future__ import annotations

import numpy as np

from amrex_gpp.evolve import rk4_stage, time_interpolation
from amrex_gpp.evolve.forcing import Forcing
from amrex_gpp.evolve.hierarchy import Hierarchy
from amrex_gpp.evolve.pointwise import frequency_coefficients
from amrex_gpp.evolve.stencils import Stencil, even_difference
from amrex_gpp.evolve.time_interpolation import STAGE_TIMES
from amrex_gpp.evolve.time_step import StepPlan
from amrex_gpp.gravity.laplacian import scaled_weights
from amrex_gpp.mesh import threads
from amrex_gpp.mesh.parallel import world
from amrex_gpp.mesh.simd import unrolled

_STAGE_STEPS = (1 / 2, 1 / 2, 1.0, 1 / 6)


class RungeKutta4:
    """∂Ψ/∂t = −iHΨ − (1/Δt)(πε)^(−q) Σ_axes (−δ²)^(q/2) Ψ, with V solved again at every stage.

    Levels that take the same step form a group and take their stages together. A group finishes its step
    before the next finer group takes its own shorter ones, between values interpolated in time.
    """

    def __init__(self, hierarchy: Hierarchy, forcing: Forcing, stencil: Stencil) -> None:
        self._hierarchy, self._forcing = hierarchy, forcing
        scheme = hierarchy.scheme
        self._background: np.ndarray | None = None
        self._reach = unrolled(scheme.reach)
        self._weights = stencil.weights + (0.0,) * (scheme.reach - stencil.reach)
        self._filter = np.zeros(scheme.reach + 1)
        if scheme.filter_strength:
            difference = even_difference(stencil.filter_order)
            self._filter[: len(difference)] = scheme.filter_strength * np.array(difference)

    def advance(self, time: float, dt: float, plan: StepPlan) -> None:
        """One root step from a synchronised hierarchy to a synchronised one."""
        self._background = self._mean_densities()
        self._advance_group(0, time, dt, plan, 0.0, 1.0)
        self._forcing.absorb(dt)
        self._prepare(range(self._hierarchy.finest + 1), 0, time + dt, 0.0, 1.0)

    def _mean_densities(self) -> np.ndarray | None:
        """Each field's ρ̄ in a self-interacting universe, whose uniform gρ̄/a³ is left out of H.

        That term only turns the overall phase, but levels with different steps would err on it differently,
        by more than the small perturbations that matter.
        """
        equation, root = self._hierarchy.equation, self._hierarchy.levels[0]
        if not (equation.expansion and equation.couplings.any()):
            return None
        sums = np.zeros(root.psi.components)
        for array in root.psi.arrays:
            sums += np.einsum("czyx,czyx->c", array, array)
        return world().sum(sums).reshape(-1, 2).sum(axis=1) / root.grid.layout.points

    def _advance_group(
        self, first: int, time: float, dt: float, plan: StepPlan, start: float, length: float
    ) -> None:
        """One step of the group from level `first`: the part `length` of its parent's, from `start`."""
        hierarchy, last = self._hierarchy, first
        while last < hierarchy.finest and plan.substeps[last] == 1:
            last += 1
        group = range(first, last + 1)
        # A step cut short to land on an output time is filtered in proportion.
        damping = self._filter / plan.dt_of_level(first)
        for stage, fraction in enumerate(STAGE_TIMES):
            now = time + fraction * dt
            if stage:
                self._prepare(group, stage, now, start, length)
            elif start:
                self._prepare(range(first, hierarchy.finest + 1), 0, now, start, length)
            self._forcing.take_stage(stage, now, dt)
            self._take_stage(group, stage, now, dt, damping)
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

    def _take_stage(self, group: range, stage: int, time: float, dt: float, damping: np.ndarray) -> None:
        equation = self._hierarchy.equation
        coefficients = frequency_coefficients(equation, time)
        diffusivity = (0.5 / equation.scale_factor(time) ** 2) / equation.masses[:, None, None]
        for number in group:
            level = self._hierarchy.levels[number]
            tables = (level.psi.table, level.registers[stage].table, level.registers[stage + 1].table)
            kinetic = diffusivity * scaled_weights(self._weights, level.grid.spacing)
            if self._background is not None:
                kinetic[:, 0, 0] += coefficients[:, 1:] @ self._background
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
                damping,
                self._reach,
                self._hierarchy.stage_leaves_density(group, number, stage + 1),
            )
        self._hierarchy.clock.lap("Runge–Kutta stages")
