"""A plotfile's variables on the cells of one tile."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from amrex_gpp.output.plot_stencils import along, cell_averages, lagrange_matrix
from amrex_gpp.physics.madelung import Flow, Variable


class Cells:
    """Densities are averages over the cell, and everything else is at its centre.

    The arrays are on the tile's vertices and order/2 − 1 more all round. Densities are of `periodic_psi`.
    """

    def __init__(
        self,
        psi: np.ndarray,
        periodic_psi: np.ndarray,
        potential: np.ndarray,
        spacing: np.ndarray,
        order: int,
        metadata: Mapping[str, Any],
    ) -> None:
        self._spacing, self._order, self._metadata = spacing, order, metadata
        self._vertex_psi, self._periodic_psi, self._vertex_potential = psi, periodic_psi, potential[0]

    def __getitem__(self, variable: Variable) -> np.ndarray:
        quantity, field = variable
        if quantity == "density":
            return self._densities.sum(axis=0) if field is None else self._densities[field]
        if quantity == "potential":
            return self._potential
        if quantity in ("psi_real", "psi_imag") and field is not None:
            return self._psi[2 * field + (quantity == "psi_imag")]
        return self._flow[variable]

    def _at_centres(self, values: np.ndarray, derivatives: tuple[int, ...] = (0, 0, 0)) -> np.ndarray:
        order = self._order
        for axis in (2, 1, 0):
            points = values.shape[-1 - axis]
            matrix = lagrange_matrix(points, (order - 1) / 2, points - order + 1, order, derivatives[axis])
            values = along(matrix / self._spacing[axis] ** derivatives[axis], values, axis)
        return values

    @functools.cached_property
    def _densities(self) -> np.ndarray:
        return cell_averages(self._periodic_psi[::2] ** 2 + self._periodic_psi[1::2] ** 2, self._order)

    @functools.cached_property
    def _psi(self) -> np.ndarray:
        return self._at_centres(self._vertex_psi)

    @functools.cached_property
    def _potential(self) -> np.ndarray:
        return self._at_centres(self._vertex_potential) / self._metadata["speed_unit"] ** 2

    def _derivative(self, axis: int, order: int) -> np.ndarray:
        return _complex(self._at_centres(self._vertex_psi, tuple(order * (d == axis) for d in range(3))))

    @functools.cached_property
    def _flow(self) -> Flow:
        spacing = float(self._spacing.min())
        return Flow(_complex(self._psi), self._derivative, lambda: self._potential, spacing, self._metadata)

    def release(self) -> None:
        """Free the arrays now: the flow refers back to this object, and the garbage collector comes late."""
        vars(self).clear()


def _complex(parts: np.ndarray) -> np.ndarray:
    return parts[::2] + 1j * parts[1::2]
