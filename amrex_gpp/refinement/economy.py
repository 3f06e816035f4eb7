"""Where the default criterion refines more than its tags, because that takes less time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.hierarchy import Hierarchy

# A level that fills the box has no edges, and its parent is not stepped. It costs no more than a level on
# this share of the box with its parent.
_WORTH_THE_BOX = 0.4
# A level stays as it is while it holds all the tags, and they would fill this much of it.
_WORTH_KEEPING = 0.6


def economical(hierarchy: Hierarchy, tags: Sequence[np.ndarray], sides: Sequence[int]) -> list[np.ndarray]:
    """The blocks to refine on each level, from the hulls of the tagged ones. `sides` are their sizes."""
    chosen = []
    for level, (wanted, side) in enumerate(zip(tags, sides, strict=True)):
        period, volume = hierarchy.domain.shape(level) // side, bx.volumes(wanted).sum()
        present = hierarchy.grids[level + 1].hulls // (2 * side) if level < hierarchy.finest else wanted
        worth = min(bx.volumes(present).sum(), _WORTH_THE_BOX * period.prod())
        if hierarchy.domain.periodic and volume >= _WORTH_THE_BOX * period.prod():
            wanted = bx.whole(period)
        elif volume >= _WORTH_KEEPING * worth and not len(bx.uncovered(wanted, present, period)[0]):
            wanted = present
        chosen.append(wanted)
    return chosen
