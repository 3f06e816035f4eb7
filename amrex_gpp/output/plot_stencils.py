"""A plotfile's variables on cells, from values on vertices. Arrays are indexed [..., z, y, x]."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from amrex_gpp.mesh.lagrange import lagrange_weights
from amrex_gpp.physics.madelung import Flow, Variable

# A vertex keeps at least 5 % of its mass for the cell on each side, so that logarithms exist.
_LARGEST_TILT = 0.45


@functools.cache
def _weights(nodes: int, at: float, derivative: int) -> list[float]:
    return [float(each.deriv(derivative)(0.0)) for each in lagrange_weights(nodes, Polynomial([at, 1]))]


@functools.lru_cache(maxsize=64)
def lagrange_matrix(points: int, first: float, count: int, nodes: int, derivative: int = 0) -> np.ndarray:
    """From f(0) … f(points − 1) to a derivative of f at first, first + 1, …, `count` places in all.

    Each row is the polynomial through the nearest `nodes` points, so it is one-sided near the ends.
    """
    matrix = np.zeros((count, points))
    for row in range(count):
        at = first + row
        start = min(max(round(at - (nodes - 1) / 2), 0), points - nodes)
        matrix[row, start : start + nodes] = _weights(nodes, at - start, derivative)
    return matrix


def along(matrix: np.ndarray, values: np.ndarray, axis: int) -> np.ndarray:
    """The matrix applied along x, y or z (axis 0, 1 or 2)."""
    *outer, nz, ny, nx = values.shape
    if axis == 0:
        return (values.reshape(-1, nx) @ matrix.T).reshape(*outer, nz, ny, -1)
    if axis == 1:
        return matrix @ values
    return (matrix @ values.reshape(*outer, nz, -1)).reshape(*outer, -1, ny, nx)


@functools.lru_cache(maxsize=64)
def _tilt_matrix(cells: int, order: int) -> np.ndarray:
    """T_i = Σ_j c_j (f_{i+j} − f_{i−j}) at the cells' vertices, where c_j = a_0 + … + a_{j−1} − ½ and
    Σ_j a_j (f_{−j} + f_{1+j}) is the integral of the interpolating polynomial from 0 to 1."""
    reach = order // 2
    integrals = [each.integ()(1.0) for each in lagrange_weights(order, Polynomial([reach - 1, 1]))[reach:]]
    c = np.cumsum(integrals)[:-1] - 0.5
    matrix = np.zeros((cells + 1, cells + order - 1))
    for vertex in range(cells + 1):
        matrix[vertex, vertex : vertex + order - 1] = [*-c[::-1], 0.0, *c]
    return matrix


def _gain(row: np.ndarray, first: int, angles: np.ndarray) -> np.ndarray:
    return np.exp(1j * np.outer(angles, first + np.arange(len(row)))) @ row


def centring_gain(angles: np.ndarray, order: int) -> np.ndarray:
    """The factor on a mode exp(iθj) of the vertices when it is interpolated to j + ½."""
    return _gain(np.array(_weights(order, (order - 1) / 2, 0)), 1 - order // 2, angles)


def averaging_gain(angles: np.ndarray, order: int) -> np.ndarray:
    """The same for `cell_averages`, where its limit does not act. It falls below sinc(θ/2), to 0 at θ = π."""
    turn = np.exp(1j * angles)
    return (1 + turn) / 2 + (1 - turn) * _gain(_tilt_matrix(0, order)[0], 1 - order // 2, angles)


def cell_averages(density: np.ndarray, order: int) -> np.ndarray:
    """Along each axis, ⟨ρ⟩ = (½ρ_i + T_i) + (½ρ_{i+1} − T_{i+1}), with T ≈ hρ′/12 to the given order.

    Each vertex thus shares its mass between its two cells, and the sum is kept exactly. Limiting |T| keeps
    both shares positive; it acts only where hρ′/ρ > 5. `density` has order/2 − 1 spare vertices all round.
    """
    spare = order // 2 - 1
    for axis in (2, 1, 0):
        tilt = along(_tilt_matrix(density.shape[-1 - axis] - order + 1, order), density, axis)
        tilt = np.moveaxis(tilt, -1 - axis, 0)
        vertices = np.moveaxis(density, -1 - axis, 0)[spare : -spare or None]
        limit = _LARGEST_TILT * vertices
        np.minimum(tilt, limit, out=tilt)
        np.maximum(tilt, -limit, out=tilt)
        averages = 0.5 * (vertices[:-1] + vertices[1:]) + tilt[:-1] - tilt[1:]
        density = np.moveaxis(averages, 0, -1 - axis)
    return density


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
