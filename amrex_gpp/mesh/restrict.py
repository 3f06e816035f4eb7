"""Child to parent with the transpose of the prolongation, which keeps sums and low moments."""

from __future__ import annotations

import functools

import numpy as np

from amrex_gpp.mesh import banded
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.layout import Layout
from amrex_gpp.mesh.plan import CopyPlan
from amrex_gpp.mesh.prolong import midpoint_weights


def _prolongation_matrix(pairs: int, order: int) -> np.ndarray:
    """P from a box's `pairs` parent points, and order/2 more on each side, to the box's points."""
    reach, point = order // 2, np.arange(pairs)
    matrix = np.zeros((2 * pairs, pairs + order))
    matrix[2 * point, point + reach] = 1.0
    for j, weight in enumerate(midpoint_weights(order)):
        matrix[2 * point + 1, point + reach - j] = matrix[2 * point + 1, point + reach + j + 1] = weight
    return matrix


@functools.lru_cache(maxsize=256)
def _axis_matrices(length: int, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Along one axis of a box: R = ½Pᵀ, and B = RP + δ²χG, the part of the parent that R replaces.

    χ marks the parent's points in the box, and δ²G = 1 − RP on an endless level. The second term of B is
    of truncation size on smooth data, has no mass or dipole, and makes B the identity deep inside the level.
    R gives order/2 more points on each side than the box has, and B reads order − 2 more.
    """
    pairs, reach = length // 2, order // 2
    prolong = _prolongation_matrix(pairs, order)
    replaced = np.pad(0.5 * prolong.T @ prolong, ((0, 0), (reach - 2, reach - 2)))
    one_point = np.zeros(2 * order - 1)
    one_point[order - 1], one_point[::2] = 1.0, [*midpoint_weights(order)[::-1], *midpoint_weights(order)]
    high_pass = -0.5 * np.correlate(one_point, one_point, "full")[::2]
    high_pass[order - 1] += 1.0
    smoother = np.outer([1.0, -2.0, 1.0], np.cumsum(np.cumsum(high_pass))[:-2])
    for point in range(pairs):
        replaced[point + reach - 1 : point + reach + 2, point : point + 2 * order - 3] += smoother
    return np.ascontiguousarray(0.5 * prolong.T), replaced


@functools.lru_cache(maxsize=256)
def _sparse_matrices(length: int, order: int) -> tuple[banded.Sparse, ...]:
    """Deep inside the box B is the identity, up to a rounding that would only cost time."""
    return tuple(
        banded.sparse(np.where(abs(each) > 1e-15, each, 0)) for each in _axis_matrices(length, order)
    )


class Restriction:
    """f_parent += Σ_boxes (R f_child − B f_parent), with R and B tensor products over the axes.

    The parent then sums to the high-order integral over both levels, even where its own values
    beneath the child mean nothing. The result does not depend on how the child is cut into boxes.
    """

    def __init__(self, parent: Layout, child: Layout, order: int) -> None:
        self.parent = parent
        self._inputs = BoxData(child.coarsened(0, order - 2))
        self._change = BoxData(child.coarsened(0, order // 2))
        self._gather = CopyPlan(parent, self._inputs.layout)
        self._scatter = CopyPlan(self._change.layout, parent)
        self._order, self._sizes = order, bx.sizes(child.local_boxes).tolist()
        self._restrict, self._replaced = (
            [[_sparse_matrices(length, order)[which] for length in size] for size in self._sizes]
            for which in (0, 1)
        )

    def measure(self, child: BoxData, parent: BoxData) -> None:
        """Find the change to the parent, which `apply` may then add any number of times."""
        self._gather.run(parent, self._inputs)
        banded.apply(self._replaced, self._inputs, self._change)
        banded.apply(self._restrict, child, self._change, kept=-1.0)

    def apply(self, parent: BoxData) -> None:
        self._scatter.run(self._change, parent, add=True)

    @functools.cached_property
    def weights(self) -> BoxData:
        """w = 1 − Σ_boxes (column sums of B): the parent's share of an integral over both levels."""
        taken = BoxData(self._inputs.layout)
        for array, size in zip(taken.arrays, self._sizes, strict=True):
            x, y, z = (_axis_matrices(length, self._order)[1].sum(axis=0) for length in size)
            array[0] = -z[:, None, None] * y[:, None] * x
        weights = BoxData(self.parent)
        weights.fill(1.0)
        CopyPlan(taken.layout, self.parent).run(taken, weights, add=True)
        return weights
