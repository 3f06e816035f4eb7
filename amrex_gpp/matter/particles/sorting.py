"""Putting a rank's particles in an order that suits the cache."""

from __future__ import annotations

import numpy as np

from amrex_gpp.kernels.simd import kernel, share
from amrex_gpp.matter.particles.species import Species
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.parallel import threads

# Particles are sorted into bricks of these sides, by y, z and then x. A slab across y stays in the cache
# while they go along z, also once they have strayed a little.
_BRICK = (4, 8, 4)


def sort_by_place(species: Species, domain: Domain, level: int) -> None:
    if not len(species.ids):
        return
    inverse, keys = 1 / (domain.spacing(level) * _BRICK), np.empty_like(species.ids)
    lo, hi = np.clip(
        [species.bounds[:, :3].min(axis=0), species.bounds[:, 3:].max(axis=0)], domain.lo, domain.hi
    )
    shape = ((hi - lo) * inverse).astype(int) + 1
    threads.run(_bricks, len(keys), species.values, lo, inverse, shape, keys)
    reorder(species, keys, int(shape.prod()))
    species.move(0.0)


def reorder(species: Species, keys: np.ndarray, count: int) -> np.ndarray:
    """Sort in place by keys below `count`, which are spoilt. Returns where each starts."""
    order, starts = _counting_sort(keys, count)
    for row in (species.ids, *species.values.view(np.int64)):
        threads.run(_take, len(row), row, order, keys)
        row[:] = keys
    return starts


@kernel
def _bricks(
    part: int,
    parts: int,
    values: np.ndarray,
    lo: np.ndarray,
    inverse: np.ndarray,
    shape: np.ndarray,
    keys: np.ndarray,
) -> None:
    (x, y, z), (per_x, per_y, per_z), (nx, ny, nz) = lo, inverse, shape
    for n in share(len(keys), part, parts):
        i = int(min(max((values[0, n] - x) * per_x, 0.0), nx - 1.0))
        j = int(min(max((values[1, n] - y) * per_y, 0.0), ny - 1.0))
        k = int(min(max((values[2, n] - z) * per_z, 0.0), nz - 1.0))
        keys[n] = (j * nz + k) * nx + i


@kernel
def _counting_sort(keys: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    order, starts = np.empty_like(keys), np.zeros(count + 2, dtype=np.int64)
    for key in keys:
        starts[key + 2] += 1
    for key in range(count):
        starts[key + 2] += starts[key + 1]
    for n, key in enumerate(keys):
        order[starts[key + 1]] = n
        starts[key + 1] += 1
    return order, starts[:-1]


@kernel
def _take(part: int, parts: int, source: np.ndarray, order: np.ndarray, target: np.ndarray) -> None:
    for n in share(len(order), part, parts):
        target[n] = source[order[n]]
