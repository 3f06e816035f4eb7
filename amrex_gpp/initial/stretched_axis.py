"""A spectral grid on [0, end] whose points gather about one place, for the stationary states."""

from __future__ import annotations

from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import legendre

_TABLE_INTERVALS = 2048


@cache
def _gauss_grid(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Gauss–Legendre nodes and weights, and the matrices from values to coefficients and to slopes."""
    nodes, weights = legendre.leggauss(count)
    basis = legendre.legvander(nodes, count - 1)
    barycentric = (-1.0) ** np.arange(count) * np.sqrt((1 - nodes**2) * weights)
    slopes = barycentric / barycentric[:, None] / (nodes[:, None] - nodes + np.eye(count))
    slopes -= np.diag(slopes.sum(axis=1))
    return nodes, weights, np.linalg.inv(basis), slopes


@lru_cache(maxsize=1)
def _table_basis(count: int) -> np.ndarray:
    return legendre.legvander(np.linspace(-1, 1, _TABLE_INTERVALS + 1), count - 1)


class StretchedAxis:
    """r = focus + width·sinh(s), with s at the Gauss–Legendre nodes of its range."""

    def __init__(self, count: int, focus: float, width: float, end: float) -> None:
        self.end = end
        self._focus, self._width = focus, width
        first, last = np.arcsinh(np.array([-focus, end - focus]) / width)
        self._middle, self._half = (last + first) / 2, (last - first) / 2
        nodes, weights, self._to_coefficients, slopes = _gauss_grid(count)
        stretched = self._middle + self._half * nodes
        jacobian = self._half * width * np.cosh(stretched)
        self.points = focus + width * np.sinh(stretched)
        self.weights = weights * jacobian
        self.derivative = slopes / jacobian[:, None]

    def _unit(self, r: np.ndarray) -> np.ndarray:
        stretched = np.arcsinh((np.minimum(r, self.end) - self._focus) / self._width)
        return (stretched - self._middle) / self._half

    def interpolation(self, r: np.ndarray) -> np.ndarray:
        """The matrix from values at the points to values at r, which is held at the axis' end beyond it."""
        return legendre.legvander(self._unit(r), len(self.points) - 1) @ self._to_coefficients

    def tabulate(self, values: np.ndarray) -> np.ndarray:
        """The table that `look_up` reads, from values at the points along the first axis."""
        return _table_basis(len(self.points)) @ (self._to_coefficients @ values)

    def look_up(self, table: np.ndarray, r: np.ndarray) -> np.ndarray:
        """Four-point interpolation in a table; the result has r's axes and then the table's further ones."""
        place = (self._unit(r) + 1) * (_TABLE_INTERVALS / 2)
        index = np.clip(place.astype(np.intp) - 1, 0, _TABLE_INTERVALS - 3)
        t = (place - index).reshape(np.shape(r) + (1,) * (table.ndim - 1))
        result = (np.diff(table, 3, axis=0) / 6).take(index, axis=0)
        for order, factorial in ((2, 2), (1, 1), (0, 1)):
            result *= t - order
            result += (np.diff(table, order, axis=0) / factorial).take(index, axis=0)
        return result
