"""Putting the initial state on the mesh, and finding the mesh for it."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from amrex_gpp.evolve.level import Level
from amrex_gpp.evolve.solver import Solver
from amrex_gpp.initial.objects import Feature, InitialObject
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.parallel import world

_SLAB_POINTS = 1 << 16


def populate(solver: Solver, objects: Sequence[InitialObject]) -> None:
    """Fill the levels and regrid, until the criteria leave the mesh as it is.

    The first mesh comes from the objects' sizes, because the root's points may miss an object altogether.
    """
    hierarchy, refinement = solver.hierarchy, solver.refinement
    features = [feature for each in objects for feature in each.features]
    seeds = [_seed_blocks(solver, features, level) for level in range(refinement.rules.max_level)]
    hierarchy.remesh(refinement.boxes_from_blocks(seeds))
    for attempts_left in reversed(range(refinement.rules.max_level + 3)):
        _fill(solver, objects)
        solver.synchronize()
        if not (attempts_left and hierarchy.remesh(refinement.boxes(solver.time, solver.peak_density))):
            break


def _seed_blocks(solver: Solver, features: Sequence[Feature], level: int) -> np.ndarray:
    """The blocks around the features that are smaller than this level's cells."""
    domain, spacing = solver.domain, solver.domain.spacing(level)
    block = spacing * solver.refinement.rules.block(level)
    blocks = []
    for feature in features:
        if feature.scale < spacing.max():
            middle, reach = np.subtract(feature.center, domain.lo), feature.radius + spacing
            blocks.append([*np.floor((middle - reach) / block), *np.ceil((middle + reach) / block)])
    return bx.as_boxes(blocks)


def _fill(solver: Solver, objects: Sequence[InitialObject]) -> None:
    levels = solver.hierarchy.levels
    for level in levels:
        level.psi.fill(0.0)
    if on_root := [each for each in objects if each.root_only]:
        _add(levels[0], on_root)
        for parent, level in pairwise(levels):
            solver.hierarchy.prolong(parent, level)
    for level in levels:
        _add(level, [each for each in objects if not each.root_only])


def _add(level: Level, objects: Sequence[InitialObject]) -> None:
    with world().together():
        for each in objects:
            for array, box in zip(level.psi.arrays, level.grid.layout.local_boxes, strict=True):
                x, y, z = level.grid.coordinates(box)
                planes = max(1, _SLAB_POINTS // (len(x) * len(y)))
                for start in range(0, len(z), planes):
                    values = each.values(x, y, z[start : start + planes]).T
                    array[2 * each.field, start : start + planes] += values.real
                    array[2 * each.field + 1, start : start + planes] += values.imag
