"""A spectral grid on [0, end] whose points gather about one place, for the stationary states."""

from __future__ import annotations

from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import legendre

_TABLE_INTERVALS = 2048


@cache
def _gauss_grid(count: int) -> tuple[np.ndarray, ...]:
    """Gauss–Legendre nodes, weights, barycentric weights, and the matrices to coefficients and to slopes."""
    nodes, weights = legendre.leggauss(count)
    basis = legendre.legvander(nodes, count - 1)
    barycentric = (-1.0) ** np.arange(count) * np.sqrt((1 - nodes**2) * weights)
    slopes = barycentric / barycentric[:, None] / (nodes[:, None] - nodes + np.eye(count))
    slopes -= np.diag(slopes.sum(axis=1))
    return nodes, weights, barycentric, np.linalg.inv(basis), slopes


@lru_cache(maxsize=3)
def _table_basis(count: int) -> np.ndarray:
    return legendre.legvander(np.linspace(-1, 1, _TABLE_INTERVALS + 1), count - 1)


class StretchedAxis:
    """r = focus + width·sinh(s), with s at the Gauss–Legendre nodes of its range."""

    def __init__(self, count: int, focus: float, width: float, end: float) -> None:
        self.end = end
        self._focus, self._width = focus, width
        first, last = np.arcsinh(np.array([-focus, end - focus]) / width)
        self._middle, self._half = (last + first) / 2, (last - first) / 2
        self._nodes, weights, self._barycentric, self._to_coefficients, self._slopes = _gauss_grid(count)
        stretched = self._middle + self._half * self._nodes
        self._jacobian = self._half * width * np.cosh(stretched)
        self.points = focus + width * np.sinh(stretched)
        self.weights = weights * self._jacobian

    @property
    def derivative(self) -> np.ndarray:
        return self._slopes / self._jacobian[:, None]

    def _unit(self, r: np.ndarray) -> np.ndarray:
        stretched = np.arcsinh((np.minimum(r, self.end) - self._focus) / self._width)
        return (stretched - self._middle) / self._half

    def interpolation(self, r: np.ndarray) -> np.ndarray:
        """The matrix from values at the points to values at r, which is held at the axis' end beyond it."""
        distance = self._unit(r)[..., None] - self._nodes
        terms = self._barycentric / np.where(distance == 0, 1e-200, distance)
        return terms / terms.sum(axis=-1, keepdims=True)

    def tabulate(self, values: np.ndarray) -> np.ndarray:
        """The table that `look_up` reads, from values at the points along the first axis."""
        return _table_basis(len(self.points)) @ (self._to_coefficients @ values)

    def look_up(self, table: np.ndarray, r: np.ndarray) -> np.ndarray:
        """Four-point interpolation in a table; the result has r's axes and then the table's further ones."""
        from amrex_gpp.initial.table_kernel import interpolate

        places = np.ravel((self._unit(r) + 1) * (_TABLE_INTERVALS / 2))
        rows = np.ascontiguousarray(table).reshape(len(table), -1)
        result = np.empty((len(places), rows.shape[1]))
        interpolate(rows, places, result)
        return result.reshape(np.shape(r) + table.shape[1:])
