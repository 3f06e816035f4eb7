"""The pull of all that is in an isolated box, seen from outside it."""

from __future__ import annotations

import numpy as np

from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.parallel.ranks import world

# Within this many cells of the centre of mass, which may be near a wall, the potential is level.
_CORE = 4.0


class Monopole:
    """Collective. The mass and its centre are rounded, so that a restart finds the same bits."""

    def __init__(self, grid: Grid, density: BoxData) -> None:
        moments, domain = np.zeros(4), grid.domain
        for (array,), box in zip(density.arrays, grid.layout.local_boxes, strict=True):
            along_x, rows = array.sum(axis=(0, 1)), array.sum(axis=2)
            sums = along_x, rows.sum(axis=0), rows.sum(axis=1)
            moments += [along_x.sum(), *(each @ np.arange(box[d], box[d + 3]) for d, each in enumerate(sums))]
        total, *first = world().sum(moments)
        fraction, exponent = np.frexp(total * grid.cell_volume)
        self._mass = float(np.ldexp(float(np.float32(fraction)), exponent))
        place = np.clip(np.divide(first, total), 0, grid.shape) if total else grid.shape / 2
        self._center = domain.lo + grid.spacing * np.rint(place * 2**16) / 2**16
        self._core = _CORE * float(grid.spacing.max())

    def potential(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        """−M/4πr"""
        squared = (x - self._center[0]) ** 2 + (y - self._center[1]) ** 2 + (z - self._center[2]) ** 2
        return -self._mass / (4 * np.pi * np.sqrt(np.maximum(squared, self._core**2)))
