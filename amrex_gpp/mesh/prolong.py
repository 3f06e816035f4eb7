"""Parent to child: tensor-product Lagrange interpolation."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh import threads
from amrex_gpp.mesh.field import LO_X, LO_Y, LO_Z, NX, NY, NZ, Field, row_address
from amrex_gpp.mesh.layout import Layout
from amrex_gpp.mesh.plan import CopyPlan
from amrex_gpp.mesh.simd import LANES, inlined, kernel, load, share, splat, store_first, zip_high, zip_low


@functools.cache
def midpoint_weights(order: int) -> tuple[float, ...]:
    """w with f(½) ≈ Σ_j w_j (f(−j) + f(1 + j)), exact below degree `order`; order 6 is (150, −25, 3)/256."""
    nodes = range(1 - order // 2, 1 + order // 2)
    return tuple(
        math.prod(1 - 2 * n for n in nodes if n != node)
        / math.prod(2 * (node - n) for n in nodes if n != node)
        for node in range(1, 1 + order // 2)
    )


@inlined
def _midpoint(address: int, offset: int, stride: int, weights: tuple[float, ...]) -> object:
    value = splat(0.0)
    for j in range(len(weights)):
        value = value + weights[j] * (
            load(address, offset - j * stride) + load(address, offset + (j + 1) * stride)
        )
    return value


@inlined
def _refine_row(
    source: int, stride: int, odd: int, target: int, count: int, weights: tuple[float, ...]
) -> None:
    for i in range(0, count, LANES):
        value = _midpoint(source, i, stride, weights) if odd else load(source, i)
        store_first(target, i, count - i, value)


@kernel
def _prolong(
    part: int,
    parts: int,
    coarse: np.ndarray,
    patch_of_window: np.ndarray,
    fine: np.ndarray,
    components: int,
    weights: tuple[float, ...],
) -> None:
    """Refine along x, then y, into a ring of planes, and along z from the ring into each window."""
    reach = len(weights)
    depth = 2 * reach
    for w in range(len(fine)):
        patch, nx, ny = patch_of_window[w], fine[w, NX], fine[w, NY]
        x0, y0, z0 = fine[w, LO_X], fine[w, LO_Y], fine[w, LO_Z]
        pairs = (x0 + nx + 1) // 2 - x0 // 2
        first_j, rows = y0 // 2 - reach + 1, (y0 + ny - 1) // 2 - y0 // 2 + depth
        width = 2 * pairs
        scratch = np.empty(rows * width + depth * nx * ny + 2 * LANES)
        wide = np.int64(scratch.ctypes.data)
        ring = wide + 8 * rows * width
        for component in range(components):
            ready = z0 // 2 - reach
            for k in share(fine[w, NZ], part, parts):
                plane = (z0 + k) // 2
                for next_plane in range(max(ready + 1, plane - reach + 1), plane + reach + 1):
                    for j in range(rows):
                        y, z = first_j + j - coarse[patch, LO_Y], next_plane - coarse[patch, LO_Z]
                        row = row_address(coarse, patch, component, y, z) + 8 * (
                            x0 // 2 - coarse[patch, LO_X]
                        )
                        for i in range(0, pairs, LANES):
                            shared, between = load(row, i), _midpoint(row, i, 1, weights)
                            at, left = j * width + 2 * i, width - 2 * i
                            store_first(wide, at, left, zip_low(shared, between))
                            store_first(wide, at + LANES, left - LANES, zip_high(shared, between))
                    slot = ring + 8 * nx * ny * (next_plane % depth)
                    for j in range(ny):
                        row = wide + 8 * (((y0 + j) // 2 - first_j) * width + x0 % 2)
                        _refine_row(row, width, (y0 + j) % 2, slot + 8 * j * nx, nx, weights)
                ready = plane + reach
                for j in range(ny):
                    target = row_address(fine, w, component, j, k)
                    for i in range(0, nx, LANES):
                        value = load(ring, nx * ny * (plane % depth) + j * nx + i)
                        if (z0 + k) % 2:
                            value = splat(0.0)
                            for m in range(reach):
                                below = load(ring, nx * ny * ((plane - m) % depth) + j * nx + i)
                                above = load(ring, nx * ny * ((plane + m + 1) % depth) + j * nx + i)
                                value = value + weights[m] * (below + above)
                        store_first(target, i, nx - i, value)
        # Numba frees an array after its last use by name, and the loops know only its address.
        scratch[0] = 0.0


class Prolongation:
    """Fills regions of a layout's grown boxes from one patch of parent points beneath each box.

    A shared point is copied. A midpoint is Σ_j w_j (f_{i−j} + f_{i+1+j}) along each axis in turn.
    """

    def __init__(self, layout: Layout, ghost: int, order: int, holes_only: bool = False) -> None:
        self.patches = layout.coarsened(ghost, order // 2)
        self.weights = midpoint_weights(order)
        if holes_only:
            slabs = bx.face_slabs(layout.local_boxes, ghost)
            self.regions, slab = bx.uncovered(slabs, layout.boxes, layout.period)
            self.local = slab // 6
        else:
            self.regions, self.local = bx.grow(layout.local_boxes, ghost), np.arange(len(layout.local))
        self.points = int(bx.volumes(self.regions).sum())
        self._windows: dict[bytes, np.ndarray] = {}

    def run(self, patches: Field, fine: Field) -> None:
        key = fine.table.tobytes()
        if key not in self._windows:
            self._windows[key] = fine.windows(self.local, self.regions)
        arguments = patches.table, self.local, self._windows[key], fine.components, self.weights
        threads.run(_prolong, self.points * fine.components, *arguments)


def fill_patches(levels: Sequence[Field], level: int, layout: Layout, order: int) -> Field:
    """A quantity on any boxes of a level, prolonged from coarser levels where that level has no points."""
    patches = Field(layout, levels[0].components)
    if level > 0:
        prolongation = Prolongation(layout, 0, order)
        prolongation.run(fill_patches(levels, level - 1, prolongation.patches, order), patches)
    if level < len(levels):
        CopyPlan(levels[level].layout, layout).run(levels[level], patches)
    return patches
