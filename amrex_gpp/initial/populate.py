"""Putting the initial state on the mesh, and finding the mesh for it."""

from __future__ import annotations

from collections.abc import Sequence
from weakref import WeakSet

import numpy as np

from amrex_gpp.initial.contract import Feature, OnProgress
from amrex_gpp.initial.mean_density import check_mean_density
from amrex_gpp.initial.mesh_flow import check_flow, check_hidden_flow, check_stored_flow
from amrex_gpp.initial.objects import InitialObject
from amrex_gpp.initial.seams import check_seams
from amrex_gpp.initial.windows import windows
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.parallel.ranks import world
from amrex_gpp.state import RunState


def populate(state: RunState, objects: Sequence[InitialObject], progress: OnProgress) -> None:
    """Fill the levels and regrid, until the criteria leave the mesh as it is. Then check what it holds.

    The first mesh comes from the objects' sizes, because the root's points may miss an object altogether.
    """
    system, regridder = state.system, state.regridder
    features = [feature for each in objects for feature in each.features]
    seeds = [_seed_blocks(state, features, level) for level in range(regridder.rules.max_level)]
    system.remesh(regridder.boxes_from_blocks(seeds))
    on_root, anywhere = ([each for each in objects if bool(each.root_only) is kind] for kind in (True, False))
    wholes = {}
    for index, each in enumerate(on_root):
        if each.whole_root:
            progress("transforming the root", index, len(on_root))
            wholes[each] = each.whole_root(state.hierarchy.grids[0])
    filled: WeakSet[Grid] = WeakSet()
    stored_flow: dict[int, str] | None = None
    for attempts_left in reversed(range(regridder.rules.max_level + 3)):
        # A stored state is prolonged before the others are added, so with one every level starts again.
        stale = [grid for grid in state.hierarchy.grids if on_root or grid not in filled]
        for grid in stale:
            state.waves.psi[grid.level].fill(0.0)
        if on_root:
            _add(state, stale[0], on_root, progress, wholes)
            if stored_flow is None:
                stored_flow = check_stored_flow(state, on_root)
            for grid in stale[1:]:
                state.waves.prolong(grid.level)
        for grid in stale:
            _add(state, grid, anywhere, progress, {})
        filled.update(stale)
        state.synchronize()
        if not (attempts_left and system.remesh(regridder.boxes(state.survey))):
            break
    # A field gets one warning about its flow, and the later ones here are the more specific.
    flows = check_flow(state, objects) if anywhere else {}
    flows |= check_hidden_flow(state, objects) | (stored_flow or {})
    state.warnings += [*flows.values(), *check_seams(state, objects), *check_mean_density(state, objects)]


def _seed_blocks(state: RunState, features: Sequence[Feature], level: int) -> np.ndarray:
    """The blocks around the features that are smaller than this level's cells."""
    domain, spacing = state.domain, state.domain.spacing(level)
    block = spacing * state.regridder.rules.block(level)
    blocks = []
    for feature in features:
        if feature.scale < spacing.max():
            middle, reach = np.subtract(feature.center, domain.lo), feature.radius + spacing
            blocks.append([*np.floor((middle - reach) / block), *np.ceil((middle + reach) / block)])
    return bx.as_boxes(blocks)


def _add(
    state: RunState,
    grid: Grid,
    objects: Sequence[InitialObject],
    progress: OnProgress,
    wholes: dict[InitialObject, BoxData],
) -> None:
    psi = state.waves.psi[grid.level]
    with world().together():
        for index, local, box in windows(grid, objects):
            progress(f"filling level {grid.level}", index, len(objects))
            each, corner = objects[index], grid.layout.local_boxes[local]
            window = bx.window(box, corner)
            real, imaginary = psi.arrays[local][window][2 * each.field : 2 * each.field + 2]
            if each in wholes:
                parts = wholes[each].arrays[local][window]
                values = each.placed((parts[0] + 1j * parts[1]).T, *grid.coordinates(box)).T
            else:
                values = each.values(*grid.coordinates(box)).T
            real += values.real
            imaginary += values.imag
