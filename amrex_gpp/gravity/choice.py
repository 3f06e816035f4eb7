"""The rule behind `poisson.solver = auto`."""

from __future__ import annotations

import numpy as np

from amrex_gpp.gravity.mlmg import mlmg_layout
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.grid import Grid

# Costs per point, in units of one multiply-add of a matrix product.
_DIRECT_FIXED, _MLMG = 250, 4000
# What is left of the direct solver's work when it may skip solves.
_LAZY_SHARE = 1 / 3


def mlmg_is_cheaper(grids: list[Grid], ranks: int, lazy: bool = False) -> bool:
    """Compare the solvers' expected work on the busiest rank, summed over the refined levels.

    The direct solver pays for whole bounding boxes but spreads each over the ranks. MLMG pays only for the
    level's points but, in a serial AMReX, keeps a cluster on one rank.
    """
    direct = sum(bx.volumes(g.hulls) @ (_DIRECT_FIXED + 2 * bx.sizes(g.hulls).sum(axis=1)) for g in grids)
    direct *= (_LAZY_SHARE if lazy else 1) / ranks
    if direct <= _MLMG * sum(grid.layout.points for grid in grids) / ranks:
        return False
    layouts = [mlmg_layout(grid, ranks) for grid in grids]
    return bool(
        _MLMG * sum(np.bincount(each.owners, bx.volumes(each.boxes)).max() for each in layouts) < direct
    )
