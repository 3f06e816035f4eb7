"""Ψ with a finite-difference Laplacian, for Runge–Kutta methods."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from amrex_gpp.kernels.simd import unrolled
from amrex_gpp.matter.component import Surroundings, Update
from amrex_gpp.matter.waves import pointwise, stage_kernel
from amrex_gpp.matter.waves.component import RootSpectra, Waves
from amrex_gpp.matter.waves.differences import (
    HighPass,
    squared_difference,
    stencil_moments,
    texture_by_differences,
)
from amrex_gpp.matter.waves.fourier import Moments
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.layout import Layout
from amrex_gpp.mesh.needs import Needs
from amrex_gpp.mesh.plan import GhostExchange
from amrex_gpp.mesh.prolong import Prolongation, ghost_holes
from amrex_gpp.mesh.stage import ParentValues, Stage
from amrex_gpp.mesh.stencils import even_difference, scaled_weights
from amrex_gpp.parallel import threads


class _Link:
    """What passes between a level and its parent, planned once per regrid."""

    def __init__(self, fine: Layout, coarse: Layout, components: int, needs: Needs) -> None:
        self.ghosts = Prolongation(
            fine, needs.ghost, needs.prolongation_order, ghost_holes(fine, needs.ghost)
        )
        self.parent = ParentValues(coarse, self.ghosts.patches, components)


class StencilWaves(Waves):
    """∂Ψ/∂t = −i(H − ω)Ψ − (1/Δt)(πε)^(−q) Σ_axes (−δ²)^(q/2) Ψ, in four stages and three registers.

    The registers serve the classical method, and any whose updates each use the last slope alone.
    """

    def __init__(self, surroundings: Surroundings) -> None:
        super().__init__(surroundings)
        needs = self.hierarchy.needs
        assert needs.stencil
        self._stencil, self._reach = needs.stencil, unrolled(needs.reach)
        self._weights = needs.stencil.weights + (0.0,) * (needs.reach - needs.stencil.reach)
        self._error = HighPass(
            needs.stencil.error_constant * np.array(even_difference(needs.stencil.order + 2))
        )
        self._filter = np.zeros(needs.reach + 1)
        if needs.filter_strength:
            difference = even_difference(needs.stencil.filter_order)
            self._filter[: len(difference)] = needs.filter_strength * np.array(difference)
        self._exchanges = [GhostExchange(self.psi[0].layout, needs.ghost)]
        self._links: dict[int, _Link] = {}
        self._spares: dict[int, list[BoxData]] = {}

    def remesh(self, kept: Sequence[bool]) -> None:
        self._spares = {n: each for n, each in self._spares.items() if n < len(kept) and kept[n]}
        super().remesh(kept)
        needs, layouts = self.hierarchy.needs, [psi.layout for psi in self.psi]
        self._exchanges = [
            self._exchanges[n] if kept[n] else GhostExchange(each, needs.ghost)
            for n, each in enumerate(layouts)
        ]
        self._links = {
            n: self._links[n]
            if kept[n] and kept[n - 1]
            else _Link(layouts[n], layouts[n - 1], self.psi[n].components, needs)
            for n in range(1, len(kept))
        }

    def has_registers(self, level: int) -> bool:
        return level in self._spares

    def at_stage(self, level: int, number: int) -> BoxData:
        """The spare registers are not MultiFabs, because AMReX does not align their rows."""
        psi = self.psi[level]
        if number in (0, 4):
            return psi
        if level not in self._spares:
            self._spares[level] = [BoxData(psi.layout, psi.components, psi.ghost) for _ in range(2)]
        return self._spares[level][number % 2]

    def prepare(self, stage: Stage) -> None:
        """Inject each level into its parent, and fill the ghosts."""
        for n in reversed(stage.levels[1:]):
            self.hierarchy.injection(n - 1).run(
                self.at_stage(n, stage.number), self.at_stage(n - 1, stage.number)
            )
        for n in stage.levels:
            psi = self.at_stage(n, stage.number)
            if link := self._links.get(n):
                link.ghosts.run(link.parent.blend(stage.psi_blend if n == stage.levels[0] else None), psi)
            self._exchanges[n].run(psi)
            if n < self.hierarchy.finest:
                self._links[n + 1].parent.take(psi, stage.slot_for_child(n))
        self.around.stopwatch.lap("ghost points")

    def hand_on(self, level: int) -> None:
        """Give a subcycled child this level's Ψ at the end of its step."""
        self._links[level + 1].parent.take(self.psi[level], 4)

    def _leaves_density(self, level: int, levels: range, number: int) -> bool:
        """Whether the kernel that makes this stage's Ψ also finds its ρ, as it can if nothing changes Ψ."""
        alone = self.around.gravity.coefficient and self.equation.field_count == 1
        return bool(alone) and level == levels[-1] and 0 < number < 4

    def deposit(self, density: BoxData, level: int, stage: Stage) -> None:
        for_gravity = density is self.around.gravity.density(level)
        if not (for_gravity and self._leaves_density(level, stage.levels, stage.number)):
            super().deposit(density, level, stage)

    def take_stage(self, stage: Stage, update: Update) -> None:
        equation, number = self.equation, stage.number
        coefficients = pointwise.frequency_coefficients(equation, stage.time)
        diffusivity = (0.5 / equation.scale_factor(stage.time) ** 2) / equation.masses[:, None, None]
        for n in stage.levels:
            kinetic = diffusivity * scaled_weights(self._weights, self.hierarchy.grids[n].spacing)
            kinetic[:, 0, 0] += update.rotation
            threads.run(
                stage_kernel.stage,
                4 * self.psi[n].layout.local_points,
                number == 2 and update.weights[2] == 1,
                update.weights[number] * update.dt,
                *(self.at_stage(n, each).table for each in (0, number, number + 1)),
                *self.potential_tables(n),
                coefficients,
                kinetic,
                self._filter / (update.filter_times[n] if update.filter_times else update.dt),
                self._reach,
                self._leaves_density(n, stage.levels, number + 1),
            )
        self.around.stopwatch.lap("Runge–Kutta stages")

    def moments(self, spectra: RootSpectra) -> Moments:
        return stencil_moments(self.psi, self.hierarchy, self._stencil)

    def texture(self, sums: np.ndarray, peak: float, spectra: RootSpectra) -> tuple[np.ndarray, np.ndarray]:
        """The roughness is the error of h²∇²Ψ, max |C Σ_axes δ^(p+2) Ψ|, over the run's largest |Ψ|."""
        return texture_by_differences(self.psi, self.hierarchy, self._error, sums, peak, {})

    def squared_error(self, level: int) -> BoxData:
        """That error squared, in a register, which is free between steps."""
        scratch = self.at_stage(level, 1)
        squared_difference(self.psi[level], self._error, self.hierarchy.grids[level].spacing, scratch)
        return scratch
