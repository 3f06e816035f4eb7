"""A plotfile's variables on the cells of one tile."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from amrex_gpp.mesh.grid import Grid
from amrex_gpp.output.plot_madelung import Flow, Variable
from amrex_gpp.output.plot_stencils import along, cell_averages, lagrange_matrix


class Cells:
    """Densities are averages over the cell, and everything else is at its centre.

    `psi` and `potential` are on the tile's vertices and order/2 − 1 more all round.
    """

    def __init__(
        self,
        grid: Grid,
        tile: np.ndarray,
        psi: np.ndarray,
        potential: np.ndarray,
        order: int,
        metadata: Mapping[str, Any],
    ) -> None:
        self._grid, self._tile, self._order, self._metadata = grid, tile.tolist(), order, metadata
        self._vertex_psi, self._vertex_potential = psi, potential

    def __getitem__(self, variable: Variable) -> np.ndarray:
        quantity, field = variable
        if quantity == "density":
            return self._densities.sum(axis=0) if field is None else self._densities[field]
        if quantity == "potential":
            return self._potential
        if quantity in ("psi_real", "psi_imag") and field is not None:
            return self._psi[2 * field + (quantity == "psi_imag")]
        return self._flow[variable]

    def _at_centres(
        self, values: np.ndarray, derivatives: tuple[int, ...] = (0, 0, 0), wraps: bool = True
    ) -> np.ndarray:
        spare = self._order // 2 - 1
        for axis in (2, 1, 0):
            cells, first = self._tile[axis + 3] - self._tile[axis], self._tile[axis] - spare
            points = cells + self._order - 1
            inside = range(max(0, -first), min(points, int(self._grid.shape[axis]) - first))
            matrix = lagrange_matrix(
                points, spare + 0.5, cells, self._order, derivatives[axis], None if wraps else inside
            )
            values = along(matrix / self._grid.spacing[axis] ** derivatives[axis], values, axis)
        return values

    @functools.cached_property
    def _densities(self) -> np.ndarray:
        return cell_averages(self._vertex_psi[::2] ** 2 + self._vertex_psi[1::2] ** 2, self._order)

    @functools.cached_property
    def _psi(self) -> np.ndarray:
        return self._at_centres(self._vertex_psi)

    @functools.cached_property
    def _potential(self) -> np.ndarray:
        # In an isolated box Ψ still wraps, behind the absorbing layer, but V does not.
        centred = self._at_centres(self._vertex_potential, wraps=self._grid.domain.periodic)
        return centred / self._metadata["speed_unit"] ** 2

    def _derivative(self, axis: int, order: int) -> np.ndarray:
        return _complex(self._at_centres(self._vertex_psi, tuple(order * (d == axis) for d in range(3))))

    @functools.cached_property
    def _flow(self) -> Flow:
        spacing = float(self._grid.spacing.min())
        return Flow(_complex(self._psi), self._derivative, lambda: self._potential, spacing, self._metadata)

    def release(self) -> None:
        """Free the arrays now: the flow refers back to this object, and the garbage collector comes late."""
        vars(self).clear()


def _complex(parts: np.ndarray) -> np.ndarray:
    return parts[::2] + 1j * parts[1::2]
