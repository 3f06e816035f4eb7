"""The potential beyond the walls of an isolated box, where particles are still followed."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from amrex_gpp.matter.particles.windows import LevelWindows
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.domain import Domain

# A potential at any points x, y and z.
Far = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]

# The mesh's potential fades into the far one over the first number of cells beyond a wall. Particles feel it
# through the windows up to the second, and directly from there on.
_FADE, ON_MESH = 4, 6
_SLOPE_SPACING = 1e-3  # in cells


def extend(windows: LevelWindows, far: Far) -> None:
    """Fill the root's window beyond the walls with U_far + (U − U_far)_wall cos²(πd/2 fade)."""
    grid = windows.grid
    for array, own in zip(windows.raw.arrays, windows.layout.local_boxes, strict=True):
        known = np.concatenate([np.maximum(own[:3], 0), np.minimum(own[3:], grid.shape)])
        for axis in range(3):
            for first, end, wall in ((own[axis], 1, 0), (grid.shape[axis] - 1, own[axis + 3], -1)):
                if end - first > 1:
                    slab = known.copy()
                    slab[axis], slab[axis + 3] = first, end
                    values = np.moveaxis(array[bx.window(slab, own)][0].T, axis, -1)
                    wanted = np.moveaxis(far(*np.ix_(*grid.coordinates(slab))), axis, -1)
                    distance = np.arange(end - first)[:: 1 if wall else -1]
                    fade = np.cos(0.5 * np.pi * np.minimum(distance / _FADE, 1)) ** 2
                    at_wall = 0 if wall else -1
                    values[...] = wanted + (values - wanted)[..., at_wall, None] * fade
            known[axis], known[axis + 3] = own[axis], own[axis + 3]


def gradient(far: Far, position: np.ndarray, domain: Domain) -> np.ndarray:
    """By centred differences, at points [axis, point]."""
    step = _SLOPE_SPACING * float(domain.spacing(0).min())
    moves = step * np.eye(3)[:, :, None]
    ahead, behind = far(*(position[:, None] + moves)), far(*(position[:, None] - moves))
    return (ahead - behind) / (2 * step)


def extremes(far: Far, position: np.ndarray, momentum: np.ndarray, domain: Domain) -> tuple[float, float]:
    """The largest |p|/h and |∇U|/h of particles that are off the mesh, so that none steps over the box.

    Their h is the root's where the mesh ends, and grows with the distance from the walls to the box's size.
    """
    spacing = domain.spacing(0)[:, None]
    cells_outside = (np.abs(position - domain.center[:, None]) - domain.extent[:, None] / 2) / spacing
    cell = spacing * np.minimum(cells_outside.max(axis=0) / ON_MESH, min(domain.n_cell))
    speed, pull = (
        np.linalg.norm(each / cell, axis=0) for each in (momentum, gradient(far, position, domain))
    )
    return speed.max(), pull.max()
