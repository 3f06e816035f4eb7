"""Slices from the finest data at each place, with the mesh, and movies of them."""

from __future__ import annotations

import itertools
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from amrex_gpp.analysis.figures import (
    Figure,
    is_expanding,
    moment,
    new_figure,
    palette_image,
    set_title,
    with_unit,
)
from amrex_gpp.inputs import InputError
from amrex_gpp.snapshots.snapshot import Snapshot

_LEVEL_COLOURS = ("#4cc9f0", "#80ed99", "#ffffff", "#ffd166", "#b8b8ff")


_DPI = 100
# A view this many boxes wide would take too long to fill with periodic images.
_MOST_BOXES = 32
# The name of a projection.
COLUMN_DENSITY = "density_column"


@dataclass(frozen=True)
class Slice:
    """`values` are indexed [horizontal, vertical], on pixels that fill `extent` (left, right, bottom, top).

    `outlines[level]` holds the same four numbers for each box of that level that the plane cuts.
    A projection of particles names their `species`.
    """

    snapshot: Snapshot
    name: str
    normal: str
    position: float
    values: np.ndarray
    extent: tuple[float, ...]
    outlines: list[np.ndarray]
    species: str | None = None


def plane_axes(normal: str) -> tuple[int, int, int]:
    """The horizontal and the vertical axis of a plane, and its normal: a right-handed triple."""
    if normal not in ("x", "y", "z"):
        raise InputError(f"normal is {normal!r}. Use x, y or z.")
    axis = "xyz".index(normal)
    return (axis + 1) % 3, (axis + 2) % 3, axis


def view_center(snapshot: Snapshot, center: ArrayLike | None, width: float | None) -> np.ndarray:
    """The box's own by default. Refuses a view that cannot be drawn."""
    try:
        middle = snapshot.center if center is None else np.array(center, dtype=float)
    except (TypeError, ValueError):
        middle = np.empty(0)
    if middle.shape != (3,) or not np.isfinite(middle).all():
        raise InputError(f"center is {center!r}. Give three finite numbers.")
    if width is not None and not 0 < width <= _MOST_BOXES * snapshot.extent.max():
        raise InputError(f"width is {width}. Use a positive length, of at most {_MOST_BOXES} boxes.")
    if (
        width
        and not snapshot.periodic
        and (2 * abs(middle - snapshot.center) > snapshot.extent + width).any()
    ):
        raise InputError("the view misses the isolated box. Choose a centre inside it.")
    return middle


def take_slice(
    snapshot: Snapshot,
    name: str = "density",
    normal: str = "z",
    center: Sequence[float] | np.ndarray | None = None,
    width: float | None = None,
    pixels: int = 600,
) -> Slice:
    """The plane through `center` (the box's own by default), `width` across (the whole box by default).

    `name` is a stored variable, or "phase" (with several fields "phase_NAME").
    """
    across, up, axis = plane_axes(normal)
    center = view_center(snapshot, center, width)
    if not (snapshot.periodic or snapshot.lo[axis] <= center[axis] < snapshot.hi[axis]):
        raise InputError(
            f"{normal} = {center[axis]:g} is outside the isolated box. Choose a centre inside it."
        )
    size = snapshot.extent if width is None else np.full(3, width)
    corner = snapshot.lo.copy() if width is None and not snapshot.periodic else center - size / 2
    axes = [corner[d] + size[d] * (np.arange(pixels) + 0.5) / pixels for d in range(3)]
    axes[axis] = center[[axis]]
    psi = snapshot.name_of("psi", None) if name == "phase" else name.replace("phase", "psi", 1)
    if name.startswith("phase") and snapshot.holds(psi):
        values = np.angle(snapshot.sample(psi, axes[0], axes[1], axes[2]))
    elif name.partition("_")[0] == "density":
        values = snapshot.density(axes, name.partition("_")[2] or None)
    else:
        # Linear interpolation adds no extremes of its own beside a vortex.
        values = snapshot.sample(name, axes[0], axes[1], axes[2], nodes=2)
    if np.iscomplexobj(values):
        raise InputError(f"{name} is complex. Take a slice of its real or imaginary part, or of the phase.")
    corner[axis], size = center[axis], np.where(np.arange(3) == axis, 0.0, size)
    outlines = outlines_in_view(snapshot, normal, corner, corner + size)
    extent = tuple(float(corner[d] + side * size[d]) for d in (across, up) for side in (0, 1))
    values = values.transpose(across, up, axis)[..., 0]
    return Slice(snapshot, name, normal, center[axis], values, extent, outlines)


