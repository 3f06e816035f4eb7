"""Parent to child: tensor-product Lagrange interpolation."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from amrex_gpp.kernels.simd import (
    LANES,
    aligned,
    inlined,
    kernel,
    load,
    load_first,
    share,
    splat,
    store,
    store_first,
    zip_high,
    zip_low,
)
from amrex_gpp.kernels.tables import LO_X, LO_Y, LO_Z, NX, NY, NZ, STRIDE_Y, STRIDE_Z, row_address
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.lagrange import lagrange_weights
from amrex_gpp.mesh.layout import Layout
from amrex_gpp.mesh.plan import CopyPlan
from amrex_gpp.mesh.walls import WALL_POINTS, Extrapolation, extended
from amrex_gpp.parallel import threads


@functools.cache
def midpoint_weights(order: int) -> tuple[float, ...]:
    """w with f(½) ≈ Σ_j w_j (f(−j) + f(1 + j)), exact below degree `order`; order 6 is (150, −25, 3)/256."""
    return tuple(map(float, lagrange_weights(order, Fraction(order - 1, 2))[order // 2 :]))


@inlined
def _midpoint(address: int, offset: int, stride: int, weights: tuple[float, ...]) -> object:
    value = splat(0.0)
    for j in range(len(weights)):
        value = value + weights[j] * (
            load(address, offset - j * stride) + load(address, offset + (j + 1) * stride)
        )
    return value


@inlined
def _midpoint_rows(
    source: int, step: int, stride: int, target: int, rows: int, width: int, weights: tuple[float, ...]
) -> None:
    """Midpoints along `stride`, of rows that lie `step` values apart, into rows that are `width` long."""
    for j in range(rows):
        for i in range(0, width, LANES):
            store(target, j * width + i, _midpoint(source, j * step + i, stride, weights))


@inlined
def _put(target: int, i: int, count: int, value: Any, sign: float) -> None:
    store_first(target, i, count - i, sign * value + load_first(target, i, count - i) if sign else value)


@kernel
def _prolong(
    part: int,
    parts: int,
    coarse: np.ndarray,
    patch_of_window: np.ndarray,
    fine: np.ndarray,
    components: int,
    weights: tuple[float, ...],
    sign: float,
) -> None:
    """Each fine plane is refined along z, y and then x, so only the last step works on all its points."""
    margin = len(weights) - 1
    for w in range(len(fine)):
        patch, nx, ny = patch_of_window[w], fine[w, NX], fine[w, NY]
        x0, y0, z0 = fine[w, LO_X], fine[w, LO_Y], fine[w, LO_Z]
        stride_y, stride_z = coarse[patch, STRIDE_Y], coarse[patch, STRIDE_Z]
        columns, rows = (x0 + nx - 1) // 2 - x0 // 2 + 1, (y0 + ny - 1) // 2 - y0 // 2 + 1
        width, height = -(-(columns + 2 * margin + 1) // LANES) * LANES, rows + 2 * margin + 1
        scratch = np.empty((height + rows) * width + 3 * LANES)
        between_planes = aligned(scratch)
        between_rows = between_planes + 8 * height * width
        first_i, first_j = x0 // 2 - margin - coarse[patch, LO_X], y0 // 2 - margin - coarse[patch, LO_Y]
        for component in range(components):
            for k in share(fine[w, NZ], part, parts):
                plane = row_address(coarse, patch, component, first_j, (z0 + k) // 2 - coarse[patch, LO_Z])
                plane, step = plane + 8 * first_i, stride_y
                if (z0 + k) % 2:
                    _midpoint_rows(plane, step, stride_z, between_planes, height, width, weights)
                    plane, step = between_planes, width
                plane += 8 * margin * step
                _midpoint_rows(plane, step, step, between_rows, rows, width, weights)
                for j in range(ny):
                    below = (y0 + j) // 2 - y0 // 2
                    row = between_rows + 8 * below * width if (y0 + j) % 2 else plane + 8 * below * step
                    target = row_address(fine, w, component, j, k)
                    for i in range(0, nx, 2 * LANES):
                        at = margin + i // 2
                        first, second = load(row, at + x0 % 2), _midpoint(row, at, 1, weights)
                        if x0 % 2:
                            first, second = second, first
                        _put(target, i, nx, zip_low(first, second), sign)
                        if i + LANES < nx:
                            _put(target, i + LANES, nx, zip_high(first, second), sign)
        # Numba frees an array after its last use by name, and the loops know only its address.
        scratch[0] = 0.0


# Boxes, and the local box that each belongs to.
Regions = tuple[np.ndarray, np.ndarray]


def ghost_holes(layout: Layout, ghost: int) -> Regions:
    """The face ghosts that lie in none of the level's boxes."""
    regions, slab = bx.uncovered(bx.face_slabs(layout.local_boxes, ghost), layout.boxes, layout.period)
    return regions, slab // 6


