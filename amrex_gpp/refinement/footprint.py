"""The bytes that each level takes on this rank, counted from its boxes before it is allocated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from amrex_gpp.gravity.choice import mlmg_is_cheaper
from amrex_gpp.gravity.mlmg import mlmg_layout
from amrex_gpp.inputs import Settings
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.layout import Layout, process_grid
from amrex_gpp.mesh.needs import Needs
from amrex_gpp.mesh.teams import cuts_for
from amrex_gpp.parallel.ranks import world
from amrex_gpp.parallel.shared_memory import shared_memory
from amrex_gpp.stepping.system import other_matter

# Measured: the values that AMReX's multigrid keeps for each node, and the bytes of a box's tables and plans.
_MULTIGRID_VALUES = 5
_BYTES_PER_BOX = 4000
# Measured: the values that heFFTe holds for each point of a real field. A complex one takes three times that.
_HEFFTE_VALUES = 3.5
# The parent cells that a typical drift reads beyond a level.
_DRIFT_REACH = 16
# The cells by which the particles' windows are taken to pass a rank's share of a level.
_WINDOW_MARGIN = 6
# The temporary arrays for each point of a plotfile's tile and each field, without and with derived variables.
_PLOT_VALUES, _TILE_AREA = (20, 80), 32**2
# The temporary arrays of a criterion for each point of a box, by component of Ψ. A plug-in counts as `field`.
_CRITERION_VALUES = {"truncation": 0.2, "potential": 0.2, "box": 0.2, "field": 2.5, "phase": 4.5}


@dataclass(frozen=True)
class Footprint:
    """`built` is allocated with the level and `stepping` by its first step.

    `scratch` is the most that any one task takes for a moment, and `messages` the buffer that levels share.
    """

    built: float
    stepping: float
    scratch: float
    messages: float


def total(levels: Sequence[Footprint]) -> float:
    """The peak of a run on these levels."""
    lasting = sum(each.built + each.stepping for each in levels)
    return lasting + max(each.scratch for each in levels) + max(each.messages for each in levels)


def _points(layout: Layout, ghost: int = 0) -> float:
    return float(bx.sizes(bx.grow(layout.local_boxes, ghost)).prod(axis=1, dtype=float).sum())


def _largest(layout: Layout) -> float:
    return float(bx.sizes(layout.local_boxes).prod(axis=1, dtype=float).max(initial=0))


class Footprints:
    def __init__(self, settings: Settings, needs: Needs) -> None:
        self._settings, self._domain, self._needs = settings, Domain.from_settings(settings), needs
        others = [kind for kind, _ in other_matter(settings)]
        forces = settings.members("external") + settings.members("forces")
        # Particles' two windows, a child's mask or its parent's links, and their own density.
        self._windows = (2 + 2 * needs.refined) * bool(settings.members("particles"))
        self._components = 2 * len(settings["gpp.fields"])
        self._gravity = bool(settings.coefficients.poisson_coefficient)
        self._external = bool(forces) or any(kind.has_potential for kind in others)
        in_step = not all(kind.subcycles for kind in others) or set(settings["gpp.subcycle"] or [2]) == {1}
        # A subcycled level keeps its parent's values at each stage, and their blend.
        self._later_stages = 0 if in_step or not needs.stencil else 5
        kinds = [str(member.kind) for member in settings.members("amr.refine")] or ["truncation"]
        self._criterion = max(_CRITERION_VALUES.get(kind, _CRITERION_VALUES["field"]) for kind in kinds)
        # An external potential is evaluated on a whole box at once.
        self._evaluating = 3 * bool(forces)
        self._plotting, self._lazy = 0, bool(settings["poisson.direct_rtol"])
        if any(settings[f"amr.plot_{end}"] for end in ("int", "per", "redshifts")):
            self._plotting = _PLOT_VALUES[bool(settings["amr.derive_plot_vars"])] * len(
                settings["gpp.fields"]
            )
        # A splitting holds a copy of Ψ while it measures the error of an automatic step.
        self._doubled = 0 if settings["gpp.fixed_dt"] or settings["gpp.cfl"] else self._components
        # On one machine the transposes need no copies and no messages, but one array that all levels share.
        self._shared = bool(world().comm) and not shared_memory().machines.any()
        self._heffte = _HEFFTE_VALUES * (settings["fft.engine"] == "heffte")
        self.root = self._root()

    def _root(self) -> Footprint:
        """From the sizes alone, since an absurd root has too many boxes to list."""
        ranks, components, needs = world().size, self._components, self._needs
        along_z, along_y = process_grid(ranks, self._domain.n_cell)
        share = np.ceil(np.array(self._domain.n_cell, dtype=float) / [1, along_y, along_z])
        pieces = np.ceil(share / self._settings["amr.max_grid_size"][0])
        points, psi = share.prod(), components * (share + 2 * needs.ghost * pieces).prod()
        # A transform copies a root that is in several boxes, and each transpose has a target.
        transposes = (ranks > 1) + (along_y > 1)
        targets = transposes * (not self._shared)
        copies, buffers = int(pieces.prod() > 1) + targets, 1 if self._shared else 2
        built, sent = psi + points + self._windows * (share + 2 * _WINDOW_MARGIN).prod(), 0.0
        if self._gravity and self._domain.periodic:
            built, sent = built + (copies + self._heffte) * points, buffers * points * (ranks > 1)
        elif self._gravity:
            # The padded density and Green's function have 8 times the points.
            built, sent = (
                built + 8 * (2 + targets + self._heffte) * points,
                8 * points * (ranks > 1),
            )
        # With a stencil, only a nearly uniform Ψ is ever transformed.
        if not needs.stencil or self._domain.periodic:
            built += (components * copies + 3 * self._heffte) * points
            sent = max(sent, buffers * components * points * (ranks > 1))
        stepping = needs.registers * psi + points * self._external
        if not needs.stencil:
            # Criteria read what the level fails to carry.
            stepping, built = stepping + self._doubled * points, built + points * needs.refined
        scratch = self._plotting * min(points, _TILE_AREA * share[0] / pieces[0])
        scratch = max(scratch, self._evaluating * points / pieces.prod())
        if self._settings["amr.max_level"]:
            scratch = max(scratch, self._tagging(0, (share + 2 * pieces).prod(), points / pieces.prod()))
        return Footprint(8 * built + _BYTES_PER_BOX * pieces.prod(), 8 * stepping, 8 * scratch, 8 * sent)

    def _tagging(self, level: int, grown_points: float, largest_box: float) -> float:
        if level == self._settings["amr.max_level"]:
            return 0.0
        return grown_points * (1.2 if level else 1) + self._criterion * self._components * largest_box

    def refined(self, boxes: Sequence[np.ndarray]) -> list[Footprint]:
        """Of the levels above the root, with these boxes."""
        grids = [
            Grid.refined(self._domain, number, each, self._needs) for number, each in enumerate(boxes, 1)
        ]
        solver, lazy = self._settings["poisson.solver"], self._lazy
        mlmg = solver == "mlmg" or (solver == "auto" and mlmg_is_cheaper(grids, world().size, lazy))
        parents = [self._domain.shape(0).prod() / world().size, *(_points(grid.layout) for grid in grids)]
        return [self._level(grid, parent, mlmg) for grid, parent in zip(grids, parents, strict=False)]

    def _layouts(self, grid: Grid, unit: int) -> list[Layout]:
        """Of the copies of a level that a transform needs."""
        cuts = cuts_for(grid.hulls, grid.shape, world().size, unit)
        return [cut.layout for cut in cuts[: 1 if self._shared else None]]

    def _for_transforms(self, grid: Grid) -> float:
        """What the exact Laplacian adds to a level: its pencils, and its parent's values around them."""
        own, *later = self._layouts(grid, grid.unit)
        fields, copies = self._components + self._gravity, later + [own] * (not own.same_as(grid.layout))
        values = fields * sum(map(_points, copies)) + _points(grid.layout)
        if grid.covers_domain:
            values += (3 + self._gravity) * self._heffte * _points(own)
        else:
            values += self._components * _points(own.coarsened(0, _DRIFT_REACH))
            values += fields * _points(own.coarsened(0, self._needs.nesting))
        return values

    def _level(self, grid: Grid, parent_points: float, mlmg: bool) -> Footprint:
        layout, components, needs = grid.layout, self._components, self._needs
        points, margin = _points(layout), needs.prolongation_order // 2
        psi = components * _points(layout, needs.ghost)
        beneath = components * _points(layout.coarsened(needs.ghost, margin))
        restriction = _points(layout.coarsened(0, 2 * margin - 2))
        built = psi + points + beneath + restriction + _points(layout.coarsened(0, margin))
        built += self._windows * _points(layout, _WINDOW_MARGIN)
        # The parent's weights in integrals belong to its child.
        stepping = (
            needs.registers * psi + self._later_stages * beneath + points * self._external + parent_points
        )
        scratch = max(self._tagging(grid.level, _points(layout, 1), _largest(layout)), beneath, points / 2)
        longest = int(bx.sizes(layout.boxes)[:, 0].max())
        scratch = max(scratch, points / 8 + self._plotting * min(points, _TILE_AREA * longest))
        scratch = max(scratch, self._evaluating * _largest(layout))
        sent = 2 * beneath
        if not needs.stencil:
            built, stepping = built + self._for_transforms(grid), stepping + self._doubled * points
            sent = sent + components * points if self._shared else max(sent, 2 * components * points)
        if self._gravity and needs.stencil:
            reach = needs.stencil.reach
            if mlmg and not grid.covers_domain:
                own = mlmg_layout(grid, world().size)
                built += _points(own, reach) + 4 * _points(own) + (2 + _MULTIGRID_VALUES) * _points(own, 1)
            else:
                own, *later = self._layouts(grid, 1)
                built += max(map(_largest, (own, *later))) + sum(map(_points, later))
            patches = _points(own.coarsened(reach, margin))
            built += _points(own, reach) + _points(own) + patches * (1 + self._lazy)
            stepping += max(0, self._later_stages - 1) * patches
            sent = max(sent, _points(own) + points)
        built = 8 * built + 2 * _BYTES_PER_BOX * len(layout.local)
        return Footprint(built, 8 * stepping, 8 * scratch, 8 * sent * (world().size > 1))
