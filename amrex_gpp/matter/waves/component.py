"""Ψ on every level, whatever its Laplacian."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from amrex_gpp.matter.component import Component, Surroundings
from amrex_gpp.matter.waves import pointwise
from amrex_gpp.matter.waves.fourier import Moments, Spectra
from amrex_gpp.mesh.data import BoxData, LevelData
from amrex_gpp.mesh.heffte import level_transform
from amrex_gpp.mesh.patches import Patches
from amrex_gpp.mesh.plan import CopyPlan
from amrex_gpp.mesh.prolong import Prolongation
from amrex_gpp.mesh.stage import Stage
from amrex_gpp.mesh.transform import LevelTransform
from amrex_gpp.parallel import threads

# Finds the root's spectra, once.
RootSpectra = Callable[[], Spectra]


class Waves(Component):
    """`psi[n]` is level n. Field f has its real part in component 2f, and its imaginary part in 2f + 1."""

    subcycles = True

    def __init__(self, surroundings: Surroundings) -> None:
        self.around, self.hierarchy, self.equation = (
            surroundings,
            surroundings.hierarchy,
            surroundings.equation,
        )
        self.psi = [self._allocate(0)]
        self._transforms: dict[int, LevelTransform] = {}

    def _allocate(self, level: int) -> LevelData:
        layout = self.hierarchy.grids[level].layout
        return LevelData(layout, 2 * self.equation.field_count, self.hierarchy.needs.ghost)

    def transform(self, level: int) -> LevelTransform:
        if level not in self._transforms:
            grid, engine = self.hierarchy.grids[level], self.around.settings["fft.engine"]
            self._transforms[level] = level_transform(grid, engine, self.psi[level].components)
        return self._transforms[level]

    def spectra(self) -> Spectra:
        """Of the root."""
        return Spectra(self.hierarchy.grids[0], self.transform(0), self.psi[0])

    def remesh(self, kept: Sequence[bool]) -> None:
        """Ψ is kept where it was, and prolonged elsewhere."""
        self._transforms = {n: each for n, each in self._transforms.items() if n < len(kept) and kept[n]}
        old, self.psi = self.psi, []
        for n, is_kept in enumerate(kept):
            self.psi.append(old[n] if is_kept else self._allocate(n))
            if not is_kept:
                self.prolong(n)
                if n < len(old):
                    CopyPlan(old[n].layout, self.psi[n].layout).run(old[n], self.psi[n])

    def prolong(self, level: int) -> None:
        """Set a level's Ψ to its parent's."""
        psi, needs = self.psi[level], self.hierarchy.needs
        prolongation = Prolongation(psi.layout, 0, needs.filling_order)
        parent = Patches(
            self.hierarchy.grids[:level], prolongation.patches, psi.components, needs.prolongation_order
        )
        prolongation.run(parent.gather(self.psi), psi)

    def at_stage(self, level: int, number: int) -> BoxData:
        return self.psi[level]

    def deposit(self, density: BoxData, level: int, stage: Stage) -> None:
        tables = density.table, self.at_stage(level, stage.number).table
        threads.run(pointwise.density, density.layout.local_points, *tables, self.equation.field_count)

    def potential_tables(self, level: int) -> tuple[np.ndarray, np.ndarray]:
        """Of V and Φ."""
        return self.around.gravity.potential[level].table, self.around.forces.table(level)

    def kick(self, time: float, duration: float) -> None:
        """Ψ ← exp(−i U duration) Ψ."""
        coefficients = duration * pointwise.frequency_coefficients(self.equation, time)
        for n in self.hierarchy.live:
            arguments = self.psi[n].table, *self.potential_tables(n), coefficients
            threads.run(pointwise.kick, 2 * self.psi[n].layout.local_points, *arguments)
        self.around.stopwatch.lap("potential kicks")

    def turn(self, angles: np.ndarray) -> None:
        """Ψ_f ← exp(−i angle_f) Ψ_f."""
        for psi in self.psi if np.any(angles) else ():
            threads.run(pointwise.turn, psi.layout.local_points, psi.table, angles)

    def fields(self, level: int) -> dict[str, BoxData]:
        return {"psi": self.psi[level]}

    def last_results(self, level: int) -> dict[str, BoxData]:
        """What follows from Ψ only up to rounding, so that an exact restart needs it too."""
        return {}

    def moments(self, spectra: RootSpectra) -> Moments:
        """Over all levels, with the run's own derivatives."""
        raise NotImplementedError

    def texture(self, sums: np.ndarray, peak: float, spectra: RootSpectra) -> tuple[np.ndarray, np.ndarray]:
        """Each level's mean k² and roughness, given its Σρ, the run's largest ρ and the root's spectra."""
        raise NotImplementedError

    def squared_error(self, level: int) -> BoxData:
        """The square of what the level fails to carry at each point, in its first component."""
        raise NotImplementedError

    def has_registers(self, level: int) -> bool:
        """Whether the level's spare copies of Ψ exist yet."""
        return False
