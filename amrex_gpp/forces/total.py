"""All the forces of a run together."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from amrex_gpp.forces.absorber import Absorber
from amrex_gpp.forces.external import ExternalPotential
from amrex_gpp.forces.force import Force
from amrex_gpp.inputs import FORCES, Settings
from amrex_gpp.kernels.tables import NO_TABLE
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.hierarchy import Hierarchy
from amrex_gpp.mesh.stage import Stage
from amrex_gpp.parallel.ranks import world
from amrex_gpp.physics.equation import Equation


class Forces:
    """It holds Φ on each level. `values` is the forces' part of it, at any points."""

    def __init__(self, settings: Settings, hierarchy: Hierarchy, equation: Equation) -> None:
        self._hierarchy, given = hierarchy, (settings, hierarchy, equation)
        self.absorber = Absorber(*given)
        self.members: list[Force] = [
            self.absorber,
            *(
                ExternalPotential(settings, hierarchy.domain, equation, member)
                for member in settings.members("external")
            ),
            *(FORCES[str(member.kind)](*given, **member.options) for member in settings.members("forces")),
        ]
        self.has_potential = any(each.has_potential for each in self.members)
        self.varies = any(each.varies for each in self.members)
        self.margin = np.max([each.margin for each in self.members], axis=0)
        self._potential: dict[int, BoxData] = {}
        # The potentials at x, y and z, beyond an isolated box's walls, of the bodies that add to Φ.
        self.far_from_bodies: list[Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]] = []

    @property
    def is_on_mesh(self) -> bool:
        """Whether there is any Φ, of a force or of a body."""
        return bool(self._potential)

    def on_level(self, level: int) -> BoxData:
        return self._potential[level]

    @property
    def absorbed(self) -> float:
        return sum(each.absorbed for each in self.members)

    def values(self, x: np.ndarray, y: np.ndarray, z: np.ndarray, time: float) -> np.ndarray:
        total = np.zeros(np.broadcast_shapes(x.shape, y.shape, z.shape))
        for each in self.members:
            if each.has_potential:
                total += each.potential(x, y, z, time)
        return total

    def table(self, level: int) -> np.ndarray:
        """Of Φ, or NO_TABLE if there is none."""
        return self._potential[level].table if level in self._potential else NO_TABLE

    def remesh(self, kept: Sequence[bool]) -> None:
        self._potential = {n: each for n, each in self._potential.items() if n < len(kept) and kept[n]}

    def update(self, stage: Stage, bodies: Sequence[Callable[[BoxData, int], None]]) -> None:
        """Bring Φ to this stage. Each of `bodies` adds the potential of some matter to a level's."""
        for n in stage.levels if self.has_potential or bodies else ():
            grid = self._hierarchy.grids[n]
            if n not in self._potential:
                self._potential[n] = BoxData(grid.layout)
            elif not (self.varies or bodies):
                continue
            self._potential[n].fill(0.0)
            if self.has_potential:
                with world().together():
                    for array, box in zip(self._potential[n].arrays, grid.layout.local_boxes, strict=True):
                        x, y, z = np.ix_(*grid.coordinates(box))
                        array[0] += self.values(x, y, z, stage.time).T
            for add_potential in bodies:
                add_potential(self._potential[n], n)
