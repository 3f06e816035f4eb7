"""A level in small pieces, so that output needs little memory."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.layout import Layout
from amrex_gpp.mesh.prolong import fill_patches
from amrex_gpp.mesh.walls import cubic, far_field
from amrex_gpp.state import RunState

_TILE_EDGE = 32
_POINTS_PER_ROUND = 2**16


def rounds(layout: Layout) -> Iterator[tuple[Layout, np.ndarray]]:
    """Tiles, a few for each rank at a time, and the box that each local tile is from.

    A tile has its box's whole length in x, and starts an even number of points into it.
    """
    tiles, sources, turns = [], [], []
    done = dict.fromkeys(layout.owners.tolist(), 0)
    for source, (box, owner) in enumerate(zip(layout.boxes.tolist(), layout.owners.tolist(), strict=True)):
        for tile in bx.chop(np.array([0, *box[1:3], 1, *box[4:]]), _TILE_EDGE, 2):
            tile[0], tile[3] = box[0], box[3]
            tiles.append(tile)
            sources.append(source)
            turns.append(done[owner] // _POINTS_PER_ROUND)
            done[owner] += min(int(np.prod(tile[3:] - tile[:3])), _POINTS_PER_ROUND)
    all_tiles, box_of_tile, turn_of_tile = bx.as_boxes(tiles), np.array(sources), np.array(turns)
    for turn in np.unique(turn_of_tile):
        now = turn_of_tile == turn
        batch = Layout(all_tiles[now], layout.owners[box_of_tile[now]], layout.period)
        yield batch, box_of_tile[now][batch.local]


def psi_wraps(state: RunState) -> bool:
    """Whether matter passes from each face to the opposite one, as it does where no layer absorbs it."""
    return state.domain.periodic or state.settings["absorber.width"] == 0


def psi_on(state: RunState, level: int, layout: Layout, wrap: bool = False) -> list[np.ndarray]:
    """Ψ as [2·field + (0 real, 1 imaginary), z, y, x] on each local box. Collective."""
    fields, beyond = state.waves.psi, None if wrap or psi_wraps(state) else cubic
    return fill_patches(fields, level, layout, state.hierarchy.needs.prolongation_order, beyond).arrays


def potential_on(state: RunState, level: int, layout: Layout) -> list[np.ndarray]:
    """V as [0, z, y, x] on each local box. Collective."""
    fields = state.gravity.potential
    beyond = None if state.domain.periodic else far_field
    return fill_patches(fields, level, layout, state.hierarchy.needs.prolongation_order, beyond).arrays
