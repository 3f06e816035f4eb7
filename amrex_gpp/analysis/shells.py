"""The mass, the momentum and the kinetic energy in spherical shells."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from amrex_gpp.analysis.cells import Cells, finest_cells
from amrex_gpp.mesh.lagrange import lagrange_weights
from amrex_gpp.snapshots.snapshot import Snapshot

_SHELLS_PER_OCTAVE = 8
# The centred differences of order 12: weights for the points 1 to 6 cells away.
_REACH = 6
_POLYNOMIALS = lagrange_weights(2 * _REACH + 1, np.polynomial.Polynomial([_REACH, 1]))[_REACH + 1 :]
_SLOPE, _CURVATURE = ([each.deriv(order)(0) for each in _POLYNOMIALS] for order in (1, 2))


@dataclass(frozen=True)
class Shells:
    """Sums over the cells in each shell, whose outer radii are `edges`. Velocities are the solver's.

    With u = ∇Ψ/(m a): `momentum` sums Im Ψ*u, `speed_squared` |u|², and `kinetic` −Re Ψ*∇²Ψ/(2m²a²).
    The `radial_*` take the part of u along the radius. `cross` sums the radial momentum times the direction,
    and `directions` the mass times the direction's outer product.
    """

    edges: np.ndarray
    volume: np.ndarray
    mass: np.ndarray
    momentum: np.ndarray
    speed_squared: np.ndarray
    kinetic: np.ndarray
    radial_speed_squared: np.ndarray
    cross: np.ndarray
    directions: np.ndarray


def _edges(snapshot: Snapshot, radius: float) -> np.ndarray:
    octaves = max(np.log2(radius / snapshot.spacing(snapshot.finest_level).min()), 1)
    return radius * 0.5 ** (np.arange(int(octaves * _SHELLS_PER_OCTAVE), -1, -1) / _SHELLS_PER_OCTAVE)


def _offsets(cells: Cells, center: np.ndarray) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """From the centre to each cell along the three axes, and the distance."""
    offsets = np.ix_(*(x - c for x, c in zip(cells.positions, center, strict=True)))
    return offsets, np.sqrt(sum(each**2 for each in offsets))


def _binned(cells: Cells, shell: np.ndarray, edges: np.ndarray, values: Sequence[Any]) -> np.ndarray:
    """`shell` is each cell's place among the `edges`."""
    sums = [np.bincount(shell.ravel(), (each * cells.counted).ravel(), len(edges) + 1) for each in values]
    return np.array(sums)[:, :-1] * cells.spacing.prod()


def mass_shells(
    snapshot: Snapshot, center: np.ndarray, radius: float, field: str | None
) -> tuple[np.ndarray, np.ndarray]:
    """The volume and the mass within a rising series of radii, from the stored density alone."""
    edges, name = _edges(snapshot, radius), snapshot.name_of("density", field)
    sums = np.zeros((2, len(edges)))
    for cells in finest_cells(snapshot, center - radius, center + radius):
        shell = np.searchsorted(edges, _offsets(cells, center)[1])
        sums += _binned(cells, shell, edges, [np.ones(1), cells.values(name)])
    volume, mass = sums.cumsum(axis=1)
    return volume[volume > 0], mass[volume > 0]


def shells_about(snapshot: Snapshot, center: np.ndarray, radius: float, field: str | None) -> Shells:
    about, edges = snapshot.metadata, _edges(snapshot, radius)
    sums = np.zeros((20, len(edges)))
    for cells in finest_cells(snapshot, center - radius, center + radius):
        offsets, distance = _offsets(cells, center)
        shell = np.searchsorted(edges, distance)
        unit = [each / np.where(distance, distance, np.inf) for each in offsets]
        sums[:1] += _binned(cells, shell, edges, [np.ones(1)])
        for name in [field] if field else about["fields"]:
            inertia = about["masses"][about["fields"].index(name)] * about["scale_factor"]
            psi, slopes, laplacian = _derivatives(
                cells.values(snapshot.name_of("psi", name), _REACH), cells.spacing * inertia
            )
            outward, density = sum(n * u for n, u in zip(unit, slopes, strict=True)), np.abs(psi) ** 2
            values = [density, *((psi.conj() * u).imag for u in slopes), sum(np.abs(u) ** 2 for u in slopes)]
            values += [-0.5 * (psi.conj() * laplacian).real, np.abs(outward) ** 2]
            values += [(psi.conj() * outward).imag * n for n in unit] + [
                density * a * b for a in unit for b in unit
            ]
            sums[1:] += _binned(cells, shell, edges, values)
    filled = sums[0] > 0
    sums = sums[:, filled]
    return Shells(
        edges[filled],
        sums[0],
        sums[1],
        sums[2:5],
        sums[5],
        sums[6],
        sums[7],
        sums[8:11],
        sums[11:].reshape(3, 3, -1),
    )


def _derivatives(wide: np.ndarray, spacing: np.ndarray) -> tuple[np.ndarray, list[Any], Any]:
    """The values inside a margin, their gradient and their Laplacian."""

    def moved(axis: int, by: int) -> np.ndarray:
        return wide[
            tuple(
                slice(_REACH + by * (d == axis), n - _REACH + by * (d == axis))
                for d, n in enumerate(wide.shape)
            )
        ]

    psi, steps = moved(0, 0), range(1, _REACH + 1)
    slopes = [
        sum(_SLOPE[j - 1] / h * (moved(d, j) - moved(d, -j)) for j in steps) for d, h in enumerate(spacing)
    ]
    laplacian = sum(
        _CURVATURE[j - 1] / h**2 * (moved(d, j) + moved(d, -j) - 2 * psi)
        for d, h in enumerate(spacing)
        for j in steps
    )
    return psi, slopes, laplacian