class Prolongation:
    """Fills regions of a layout's grown boxes from one patch of parent points beneath each box.

    A shared point is copied. A midpoint is Σ_j w_j (f_{i−j} + f_{i+1+j}) along each axis in turn.
    """

    def __init__(self, layout: Layout, ghost: int, order: int, only: Regions | None = None) -> None:
        self.patches = layout.coarsened(ghost, order // 2)
        self.weights = midpoint_weights(order)
        whole: Regions = bx.grow(layout.local_boxes, ghost), np.arange(len(layout.local))
        self.regions, self.local = only or whole
        self.points = int(bx.volumes(self.regions).sum())
        self._windows: dict[bytes, np.ndarray] = {}

    def run(self, patches: BoxData, fine: BoxData, sign: float = 0.0) -> None:
        """With a `sign`, the result is added or subtracted. The patches may be larger than `self.patches`."""
        key = fine.table.tobytes()
        if key not in self._windows:
            self._windows[key] = fine.windows(self.local, self.regions)
        arguments = patches.table, self.local, self._windows[key], fine.components, self.weights, sign
        threads.run(_prolong, self.points * fine.components, *arguments)


def fill_patches(
    levels: Sequence[BoxData], level: int, layout: Layout, order: int, beyond: Extrapolation | None = None
) -> BoxData:
    """A quantity on any boxes of a level, prolonged from coarser levels where that level has no points.

    Outside the domain it follows the rule `beyond`, or is periodic if there is none.
    """
    patches = BoxData(layout, levels[0].components)
    lo, end = layout.boxes[:, :3], layout.boxes[:, 3:]
    if beyond and ((lo < 0).any() or (end > layout.period).any()):
        within = np.hstack([lo.clip(0, layout.period - WALL_POINTS), end.clip(WALL_POINTS, layout.period)])
        _extrapolate(fill_patches(levels, level, layout.with_boxes(within), order, beyond), patches, beyond)
        return patches
    if level > 0:
        prolongation = Prolongation(layout, 0, order)
        prolongation.run(fill_patches(levels, level - 1, prolongation.patches, order, beyond), patches)
    if level < len(levels):
        CopyPlan(levels[level].layout, layout).run(levels[level], patches)
    return patches


def _extrapolate(inner: BoxData, outer: BoxData, rule: Extrapolation) -> None:
    boxes = zip(inner.layout.local_boxes, outer.layout.local_boxes, strict=True)
    for values, target, (known, wanted) in zip(inner.arrays, outer.arrays, boxes, strict=True):
        below, above = np.maximum(known[:3] - wanted[:3], 0), np.maximum(wanted[3:] - known[3:], 0)
        for axis in range(3):
            values = extended(values, 3 - axis, below[axis], above[axis], rule)
        i, j, k, end_i, end_j, end_k = wanted - np.tile(known[:3] - below, 2)
        target[...] = values[:, k:end_k, j:end_j, i:end_i]
