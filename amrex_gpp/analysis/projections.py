"""The density summed along a line of sight."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from amrex_gpp.analysis.cells import finest_cells
from amrex_gpp.analysis.slices import COLUMN_DENSITY, Slice, outlines_in_view, plane_axes
from amrex_gpp.inputs import InputError
from amrex_gpp.snapshots.snapshot import Snapshot


def project(
    snapshot: Snapshot,
    normal: str = "z",
    center: Sequence[float] | np.ndarray | None = None,
    width: float | None = None,
    depth: float | None = None,
    pixels: int = 600,
    field: str | None = None,
) -> Slice:
    """Σ = ∫ρ dl, `width` across and `depth` deep about `center`; by default through the whole box.

    Each cell's mass is shared among the pixels that it overlaps, so the pixels add up to the mass in view.
    """
    across, up, axis = plane_axes(normal)
    if not all(each is None or each > 0 for each in (width, depth, pixels)):
        raise InputError(f"width is {width}, depth is {depth} and pixels is {pixels}. Use positive values.")
    center = snapshot.center if center is None else np.array(center, dtype=float)
    size = snapshot.extent.copy() if width is None else np.full(3, float(width))
    size[axis] = snapshot.extent[axis] if depth is None else min(depth, snapshot.extent[axis])
    corner = np.where((size == snapshot.extent) & (not snapshot.periodic), snapshot.lo, center - size / 2)
    edges = [corner[d] + size[d] * np.linspace(0, 1, (1 if d == axis else pixels) + 1) for d in range(3)]
    masses, margin = np.zeros((pixels, pixels)), snapshot.spacing(0)
    for cells in finest_cells(snapshot, corner - margin, corner + size + margin):
        shares = [
            np.diff(np.clip(edge[:, None], x - h / 2, x + h / 2), axis=0)
            for edge, x, h in zip(edges, cells.positions, cells.spacing, strict=True)
        ]
        density = (cells.values(snapshot.name_of("density", field)) * cells.counted).transpose(
            across, up, axis
        )
        masses += shares[across] @ (density @ shares[axis][0]) @ shares[up].T
    outlines = outlines_in_view(snapshot, normal, corner, corner + size)
    extent = tuple(float(edges[d][end]) for d in (across, up) for end in (0, -1))
    values = masses * pixels**2 / (size[across] * size[up])
    return Slice(snapshot, COLUMN_DENSITY, normal, center[axis], values, extent, outlines)