def outlines_in_view(snapshot: Snapshot, normal: str, lo: np.ndarray, hi: np.ndarray) -> list[np.ndarray]:
    """Those of a `Slice`, for the boxes that meet a region."""
    across, up, _ = plane_axes(normal)
    seen = (_boxes_in_view(snapshot, n, lo, hi) for n in range(snapshot.finest_level + 1))
    return [boxes[:, :, [across, up]].transpose(0, 2, 1).reshape(-1, 4) for boxes in seen]


def _boxes_in_view(snapshot: Snapshot, level: int, lo: np.ndarray, hi: np.ndarray) -> np.ndarray:
    """A level's boxes, and their periodic images, that meet a region."""
    boxes, margin = snapshot.boxes(level), 1e-9 * snapshot.spacing(level)
    if snapshot.periodic:
        first, last = np.floor((np.array([lo, hi]) + margin - snapshot.lo) / snapshot.extent).astype(int)
        images = itertools.product(*map(range, first, last + 1))
        boxes = np.concatenate([boxes + snapshot.extent * image for image in images])
    reached = np.where(hi > lo, hi - margin, hi + margin)
    return boxes[((boxes[:, 0] < reached) & (boxes[:, 1] > lo + margin)).all(axis=1)]


def colour_scale(slices: Sequence[Slice], decades: float = 6.0) -> dict[str, Any]:
    """One scale for all: logarithmic over at most `decades` for a density, else linear."""
    from matplotlib.colors import LogNorm, Normalize

    if not decades > 0:
        raise InputError(f"decades is {decades}. Use a positive number.")
    name = slices[0].name
    low = min(float(np.nanmin(each.values)) for each in slices)
    high = max(float(np.nanmax(each.values)) for each in slices)
    if slices[0].species and high > 0:
        # An empty pixel says nothing of how far the density has fallen.
        low = 0.5 * min(float(each.values.min(where=each.values > 0, initial=high)) for each in slices)
    if name.startswith("phase"):
        return {"norm": Normalize(-np.pi, np.pi), "cmap": "twilight"}
    if name.startswith("density") and high > 10 * max(low, 0.0):
        return {"norm": LogNorm(max(low, high * 10**-decades), high), "cmap": "inferno"}
    return {"norm": Normalize(low, high), "cmap": "inferno" if name.startswith("density") else "viridis"}


def draw_slice(axes: Any, view: Slice, scale: dict[str, Any], mesh: bool = True) -> Any:
    """Draw on matplotlib axes, and return the image."""
    from matplotlib.collections import PolyCollection

    values = np.maximum(view.values, scale["norm"].vmin).T
    image = axes.imshow(values, origin="lower", extent=view.extent, interpolation="nearest", **scale)
    for level, boxes in enumerate(view.outlines if mesh else []):
        if level and len(boxes):
            corners = list(boxes[:, [[0, 2], [1, 2], [1, 3], [0, 3]]])
            colour = _LEVEL_COLOURS[(level - 1) % len(_LEVEL_COLOURS)]
            style: dict[str, Any] = {"facecolors": "none", "edgecolors": colour, "linewidths": 0.9}
            inside = np.clip(boxes, np.repeat(view.extent[::2], 2), np.repeat(view.extent[1::2], 2))
            filled = np.diff(inside)[:, ::2].prod(axis=1).sum() / np.diff(view.extent)[::2].prod()
            name = f"level {level}" + " fills the view" * bool(filled > 1 - 1e-9)
            axes.add_collection(PolyCollection(corners, label=name, **style), autolim=False)
    for label, axis in zip((axes.set_xlabel, axes.set_ylabel), plane_axes(view.normal), strict=False):
        label(with_unit("xyz"[axis], view.snapshot, "length"))
    return image


