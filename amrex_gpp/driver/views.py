"""What a user's code sees of the mesh. A regrid replaces the levels, so take these anew after each step."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from amrex_gpp.mesh import runtime
from amrex_gpp.mesh.data import LevelData
from amrex_gpp.mesh.grid import Grid


@dataclass(frozen=True, eq=False)
class BoxView:
    """One of this rank's boxes, without ghosts. The arrays are the MultiFabs' own memory.

    `psi` is indexed [x, y, z, component], and field f has its real and imaginary parts in components 2f and
    2f + 1. `potential` is indexed [x, y, z] and read-only. `x`, `y` and `z` broadcast against it.
    """

    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    psi: np.ndarray
    potential: np.ndarray


@dataclass(frozen=True, eq=False)
class LevelView:
    """pyAMReX's objects for one level. The value in a cell belongs to that cell's low vertex."""

    psi: Any
    potential: Any
    box_array: Any
    geometry: Any
    boxes: tuple[BoxView, ...]


def view_of(grid: Grid, psi: LevelData, potential: LevelData) -> LevelView:
    boxes = []
    for box, parts, well in zip(grid.layout.local_boxes, psi.arrays, potential.arrays, strict=True):
        x, y, z = np.ix_(*grid.coordinates(box))
        boxes.append(BoxView(x, y, z, parts.T, well[0].T))
        boxes[-1].potential.flags.writeable = False
    geometry = runtime.geometry(grid.shape, grid.domain.lo, grid.domain.hi, grid.domain.periodic)
    return LevelView(psi.multifab, potential.multifab, grid.layout.box_array, geometry, tuple(boxes))
