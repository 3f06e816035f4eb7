"""What the FFT measures of Ψ on a level that fills the box: its spectra and its exact moments."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.transform import LevelTransform, angles
from amrex_gpp.mesh.transposes import Piece
from amrex_gpp.parallel.ranks import world

_TAIL_ANGLE = 0.8 * np.pi


@dataclass(frozen=True)
class Moments:
    """Per field: ∫|∇Ψ|², ∫Im Ψ*∇Ψ and ∫r × Im Ψ*∇Ψ."""

    gradient_squared: np.ndarray
    current: np.ndarray
    circulation: np.ndarray


class Spectra:
    """For each axis, the `power` [field, k] at its `wavenumbers`, summed over the other two axes."""

    def __init__(self, grid: Grid, transform: LevelTransform, psi: BoxData) -> None:
        """Collective. Ψ's bits stay as they are."""
        self._spacing, fields = grid.spacing, psi.components // 2
        self.wavenumbers = [angles(n) / h for n, h in zip(grid.shape, grid.spacing, strict=True)]
        # The Nyquist mode has no direction.
        directed = [np.where(2 * np.arange(len(k)) == len(k), 0.0, k) for k in self.wavenumbers]
        power, arms = np.zeros((3, fields, grid.shape.max())), np.zeros((fields, 3, 3))

        def look(piece: Piece) -> None:
            coordinates = grid.coordinates(np.array(piece.box))
            position = [x - c for x, c in zip(coordinates, grid.domain.center, strict=True)]
            for field in range(fields):
                found = transform.engine.measure(
                    piece.source[2 * field : 2 * field + 2], piece.axes, directed
                )
                for axis, (along, currents) in zip(piece.axes, found, strict=True):
                    power[axis, field, : len(along)] += along
                    arms[field, axis] += _arms(currents, axis, position)

        transform.pencils.visit(transform.on_pencils(psi), look)
        self.power = [each[:, :n] for each, n in zip(world().sum(power), grid.shape, strict=True)]
        unit = grid.cell_volume / grid.shape
        squared = sum(u * p @ k**2 for u, p, k in zip(unit, self.power, self.wavenumbers, strict=True))
        arms, d = world().sum(arms) * unit[:, None], np.arange(3)
        circulation = arms[:, d - 1, d - 2] - arms[:, d - 2, d - 1]
        self.moments = Moments(np.asarray(squared), arms[:, d, d], circulation)

    def spread(self) -> tuple[float, float]:
        """The mean of k² over the mass, and the largest share of the mass near one axis's Nyquist limit."""
        mean_k2 = near_limit = 0.0
        for power, k, spacing in zip(self.power, self.wavenumbers, self._spacing, strict=True):
            share = power.sum(axis=0) / (power.sum() + np.finfo(float).tiny)
            mean_k2 += share @ k**2
            near_limit = max(near_limit, share @ (np.abs(k) * spacing > _TAIL_ANGLE))
        return mean_k2, near_limit


def _arms(currents: np.ndarray, axis: int, position: list[np.ndarray]) -> np.ndarray:
    """From each line's current along `axis`: its moments along the other two axes, and its sum at `axis`."""
    inner, outer = (other for other in range(3) if other != axis)
    arms = np.empty(3)
    arms[axis] = currents.sum()
    arms[inner], arms[outer] = currents.sum(axis=0) @ position[inner], currents.sum(axis=1) @ position[outer]
    return arms
