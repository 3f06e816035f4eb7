"""Vortex lines and winding numbers, from the phase of Ψ."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from amrex_gpp.analysis.figures import moment, new_figure, set_title, with_unit
from amrex_gpp.analysis.slices import plane_axes
from amrex_gpp.analysis.snapshot import Snapshot
from amrex_gpp.analysis.vortex_tails import in_tails
from amrex_gpp.inputs import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Cube = tuple[int, ...]


def _wrapped(angle: np.ndarray) -> np.ndarray:
    return (angle + np.pi) % (2 * np.pi) - np.pi


def winding_number(
    snapshot: Snapshot,
    center: Sequence[float] | np.ndarray,
    radius: float,
    normal: str = "z",
    field: str | None = None,
) -> int:
    """∮∇θ·dl/2π, anticlockwise about the normal, round the square of half-side `radius` about `center`."""
    across, up, axis = plane_axes(normal)
    points = min(int(4 * radius / snapshot.spacing(snapshot.finest_level).min()), 1000) + 16
    axes = [center[d] + (np.linspace(-radius, radius, points) if d != axis else 0.0) for d in range(3)]
    psi = snapshot.sample(snapshot.name_of("psi", field), axes[0], axes[1], axes[2])
    psi = psi.transpose(across, up, axis)[..., 0]
    loop = np.concatenate([psi[:, 0], psi[-1, :], psi[::-1, -1], psi[0, ::-1]])
    if np.isnan(loop).any():
        raise InputError(f"a loop of radius {radius:g} leaves the isolated box. Use a smaller one.")
    return round(_wrapped(np.diff(np.angle(loop))).sum() / (2 * np.pi))


def vortex_lines(
    snapshot: Snapshot, level: int = 0, field: str | None = None, floor: float = 1e-6, tails: bool = False
) -> list[np.ndarray]:
    """Lines of points [point, axis], each running along its vorticity. A closed one ends at its first point.

    A line passes through each face of the level's uniform grid round which the phase turns by ±2π. Faces
    whose corners are all below `floor` times the highest density are left out, as their phase is noise.
    So are the lines in the faint tails between objects, unless `tails` is true.
    """
    psi = snapshot.uniform(snapshot.name_of("psi", field), level)
    origin, spacing = np.array([each[0] for each in snapshot.coordinates(level)]), snapshot.spacing(level)
    exits: dict[_Cube, list[tuple[_Cube, np.ndarray]]] = defaultdict(list)
    entries: Counter[_Cube] = Counter()
    for source, target, place in _crossings(psi, floor, snapshot.periodic):
        exits[source].append((target, place))
        entries[target] += 1
    open_ends = [cube for cube, ways in exits.items() for _ in range(len(ways) - entries[cube])]
    lines = []
    for start in [*open_ends, *exits]:
        cube, points = start, []
        while exits.get(cube):
            cube, point = exits[cube].pop()
            points.append(point)
        if points:
            lines.append(np.array(points + points[:1] * (cube == start)))
    if lines and not tails:
        faint = in_tails(psi, spacing, snapshot.periodic, lines)
        lines = [line for line, left_out in zip(lines, faint, strict=True) if not left_out]
    return [origin + spacing * line for line in lines]


def _crossings(psi: np.ndarray, floor: float, periodic: bool) -> Iterator[tuple[_Cube, _Cube, np.ndarray]]:
    """For each pierced face: the cubes that the line leaves and enters, and the zero's place in cells."""
    phase, density = np.angle(psi), np.abs(psi) ** 2
    # Each edge has one turn for all of its faces, so that what enters a cube also leaves it.
    turns = [_wrapped(np.roll(phase, -1, axis) - phase) for axis in range(3)]
    for normal in "xyz":
        u, v, w = plane_axes(normal)
        loop = turns[u] + np.roll(turns[v], -1, u) - np.roll(turns[u], -1, v) - turns[v]
        faces = np.argwhere(np.abs(loop) > np.pi)
        if not periodic:
            faces = faces[(faces[:, [u, v]] < np.array(psi.shape)[[u, v]] - 1).all(axis=1)]
        step = np.eye(3, dtype=int)
        offsets = (0 * step[u], step[u], step[v], step[u] + step[v])
        corners = np.array([psi[tuple(((faces + offset) % psi.shape).T)] for offset in offsets])
        kept = (np.abs(corners) ** 2).max(axis=0) > floor * density.max()
        faces, (a, b, c, d) = faces[kept], corners[:, kept]
        places = faces + _zero_in_face(a, b, c, d) @ step[[u, v]]
        below = (faces - step[w]) % psi.shape if periodic else faces - step[w]
        for face, other, place in zip(
            map(tuple, faces.tolist()), map(tuple, below.tolist()), places, strict=True
        ):
            yield (other, face, place) if loop[face] > 0 else (face, other, place)


def _zero_in_face(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> np.ndarray:
    """Where the best plane through Ψ at (0, 0), (1, 0), (0, 1) and (1, 1) vanishes, kept inside the face."""
    mean, along_u, along_v = (a + b + c + d) / 4, (b + d - a - c) / 2, (c + d - a - b) / 2
    determinant = (along_u.conj() * along_v).imag
    shifts = np.array([(along_v.conj() * mean).imag, (mean.conj() * along_u).imag])
    return 0.5 + (shifts / np.where(determinant == 0, np.inf, determinant)).clip(-0.5, 0.5).T


def vortex_figure(snapshot: Snapshot, lines: Sequence[np.ndarray]) -> Figure:
    figure = new_figure(5.6, 5.2)
    axes = figure.add_subplot(projection="3d")
    for line in lines:
        seams = np.flatnonzero((np.abs(np.diff(line, axis=0)) > snapshot.extent / 2).any(axis=1))
        axes.plot(*np.insert(line, seams + 1, np.nan, axis=0).T, linewidth=1.2)
    for axis, lo, hi in zip("xyz", snapshot.lo, snapshot.hi, strict=True):
        axes.set(**{f"{axis}lim": (lo, hi), f"{axis}label": with_unit(axis, snapshot, "length")})
    axes.set_box_aspect(snapshot.extent, zoom=0.88)
    set_title(axes, f"{moment(snapshot)},  vortex lines: {len(lines)}")
    return figure
