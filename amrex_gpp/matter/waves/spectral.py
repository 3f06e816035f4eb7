"""Ψ with the exact Laplacian, for the splittings."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from amrex_gpp.matter.component import Surroundings
from amrex_gpp.matter.waves.component import RootSpectra, Waves
from amrex_gpp.matter.waves.differences import HighPass, stencil_moments, texture_by_differences
from amrex_gpp.matter.waves.drift import LONGEST_SPREAD, ChildDrift, WholeDrift
from amrex_gpp.matter.waves.fourier import Moments, Spectra
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.hierarchy import Hierarchy
from amrex_gpp.mesh.patches import Patches
from amrex_gpp.mesh.plan import GhostExchange
from amrex_gpp.mesh.prolong import Prolongation, ghost_holes
from amrex_gpp.mesh.stage import Stage
from amrex_gpp.mesh.stencils import even_difference, widest_stencil

# What a level fails to carry varies slowly enough to be sampled on every second line in y and z.
SAMPLED_LINES = 2


class _Ghosts:
    """Fills a level's face ghosts. No step reads them: they serve the integrals and the criteria."""

    def __init__(self, hierarchy: Hierarchy, level: int, components: int) -> None:
        grid, ghost, order = hierarchy.grids[level], hierarchy.needs.ghost, hierarchy.needs.prolongation_order
        self._level, self._exchange, self._parent = level, GhostExchange(grid.layout, ghost), None
        if not grid.covers_domain:
            self._holes = Prolongation(grid.layout, ghost, order, ghost_holes(grid.layout, ghost))
            self._parent = Patches(hierarchy.grids[:level], self._holes.patches, components, order)

    def fill(self, psi: Sequence[BoxData]) -> None:
        if self._parent:
            self._holes.run(self._parent.gather(psi), psi[self._level])
        self._exchange.run(psi[self._level])


class SpectralWaves(Waves):
    """Between steps a parent holds every second value of its child, as it does with a stencil."""

    def __init__(self, surroundings: Surroundings) -> None:
        super().__init__(surroundings)
        self._ghosts: dict[int, _Ghosts] = {}
        self._errors: dict[int, BoxData] = {}
        self._children: dict[int, ChildDrift] = {}
        self._plan([True])

    def remesh(self, kept: Sequence[bool]) -> None:
        self._errors = {n: each for n, each in self._errors.items() if n < len(kept) and kept[n]}
        super().remesh(kept)
        self._plan(kept)

    def _plan(self, kept: Sequence[bool]) -> None:
        """A level's plans read all the coarser levels."""
        hierarchy, masses, same = self.hierarchy, self.equation.masses, np.cumprod(kept).tolist()
        base, finest = hierarchy.base, hierarchy.finest
        self._whole = WholeDrift(hierarchy.grids[base], self.transform(base), masses)
        self._children = {
            n: self._children[n] if same[n] else ChildDrift(hierarchy, n, self.transform(n), masses)
            for n in range(base + 1, finest + 1)
        }
        self._ghosts = {
            n: self._ghosts[n] if same[n] and n in self._ghosts else _Ghosts(hierarchy, n, 2 * len(masses))
            for n in (hierarchy.levels if hierarchy.needs.ghost else ())
        }

    def prepare(self, stage: Stage) -> None:
        """Between steps: inject each level into its parent, and fill the ghosts."""
        if stage.number or not self._ghosts:
            return
        for n in reversed(range(self.hierarchy.finest)):
            self.hierarchy.injection(n).run(self.psi[n + 1], self.psi[n])
        for each in self._ghosts.values():
            each.fill(self.psi)
        self.around.stopwatch.lap("ghost points")

    def drift(self, duration: float) -> None:
        """Ψ ← exp(i duration ∇²/2m) Ψ. A long drift is cut into parts, to bound how far a child reads."""
        finest, children = self.hierarchy.finest, list(reversed(self._children.items()))
        spread = abs(duration) / (self.equation.masses.min() * self.hierarchy.grids[-1].spacing.min() ** 2)
        parts = max(1, math.ceil(spread / LONGEST_SPREAD)) if children else 1
        for _ in range(parts):
            for _, child in children:
                child.restrict(self.psi)
            for n, child in children:
                child.run(self.psi, duration / parts, damped=n < finest)
            self.around.stopwatch.lap("kinetic drifts, refined levels")
            self._whole.run(self.psi, duration / parts, damped=bool(children))
            self.around.stopwatch.lap("kinetic drifts")

    def last_results(self, level: int) -> dict[str, BoxData]:
        """A step's last kick comes after its last solve."""
        return {"potential": self.around.gravity.potential[level]}

    def moments(self, spectra: RootSpectra) -> Moments:
        """By FFT if one level holds all of Ψ. A parent's FFT would ring with what only its child resolves."""
        hierarchy, base = self.hierarchy, self.hierarchy.base
        if self._children:
            return stencil_moments(self.psi, hierarchy, widest_stencil(hierarchy.needs.ghost))
        return (
            Spectra(hierarchy.grids[base], self.transform(base), self.psi[base]) if base else spectra()
        ).moments

    def texture(self, sums: np.ndarray, peak: float, spectra: RootSpectra) -> tuple[np.ndarray, np.ndarray]:
        """With refinement the roughness is max |Σ_axes sin¹⁶(kh/2) Ψ| over the run's largest |Ψ|.

        Without, it is the root of the share of the mass near the Nyquist limit.
        """
        hierarchy, ghost = self.hierarchy, self.hierarchy.needs.ghost
        if not ghost:
            mean_k2, near_limit = spectra().spread()
            return np.array([mean_k2]), np.sqrt([near_limit])
        for grid in hierarchy.grids[: self.around.settings["amr.max_level"]]:
            if grid.level not in self._errors:
                self._errors[grid.level] = BoxData(grid.layout)
        high_pass = HighPass(np.array(even_difference(2 * ghost)) / 4**ghost, SAMPLED_LINES)
        return texture_by_differences(self.psi, hierarchy, high_pass, sums, peak, self._errors)

    def squared_error(self, level: int) -> BoxData:
        """As the last survey left it."""
        return self._errors[level]