def colour_label(view: Slice) -> str:
    if view.name == COLUMN_DENSITY:
        units, comoving = view.snapshot.metadata["units"], "comoving " * is_expanding(view.snapshot)
        if view.species and not view.snapshot.metadata["species"][view.species]["total_mass"]:
            return f"{view.species} per {comoving}{units['length'] + '²' if units else 'unit of area'}"
        label = "column density" + f" of {view.species}" * bool(view.species)
        return label + (f" ({comoving}{units['mass']}/{units['length']}²)" if units else "")
    kind = "potential" if view.name == "potential" else view.name.partition("_")[0]
    return with_unit(view.name, view.snapshot, kind if not view.name.startswith("potential_") else "")


def annotate(axes: Any, view: Slice, run: str | None = None) -> None:
    plane = f"plane {view.normal} = {view.position:.4g} {view.snapshot.metadata['units'].get('length', '')}"
    place = f"along {view.normal}" if view.name == COLUMN_DENSITY else plane.strip()
    set_title(axes, ",  ".join(filter(None, [run or view.species, moment(view.snapshot), place])))
    if axes.collections:
        axes.legend(loc="upper left", fontsize="small", facecolor="black", labelcolor="white", framealpha=0.5)


def slice_figure(view: Slice, mesh: bool = True, decades: float = 6.0) -> Figure:
    figure = new_figure(7.2, 6.0)
    axes = figure.subplots()
    figure.colorbar(draw_slice(axes, view, colour_scale([view], decades), mesh), label=colour_label(view))
    annotate(axes, view)
    return figure


def write_movie(
    frames: Sequence[Slice],
    path: str | Path,
    frames_per_second: float = 10.0,
    decades: float = 6.0,
    mesh: bool = True,
) -> None:
    """All frames share one colour scale. A .gif needs only Matplotlib; any other kind needs ffmpeg."""
    figure = new_figure(6.0, 5.0)
    from matplotlib.animation import FFMpegWriter

    is_gif = Path(path).suffix.lower() == ".gif"
    if not (is_gif or FFMpegWriter.isAvailable()):
        raise InputError(f"{path} needs ffmpeg, which is not installed. Install it, or write a .gif.")
    if not frames_per_second > 0:
        raise InputError(f"the frame rate is {frames_per_second}. Use a positive one.")
    if is_gif:
        first, *rest = (palette_image(each, _DPI) for each in _draw_in_turn(figure, frames, decades, mesh))
        first.save(path, save_all=True, append_images=rest, duration=int(1000 / frames_per_second), loop=0)
        return
    writer = FFMpegWriter(fps=frames_per_second)  # type: ignore[arg-type]
    try:
        with writer.saving(figure, str(path), dpi=_DPI):
            for _ in _draw_in_turn(figure, frames, decades, mesh):
                writer.grab_frame()
    except subprocess.CalledProcessError as error:
        raise InputError(f"ffmpeg could not write {path}. End the name in .mp4 or .gif.") from error


def _draw_in_turn(figure: Figure, frames: Sequence[Slice], decades: float, mesh: bool) -> Iterator[Figure]:
    axes, scale = figure.subplots(), colour_scale(frames, decades)
    for number, frame in enumerate(frames):
        axes.clear()
        image = draw_slice(axes, frame, scale, mesh)
        annotate(axes, frame)
        if number == 0:
            figure.colorbar(image, label=colour_label(frame))
        yield figure
        # Later frames keep the first one's layout, or the picture would jitter.
        figure.set_layout_engine("none")
