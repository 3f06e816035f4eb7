"""Some species and the mesh: their density on it, and its potential at them."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection

import numpy as np

from amrex_gpp.matter.component import Surroundings
from amrex_gpp.matter.particles import beyond, own_gravity, shapes
from amrex_gpp.matter.particles.chart import Chart
from amrex_gpp.matter.particles.species import WORK, Species
from amrex_gpp.matter.particles.windows import Windows
from amrex_gpp.mesh import sharpening
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.linear import combine
from amrex_gpp.mesh.patches import Patches
from amrex_gpp.mesh.prolong import Prolongation
from amrex_gpp.parallel import threads
from amrex_gpp.parallel.ranks import RunError, world

# The cells that particles may move before their windows are made again.
_SLACK = 2
# A particle with more than this share of its species' mass is spared its own gravity. For a lighter one that
# is lost among its neighbours' pulls. On a lattice they cancel it, and sparing it would add a force.
_HEAVY = 2e-3
# The potential limits the step through up to this many particles of a species.
_SAMPLE = 30_000
# A plane beyond any window.
_ENDLESS = 1 << 30


class Coupling:
    """Every method is collective. Call `forget` when the particles have moved."""

    def __init__(self, around: Surroundings, species: Collection[Species]) -> None:
        self._around, self._hierarchy, self._species = around, around.hierarchy, species
        self._domain = around.hierarchy.domain
        self.remesh()

    def remesh(self) -> None:
        self._densities: dict[int, BoxData] = {}
        self._parents: dict[int, tuple[Prolongation, Patches]] = {}
        vars(self).pop("_own_gravity", None)
        self.shrink()

    def shrink(self) -> None:
        """Let the next windows be no larger than the particles need."""
        self._windows: Windows | None = None
        self.forget()

    def forget(self) -> None:
        # What the windows hold: nothing, the density, or a potential of one moment.
        self._holds: object = None
        self._fits = False

    def _fitted(self) -> Windows:
        """Windows that hold every particle that is on the mesh."""
        if self._windows and self._fits:
            return self._windows
        domain, base = self._domain, self._hierarchy.base
        shape, inverse = domain.shape(base), 1 / domain.spacing(base)
        needed = world().stack(own := self._needed(shape, inverse))
        if np.isnan(needed).any():
            raise RunError("a particle's position is no longer finite. Check the potentials, and the step.")
        needed, old = needed.astype(np.int64), self._windows.regions if self._windows else None
        if old is None or (needed[:, :3] < old[:, :3]).any() or (needed[:, 3:] > old[:, 3:]).any():
            held = needed[:, 3:] > needed[:, :3]
            # Slack stops at a face of the box, which particles may never pass.
            needed[:, :3] -= held * np.where(needed[:, :3] < 0, _SLACK, needed[:, :3].clip(0, _SLACK))
            room = shape - needed[:, 3:]
            needed[:, 3:] += held * np.where(room < 0, _SLACK, room.clip(0, _SLACK))
            self._windows = None
            self._windows = Windows(self._hierarchy, needed)
        assert self._windows
        margin = np.inf if domain.periodic else beyond.ON_MESH
        lo, per_length, middle, reach = (
            (float(x), float(y), float(z)) for x, y, z in (domain.lo, inverse, shape / 2, shape / 2 + margin)
        )
        holds_all = bool((own[:3] > -margin).all() and (own[3:] < shape + margin).all())
        self._chart = Chart(
            lo, per_length, middle, reach, self._windows.masks, self._windows.links, holds_all
        )
        self._fits = True
        return self._windows

    def _needed(self, shape: np.ndarray, inverse: np.ndarray) -> np.ndarray:
        """The cells that this rank's particles lie in. In an isolated box they keep touch with its walls."""
        bounds = np.concatenate([each.bounds for each in self._species])
        if not len(bounds):
            return np.zeros(6)
        lo, end = (
            np.floor((each - self._domain.lo) * inverse)
            for each in (bounds[:, :3].min(0), bounds[:, 3:].max(0))
        )
        if not self._domain.periodic:
            lo, end = lo.clip(-beyond.ON_MESH - 1, shape - 1), end.clip(0, shape + beyond.ON_MESH)
        return np.concatenate([lo, end + 1])

    def add_density(self, density: BoxData, level: int) -> None:
        """ρ of the particles on this level, and that of those on coarser ones prolonged.

        Gravity restricts the finer ones'. Call this for each live level in turn.
        """
        hierarchy, windows = self._hierarchy, self._fitted()
        if self._holds != "density":
            self._deposit(windows)
        own, target = windows.levels[level - hierarchy.base], density
        if level < hierarchy.finest:
            target = self._densities[level] = self._densities.get(level) or BoxData(density.layout)
            target.fill(0.0)
        own.scatter.run(own.sharp, target, add=True)
        if level > hierarchy.base:
            prolongation, parent = self._parent_of(level)
            prolongation.run(parent.gather(self._densities), target, sign=1.0)  # type: ignore[arg-type]
        if target is not density:
            combine(density, [(1.0, density), (1.0, target)])

    def _parent_of(self, level: int) -> tuple[Prolongation, Patches]:
        if level not in self._parents:
            # With the restriction's own order, the parent gets back exactly the mass that it gave.
            grids, order = self._hierarchy.grids, self._hierarchy.needs.restriction_order
            prolongation = Prolongation(grids[level].layout, 0, order)
            self._parents[level] = prolongation, Patches(grids[:level], prolongation.patches, 1, order)
        return self._parents[level]

    def _deposit(self, windows: Windows) -> None:
        for level in windows.levels:
            level.raw.fill(0.0)
        for each in self._species:
            if each.total_mass and len(each.ids):
                work = WORK * len(each.ids)
                cuts = self._cuts(each, threads.threads_for(work))
                threads.run(shapes.deposit, work, self._chart, windows.raw, each.values, each.bounds, cuts)
        for level in windows.levels:
            sharpening.sharpen(level.raw, level.sharp)
        self._holds = "density"

    def _cuts(self, species: Species, parts: int) -> np.ndarray:
        """The planes that give each thread about the same number of particles."""
        middles = np.sort(species.bounds[:, 2] + species.bounds[:, 5])[
            len(species.bounds) * np.arange(1, parts) // parts
        ]
        planes = np.clip((middles / 2 - self._chart.lo[2]) * self._chart.inverse[2], -_ENDLESS, _ENDLESS)
        return np.array([-_ENDLESS, *np.rint(planes), _ENDLESS], dtype=np.int64)

    def per_cell(self, species: Species, level: int) -> BoxData:
        """Σ W on a live level, from all the particles that lie over it."""
        windows, depth = self._fitted(), level - self._hierarchy.base
        own, self._holds = windows.levels[depth], None
        own.sharp.fill(0.0)
        shapes.count(self._chart, windows.sharp, species.values, depth)
        total = BoxData(own.grid.layout)
        own.scatter.run(own.sharp, total, add=True)
        return total

    def _far(self, time: float, with_gravity: bool) -> beyond.Far:
        gravity, forces = self._around.gravity, self._around.forces

        def potential(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
            values = forces.values(x, y, z, time) + sum(each(x, y, z) for each in forces.far_from_bodies)
            return values + gravity.far_potential(x, y, z) if with_gravity else values

        return potential

    def _hold_potential(self, time: float, with_gravity: bool) -> Windows:
        """V + Φ, or Φ alone."""
        windows, around = self._fitted(), self._around
        wanted = with_gravity, around.gravity.solves, time * around.forces.varies
        if self._holds != wanted:
            terms: list[Callable[[int], BoxData]] = [around.gravity.potential.__getitem__] * with_gravity
            terms += [around.forces.on_level] * around.forces.is_on_mesh
            far = self._far(time, with_gravity)
            windows.hold(terms, lambda root: None if self._domain.periodic else beyond.extend(root, far))
            self._holds = wanted
        return windows

    def _off_mesh(self, species: Species) -> np.ndarray:
        """The indices of the particles that the kernels pass over."""
        if self._chart.holds_all:
            return np.empty(0, dtype=int)
        lo, inverse, middle, reach = (np.array(each)[:, None] for each in self._chart[:4])
        return np.flatnonzero((np.abs((species.position - lo) * inverse - middle) >= reach).any(axis=0))

    @functools.cached_property
    def _own_gravity(self) -> tuple[np.ndarray, np.ndarray]:
        """On each live level. An isolated root has the exact Laplacian whatever the others have."""
        stencil, ripples, crossed = self._hierarchy.needs.stencil, [], []
        for grid in self._hierarchy.grids[self._hierarchy.base :]:
            weights = stencil.weights if stencil and (grid.level or self._domain.periodic) else None
            ripples.append(own_gravity.ripple(tuple(grid.spacing), weights))
            crossed.append(own_gravity.across_levels(tuple(grid.spacing), weights))
        return np.array(ripples), np.array(crossed)

    def _spare(self, species: Species, target: np.ndarray, factor: float) -> None:
        """Take each heavy particle's own gravity out of the forces, or the potentials, in `target`."""
        if species.largest_mass > (lightest := _HEAVY * species.total_mass):
            arguments = species.values, lightest, target, factor * self._around.gravity.coefficient
            threads.run(
                own_gravity.spare, WORK * len(species.ids), self._chart, *self._own_gravity, *arguments
            )

    def kick(self, species: Species, time: float, target: np.ndarray, factor: float) -> None:
        """target −= factor·∇(V + Φ) at each particle."""
        table = self._hold_potential(time, True).sharp
        threads.run(shapes.feel, WORK * len(species.ids), self._chart, table, species.values, target, -factor)
        self._spare(species, target, factor)
        if len(away := self._off_mesh(species)):
            far = self._far(time, True)
            target[:, away] -= factor * beyond.gradient(far, species.position[:, away], self._domain)

    def potential(self, species: Species, time: float, with_gravity: bool = True) -> np.ndarray:
        """V + Φ, or Φ alone, at each particle."""
        table, found = self._hold_potential(time, with_gravity).sharp, np.zeros((1, len(species.ids)))
        threads.run(shapes.feel, WORK * len(species.ids), self._chart, table, species.values, found, 1.0)
        if with_gravity:
            self._spare(species, found, -1.0)
        if len(away := self._off_mesh(species)):
            found[0, away] = self._far(time, with_gravity)(*species.position[:, away])
        return found[0]

    def extremes(self, species: Species, time: float) -> np.ndarray:
        """This rank's largest |p|/h, |∇U|/h and |∇∇U|. The last two are of a sample that the ids choose."""
        table = self._hold_potential(time, True).sharp
        skipped = (1 << (species.count // _SAMPLE).bit_length()) - 1
        arguments = self._chart, table, species.values, species.ids, skipped
        found = np.sqrt(np.max(threads.run(shapes.extremes, 2 * len(species.ids), *arguments), axis=0))
        if len(away := self._off_mesh(species)):
            escapers = species.position[:, away], species.momentum[:, away]
            found[:2] = np.maximum(found[:2], beyond.extremes(self._far(time, True), *escapers, self._domain))
        # A heavy particle's well is as sharp as the mesh allows, and stirs the shortest waves.
        return found * [1, 1, 4 if species.largest_mass > _HEAVY * species.total_mass else 1]
