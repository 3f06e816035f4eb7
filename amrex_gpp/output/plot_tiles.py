"""A level in small pieces, so that output needs little memory."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from amrex_gpp.evolve.solver import Solver
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.layout import Layout
from amrex_gpp.mesh.prolong import fill_patches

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


def vertex_values(solver: Solver, level: int, layout: Layout) -> list[tuple[np.ndarray, np.ndarray]]:
    """Ψ as [2·field + (0 real, 1 imaginary), z, y, x] and V as [z, y, x] on each local box. Collective."""
    levels, order = solver.hierarchy.levels, solver.scheme.prolongation_order
    psi = fill_patches([each.psi for each in levels], level, layout, order)
    potential = fill_patches([each.potential for each in levels], level, layout, order)
    return [(parts, values[0]) for parts, values in zip(psi.arrays, potential.arrays, strict=True)]
