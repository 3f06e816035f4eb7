"""What a user's code sees of the mesh."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from amrex_gpp.mesh import runtime
from amrex_gpp.mesh.data import LevelData
from amrex_gpp.mesh.grid import Grid


@dataclass(frozen=True, eq=False)
class BoxView:
    """One of this rank's boxes, as NumPy arrays without ghosts on the MultiFabs' own memory.

    - `x`, `y` and `z` are the coordinates of its vertices, and broadcast against `potential`.
    - `psi` is indexed `[x, y, z, component]`, with field f's real part in component 2f and its imaginary
      part in 2f + 1. After a change to it, call `Simulation.synchronize`.
    - `potential` is V, indexed `[x, y, z]`, and is read-only.
    """

    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    psi: np.ndarray
    potential: np.ndarray


@dataclass(frozen=True, eq=False)
class LevelView:
    """One level of `Simulation.levels`. A regrid replaces the levels, so take them anew after each step.

    - `psi` and `potential` are pyAMReX's MultiFabs of Ψ and V. A cell's value belongs to its low vertex.
    - `box_array` and `geometry` are its `BoxArray` and `Geometry`.
    - `boxes` holds a `BoxView` for each of this rank's boxes.
    """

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
