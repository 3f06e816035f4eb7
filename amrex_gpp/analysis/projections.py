"""The density summed along a line of sight."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from amrex_gpp.analysis.cells import finest_cells
from amrex_gpp.analysis.slices import COLUMN_DENSITY, Slice, outlines_in_view, plane_axes, view_center
from amrex_gpp.inputs import InputError
from amrex_gpp.snapshots.snapshot import Snapshot

# The densest place is the fullest of 8³ bins, in a cube that shrinks about it while it holds enough.
_ZOOMS, _FEWEST_FOR_A_PEAK = 8, 200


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
    corner, size = _view(snapshot, axis, center, width, depth, pixels)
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
    return _per_area(snapshot, normal, corner, size, masses)


def project_particles(
    snapshot: Snapshot,
    species: str,
    normal: str = "z",
    center: Sequence[float] | np.ndarray | None = None,
    width: float | None = None,
    depth: float | None = None,
    pixels: int = 200,
) -> Slice:
    """The same for a species: the mass in each pixel over its area, or for tracers their number."""
    across, up, axis = plane_axes(normal)
    corner, size = _view(snapshot, axis, center, width, depth, pixels)
    particles, sums = snapshot.particles(species), np.zeros((pixels, pixels))
    offsets, mass = particles["position"] - corner, particles["mass"]
    offsets = offsets % snapshot.extent if snapshot.periodic else offsets
    for image in np.ndindex(*np.ceil(size / snapshot.extent).astype(int) if snapshot.periodic else (1, 1, 1)):
        places, bins = (offsets + snapshot.extent * image)[:, [across, up, axis]], (pixels, pixels, 1)
        ranges = [(0, size[d]) for d in (across, up, axis)]
        sums += np.histogramdd(places, bins, ranges, weights=mass if mass.any() else None)[0][..., 0]
    return replace(_per_area(snapshot, normal, corner, size, sums), species=species)


@dataclass(frozen=True)
class Frame:
    """A view that suits a species. `center` and `width` are None where it is the whole box."""

    center: np.ndarray | None
    width: float | None
    pixels: int
    peak: np.ndarray


def frame_particles(snapshot: Snapshot, species: str) -> Frame:
    """About the densest place, and wide enough for 95 % of the particles, if that is under half the box."""
    particles = snapshot.particles(species)
    position, mass = particles["position"], particles["mass"]
    pixels = int(np.clip(np.sqrt(len(position)) / 2, 48, 400))
    peak, reach = snapshot.center, snapshot.extent / 2
    for _ in range(_ZOOMS):
        offsets, edges = snapshot.separation(position, peak), [np.linspace(-r, r, 9) for r in reach]
        counts = np.histogramdd(offsets, edges, weights=mass if mass.any() else None)[0]
        near = (np.abs(offsets) <= reach).all(axis=1)
        if near.sum() < _FEWEST_FOR_A_PEAK:
            peak = peak + offsets[near].mean(axis=0) if near.any() else peak
            break
        peak = peak + reach * ((np.array(np.unravel_index(counts.argmax(), counts.shape)) + 0.5) / 4 - 1)
        reach = reach / 3
    peak = snapshot.center + snapshot.separation(peak, snapshot.center)
    width = 2.5 * float(np.quantile(np.abs(snapshot.separation(position, peak)).max(axis=1), 0.95))
    is_small = snapshot.spacing(snapshot.finest_level).min() < width < snapshot.extent.min() / 2
    return Frame(peak, width, pixels, peak) if is_small else Frame(None, None, pixels, peak)


def _view(
    snapshot: Snapshot,
    axis: int,
    center: ArrayLike | None,
    width: float | None,
    depth: float | None,
    pixels: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The low corner and the sides of what is summed."""
    for name, value in (("depth", depth), ("pixels", pixels)):
        if value is not None and not value > 0:
            raise InputError(f"{name} is {value}. Use a positive value.")
    middle = view_center(snapshot, center, width)
    size = snapshot.extent.copy() if width is None else np.full(3, float(width))
    size[axis] = snapshot.extent[axis] if depth is None else min(depth, snapshot.extent[axis])
    return np.where((size == snapshot.extent) & (not snapshot.periodic), snapshot.lo, middle - size / 2), size


def _per_area(
    snapshot: Snapshot, normal: str, corner: np.ndarray, size: np.ndarray, sums: np.ndarray
) -> Slice:
    across, up, axis = plane_axes(normal)
    outlines = outlines_in_view(snapshot, normal, corner, corner + size)
    extent = tuple(float(corner[d] + side * size[d]) for d in (across, up) for side in (0, 1))
    values = sums * sums.size / (size[across] * size[up])
    return Slice(snapshot, COLUMN_DENSITY, normal, corner[axis] + size[axis] / 2, values, extent, outlines)
