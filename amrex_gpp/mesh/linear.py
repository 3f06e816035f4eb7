"""Linear combinations and sums of fields."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from amrex_gpp.kernels.simd import LANES, kernel, load_first, share, splat, store_first
from amrex_gpp.kernels.tables import NX, NY, NZ, row_address
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.parallel import threads
from amrex_gpp.parallel.ranks import world


@kernel
def _combine(
    part: int, parts: int, target: np.ndarray, components: int, factors: np.ndarray, terms: np.ndarray
) -> None:
    boxes = len(target)
    rows = np.empty(len(factors), dtype=np.int64)
    for b in range(boxes):
        nx = target[b, NX]
        for component in range(components):
            for k in share(target[b, NZ], part, parts):
                for j in range(target[b, NY]):
                    to = row_address(target, b, component, j, k)
                    for term in range(len(factors)):
                        rows[term] = row_address(terms, term * boxes + b, component, j, k)
                    for i in range(0, nx, LANES):
                        value = splat(0.0)
                        for term in range(len(factors)):
                            value = value + factors[term] * load_first(rows[term], i, nx - i)
                        store_first(to, i, nx - i, value)


def combine(target: BoxData, terms: Sequence[tuple[float, BoxData]]) -> None:
    """target = Σ factor·field on the valid points of boxes of the same sizes. The target may be a term."""
    factors = np.array([factor for factor, _ in terms], dtype=float)
    tables = np.concatenate([field.table for _, field in terms])
    threads.run(_combine, target.layout.local_points, target.table, target.components, factors, tables)


def mean(field: BoxData) -> float:
    return float(world().sum(sum(array.sum() for array in field.arrays))) / field.layout.points
