"""Putting the initial state on the mesh, and finding the mesh for it."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from weakref import WeakSet

import numpy as np

from amrex_gpp.evolve.level import Level
from amrex_gpp.evolve.solver import Solver
from amrex_gpp.initial.contract import OnProgress
from amrex_gpp.initial.mean_density import check_mean_density
from amrex_gpp.initial.mesh_flow import check_flow, check_hidden_flow, check_stored_flow
from amrex_gpp.initial.objects import Feature, InitialObject
from amrex_gpp.initial.seams import check_seams
from amrex_gpp.initial.windows import windows
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.parallel import world


def populate(solver: Solver, objects: Sequence[InitialObject], progress: OnProgress) -> None:
    """Fill the levels and regrid, until the criteria leave the mesh as it is. Then check what it holds.

    The first mesh comes from the objects' sizes, because the root's points may miss an object altogether.
    """
    hierarchy, refinement = solver.hierarchy, solver.refinement
    features = [feature for each in objects for feature in each.features]
    seeds = [_seed_blocks(solver, features, level) for level in range(refinement.rules.max_level)]
    hierarchy.remesh(refinement.boxes_from_blocks(seeds))
    on_root, anywhere = ([each for each in objects if bool(each.root_only) is kind] for kind in (True, False))
    filled: WeakSet[Level] = WeakSet()
    stored_flow: dict[int, str] | None = None
    for attempts_left in reversed(range(refinement.rules.max_level + 3)):
        # A stored state is prolonged before the others are added, so with one every level starts again.
        stale = [level for level in hierarchy.levels if on_root or level not in filled]
        for level in stale:
            level.psi.fill(0.0)
        if on_root:
            _add(stale[0], on_root, progress)
            if stored_flow is None:
                stored_flow = check_stored_flow(solver, on_root)
            for parent, level in pairwise(stale):
                hierarchy.prolong(parent, level)
        for level in stale:
            _add(level, anywhere, progress)
        filled.update(stale)
        stale.clear()
        solver.synchronize()
        if not (attempts_left and hierarchy.remesh(refinement.boxes(solver.time, solver.peak_density))):
            break
    # A field gets one warning about its flow, and the later ones here are the more specific.
    flows = check_flow(solver, objects) if anywhere else {}
    flows |= check_hidden_flow(solver, objects) | (stored_flow or {})
    solver.warnings += [*flows.values(), *check_seams(solver, objects), *check_mean_density(solver, objects)]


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


def _add(level: Level, objects: Sequence[InitialObject], progress: OnProgress) -> None:
    grid = level.grid
    with world().together():
        for index, local, box in windows(grid, objects):
            progress(f"filling level {grid.level}", index, len(objects))
            each, corner = objects[index], grid.layout.local_boxes[local]
            window = (slice(box[d] - corner[d], box[d + 3] - corner[d]) for d in (2, 1, 0))
            real, imaginary = level.psi.arrays[local][2 * each.field : 2 * each.field + 2, *window]
            values = each.values(*grid.coordinates(box)).T
            real += values.real
            imaginary += values.imag
