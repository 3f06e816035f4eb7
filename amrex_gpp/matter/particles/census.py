"""A species' integrals, centre, size and dispersion."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from amrex_gpp.kernels.simd import inlined, kernel, share
from amrex_gpp.matter.particles.species import Species
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.parallel import threads
from amrex_gpp.parallel.ranks import world

# Bins along each axis in the search for the centre. Radii are binned by the leading bits of their squares.
_BINS, _DROPPED_BITS = 64, 46
# A species whose mean direction round a periodic axis is shorter than this has no centre along it.
_UNIFORM = 1e-2


@dataclass(frozen=True)
class Census:
    """Means over the mass, or over the number of tracers: of p, p², (x − the box's centre) × p, V and Φ.

    `mutual` is the mean of V/2 in the box and of V outside, where the pull is not returned.
    `outside` is the share that is beyond an isolated box's walls.
    """

    momentum: np.ndarray
    momentum_squared: float
    circulation: np.ndarray
    gravity: float
    mutual: float
    external: float
    outside: float
    half_mass_radius: float


@inlined
def _nearest(offset: float, period: float) -> float:
    return offset - period * np.rint(offset / period) if period and abs(offset) > 0.5 * period else offset


@kernel
def _sums(
    part: int,
    parts: int,
    values: np.ndarray,
    potential: np.ndarray,
    alike: float,
    center: np.ndarray,
    extent: np.ndarray,
    periodic: bool,
) -> tuple[tuple[float, ...], np.ndarray]:
    """The weight of a particle is its mass plus `alike`. Also gives the weight in bins along each axis."""
    bins = np.zeros((3, _BINS + 1))
    (x0, y0, z0), (lx, ly, lz) = center, extent
    px = py = pz = squared = jx = jy = jz = felt = felt_outside = outside = 0.0
    for n in share(values.shape[1], part, parts):
        x, y = _nearest(values[0, n] - x0, lx * periodic), _nearest(values[1, n] - y0, ly * periodic)
        z, weight = _nearest(values[2, n] - z0, lz * periodic), values[6, n] + alike
        u, v, w = weight * values[3, n], weight * values[4, n], weight * values[5, n]
        px, py, pz, felt = px + u, py + v, pz + w, felt + weight * potential[n]
        squared += u * values[3, n] + v * values[4, n] + w * values[5, n]
        jx, jy, jz = jx + (y * w - z * v), jy + (z * u - x * w), jz + (x * v - y * u)
        x, y, z = x * (1 / lx), y * (1 / ly), z * (1 / lz)
        if periodic or max(abs(x), abs(y), abs(z)) <= 0.5:
            for axis, place in enumerate((x, y, z)):
                # Shared between two bins, so that the centre moves smoothly with the particles.
                place = min(max((place + 0.5) * _BINS, 0.0), _BINS - 1e-9)
                upper = weight * (place - int(place))
                bins[axis, int(place)] += weight - upper
                bins[axis, int(place) + 1] += upper
        else:
            outside, felt_outside = outside + weight, felt_outside + weight * potential[n]
    return (px, py, pz, squared, jx, jy, jz, felt, felt_outside, outside), bins


@kernel
def _radii(
    part: int,
    parts: int,
    values: np.ndarray,
    alike: float,
    center: np.ndarray,
    period: np.ndarray,
    squares: np.ndarray,
) -> np.ndarray:
    """Find each r², and return the weight in their bins."""
    bins, bits = np.zeros(1 << (63 - _DROPPED_BITS)), squares.view(np.int64)
    (x0, y0, z0), (lx, ly, lz) = center, period
    for n in share(len(squares), part, parts):
        x, y, z = (
            _nearest(values[0, n] - x0, lx),
            _nearest(values[1, n] - y0, ly),
            _nearest(values[2, n] - z0, lz),
        )
        squares[n] = x * x + y * y + z * z
    for n in share(len(squares), part, parts):
        bins[bits[n] >> _DROPPED_BITS] += values[6, n] + alike
    return bins


def _center(bins: np.ndarray, domain: Domain) -> np.ndarray:
    """The centre of mass within the box. Round a periodic axis it is counted from the mean direction."""
    places, shares = np.linspace(-0.5, 0.5, _BINS + 1), bins / (bins.sum(axis=1, keepdims=True) + 1e-300)
    if not domain.periodic:
        return domain.center + domain.extent * (shares @ places)
    direction = shares @ np.exp(2j * np.pi * places)
    first = np.angle(direction) / (2 * np.pi)
    offsets = (places - first[:, None] + 0.5) % 1 - 0.5
    # The far side counts for less, so that no bin jumps from one image to the other.
    offsets = np.sign(offsets) * np.minimum(np.abs(offsets), 7 * (0.5 - np.abs(offsets)))
    return domain.center + domain.extent * (first + (shares * offsets).sum(axis=1)) * (
        abs(direction) > _UNIFORM
    )


def _half_mass_radius(species: Species, alike: float, center: np.ndarray, domain: Domain) -> float:
    """The radius of the particle at which the weight within reaches a half."""
    ranks, squares = world(), np.empty(len(species.ids))
    arguments = species.values, alike, center, domain.extent * domain.periodic, squares
    bins = np.sum(threads.run(_radii, len(squares), *arguments), axis=0)
    used = np.flatnonzero(bins)
    numbers, weights = (np.concatenate(each) for each in zip(*ranks.gather((used, bins[used])), strict=True))
    numbers, back = np.unique(numbers, return_inverse=True)
    within = np.cumsum([0.0, *np.bincount(back, weights)])
    half = within[-1] * (0.5 - 1e-10)
    index = np.searchsorted(within, half) - 1
    near = np.flatnonzero(squares.view(np.int64) >> _DROPPED_BITS == numbers[index])
    found, weights = np.hstack(ranks.gather([squares[near], species.mass[near] + alike]))
    order = np.argsort(found)
    last = min(np.searchsorted(within[index] + np.cumsum(weights[order]), half), len(order) - 1)
    return float(np.sqrt(found[order[last]]))


def take_census(species: Species, gravity: np.ndarray, external: np.ndarray | None, domain: Domain) -> Census:
    """Collective. `gravity` and `external` are V and Φ at each particle."""
    alike = 0.0 if species.total_mass else 1.0
    arguments = species.values, gravity, alike, domain.center, domain.extent, domain.periodic
    sums, bins = (
        np.sum(each, axis=0) for each in zip(*threads.run(_sums, 2 * len(gravity), *arguments), strict=True)
    )
    of_forces = 0.0 if external is None else np.einsum("n,n", species.mass + alike, external)
    means = world().sum([*sums, of_forces, *bins.ravel()]) / (species.total_mass or species.count)
    center = _center(means[11:].reshape(3, -1), domain)
    felt, felt_outside, outside, of_forces = means[7:11].tolist()
    radius = _half_mass_radius(species, alike, center, domain)
    return Census(
        means[:3], float(means[3]), means[4:7], felt, (felt + felt_outside) / 2, of_forces, outside, radius
    )
