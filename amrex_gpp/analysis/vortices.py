"""Vortex lines and winding numbers, from the phase of Ψ."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from amrex_gpp.analysis.figures import Figure, moment, new_figure, set_title, with_unit
from amrex_gpp.analysis.slices import plane_axes
from amrex_gpp.inputs import InputError
from amrex_gpp.snapshots.snapshot import Snapshot

_Cube = tuple[int, ...]
# No matter turns round the zeros of Ψ in the faint tails between objects.
# Below this part of the box's mean density there is no matter to speak of.
_VOID = 1e-2
# Round a vortex the density stays above this part of the nearby peak. Between two objects it dips lower.
_LEAST_RIM = 2e-2
# In a tangle, lines are close together and dark fringes join them.
_LEAST_RIM_IN_TANGLE = 2e-4
# Ψ, its phase, its density and the turns along three axes.
_LEAST_BYTES_PER_POINT = 56
_ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)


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
    import psutil

    points = math.prod(snapshot.metadata["n_cell"]) * 8 ** min(level, 32)
    if points * _LEAST_BYTES_PER_POINT > psutil.virtual_memory().total:
        raise InputError(f"a uniform grid on level {level} does not fit in the memory. Use a lower level.")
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
        faint = _in_tails(psi, spacing, snapshot.periodic, lines)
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
        cubes = (map(tuple, each.tolist()) for each in (faces, below))
        for face, other, place in zip(*cubes, places, strict=True):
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
    for each in (axes.xaxis, axes.yaxis, axes.zaxis):
        # Labels at the ends would meet those of the next axis.
        each.get_major_locator().set_params(nbins=5, prune="both")
    axes.set_box_aspect(snapshot.extent, zoom=0.88)
    set_title(axes, f"{moment(snapshot)},  vortex lines: {len(lines)}")
    return figure


def vortex_table(lines: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
    """A row for each point. `line` numbers the lines."""
    x, y, z = np.concatenate([np.empty((0, 3)), *lines]).T
    return {"line": np.repeat(np.arange(len(lines)), [len(line) for line in lines]), "x": x, "y": y, "z": z}


def _in_tails(
    psi: np.ndarray, spacing: np.ndarray, periodic: bool, lines: Sequence[np.ndarray]
) -> list[bool]:
    """Whether each line, given in cells, runs out into empty space and is nowhere ringed by matter.

    With l = 1/(the spread of Ψ's wavenumbers), a ring is a circle of radius l or 2l about a point of the
    line, and its least ρ is compared with the largest within 5l. The lines of random waves cross
    (h/l)²/2π faces for each cell, and those of a tangle at least half as many.
    """
    from scipy import ndimage

    density, mode = np.abs(psi) ** 2, "grid-wrap" if periodic else "nearest"
    # The modulus takes out the mean flow.
    coherence = [abs(np.vdot(psi, np.roll(psi, 1, axis))) / density.sum() for axis in range(3)]
    spread = np.sqrt(np.sum(2 * np.subtract(1, coherence) / spacing**2))
    cells = np.maximum(1 / (spread * spacing), 1)
    mean = ndimage.uniform_filter(density, 2 * np.rint(cells).astype(int) + 1, mode=mode)
    window = 2 * np.rint(5 * cells).astype(int) + 1
    crossings = np.zeros_like(density)
    np.add.at(crossings, tuple((np.concatenate(lines).astype(int) % psi.shape).T), 1)
    tangled = ndimage.uniform_filter(crossings, window, mode=mode) > np.mean(cells**-2) / (4 * np.pi)
    least = ndimage.maximum_filter(density, window, mode=mode)
    least *= np.where(tangled, _LEAST_RIM_IN_TANGLE, _LEAST_RIM)
    circle = np.array([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES])
    circles = np.stack([radius * np.roll(circle, plane, 0) for plane in range(3) for radius in (1, 2)], 1)
    offsets, void = (cells[:, None, None] * circles)[:, None], _VOID * density.mean()

    def is_in_tails(points: np.ndarray) -> bool:
        if ndimage.map_coordinates(mean, points, order=0, mode=mode).min() > void:
            return False
        around = ndimage.map_coordinates(psi, points[..., None, None] + offsets, order=1, mode=mode)
        rim = (np.abs(around) ** 2).min(axis=-1).max(axis=-1)
        needed = ndimage.map_coordinates(least, points, order=0, mode=mode)
        return bool(rim.max() < needed[rim.argmax()])

    return [is_in_tails(line.T) for line in lines]
