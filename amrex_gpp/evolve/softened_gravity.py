"""The potential of a softened point mass, in an isolated or a periodic box."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from amrex_gpp.mesh.domain import Domain
from amrex_gpp.mesh.simd import inlined, kernel

# A Gaussian of this width, in softenings, is as deep as a Plummer sphere of that softening.
_WIDTH = 2.0 / math.sqrt(math.pi)
_TABLE_END, _TABLE_DENSITY = 36, 64  # erfc(√36) is below rounding


def _cubics() -> np.ndarray:
    """Hermite's cubic on each interval of t for erf(√t)/√t = (2/√π)∫₀¹exp(−tx²)dx. Calling erf is slow."""
    nodes, weights = np.polynomial.legendre.leggauss(48)
    terms = np.exp(-np.outer(np.arange(_TABLE_END * _TABLE_DENSITY + 1) / _TABLE_DENSITY, nodes**2))
    value, slope = terms @ weights, -terms @ (weights * nodes**2) / _TABLE_DENSITY
    rise, left, right = np.diff(value), slope[:-1], slope[1:]
    cubics = value[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise
    return np.column_stack(cubics) / math.sqrt(math.pi)


_CUBICS = _cubics()


@inlined
def _smeared(r2: float, sharpness: float) -> tuple[float, float]:
    """f = erf(sharpness·r)/r, and −f′/r."""
    scale = sharpness**2 * _TABLE_DENSITY
    place = scale * r2
    if place < _TABLE_END * _TABLE_DENSITY:
        n = int(place)
        x, a, b, c, d = place - n, _CUBICS[n, 0], _CUBICS[n, 1], _CUBICS[n, 2], _CUBICS[n, 3]
        value, slope = a + x * (b + x * (c + x * d)), b + x * (2.0 * c + 3.0 * x * d)
        return sharpness * value, -2.0 * sharpness * scale * slope
    inverse = 1.0 / math.sqrt(r2)
    return inverse, inverse**3


@inlined
def _near_part(r2: float, softening: float, split: float) -> tuple[float, float]:
    """f = (erf(r/s) − erf(split·r))/r, and −f′/r."""
    value, slope = _smeared(r2, 1.0 / (_WIDTH * softening))
    far_value, far_slope = _smeared(r2, split)
    return value - far_value, slope - far_slope


@kernel
def _add_near(
    target: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    z: np.ndarray,
    softening: float,
    split: float,
    factor: float,
) -> None:
    for k in range(len(z)):
        for j in range(len(y)):
            for i in range(len(x)):
                target[k, j, i] += factor * _near_part(x[i] ** 2 + y[j] ** 2 + z[k] ** 2, softening, split)[0]


@kernel
def _sum_near(
    mass: np.ndarray, x: np.ndarray, y: np.ndarray, z: np.ndarray, softening: float, split: float
) -> tuple[float, float, float, float]:
    total = pull_x = pull_y = pull_z = 0.0
    for k in range(len(z)):
        for j in range(len(y)):
            for i in range(len(x)):
                value, slope = _near_part(x[i] ** 2 + y[j] ** 2 + z[k] ** 2, softening, split)
                total, slope = total + mass[k, j, i] * value, mass[k, j, i] * slope
                pull_x, pull_y, pull_z = pull_x + slope * x[i], pull_y + slope * y[j], pull_z + slope * z[k]
    return -total, pull_x, pull_y, pull_z


class SoftenedGravity:
    """Φ = −(cM/4π) erf(r/s)/r with s = 2ε/√π; in a periodic box, Ewald's sum of its images, with zero mean.

    Unlike a Plummer sphere's, this Φ is Newton's beyond a few ε, and a grid of spacing ε resolves it.
    The sum takes erf(αr)/r, with α = 6/(shortest side), as a short Fourier series, and the rest from the
    nearest image. That rest must vanish within half a side, which bounds ε by `largest_softening`.
    """

    def __init__(self, domain: Domain, coefficient: float) -> None:
        self._domain, self._strength = domain, coefficient / (4 * np.pi)
        self._split = 6.0 / float(domain.extent.min()) if domain.periodic else 0.0
        self.largest_softening = float(domain.extent.min()) / 7 if domain.periodic else math.inf
        if domain.periodic:
            counts = np.ceil(self._split * domain.extent).astype(int)
            self._k = [
                2 * np.pi / side * np.arange(-n, n + 1) for n, side in zip(counts, domain.extent, strict=True)
            ]
            k2 = self._k[2][:, None, None] ** 2 + self._k[1][:, None] ** 2 + self._k[0] ** 2
            series = np.exp(-0.25 * k2 / self._split**2) / np.where(k2 > 0, k2, 1.0)
            self._series = 4 * np.pi / domain.extent.prod() * np.where(k2 > 0, series, 0.0)

    def _mean_near(self, softening: float) -> float:
        """The mean of the near part over the box."""
        return np.pi * (self._split**-2 - (_WIDTH * softening) ** 2) / float(self._domain.extent.prod())

    def _offsets(self, coordinates: Sequence[np.ndarray], position: np.ndarray) -> list[np.ndarray]:
        return [self._domain.offset(axis, coordinates[axis], position[axis]) for axis in range(3)]

    def _waves(self, offsets: list[np.ndarray]) -> list[np.ndarray]:
        return [np.exp(1j * np.outer(offset, k)) for offset, k in zip(offsets, self._k, strict=True)]

    def add_potential(
        self,
        target: np.ndarray,
        coordinates: Sequence[np.ndarray],
        position: np.ndarray,
        mass: float,
        softening: float,
    ) -> None:
        """Add one mass's Φ to an array [z, y, x] on these vertices."""
        offsets, factor = self._offsets(coordinates, position), -self._strength * mass
        _add_near(target, *offsets, softening, self._split, factor)
        if self._split:
            x, y, z = self._waves(offsets)
            planes = y @ np.tensordot(z, factor * self._series, 1)
            target += planes.real @ x.real.T - planes.imag @ x.imag.T - factor * self._mean_near(softening)

    def felt_at(
        self, mass: np.ndarray, coordinates: Sequence[np.ndarray], position: np.ndarray, softening: float
    ) -> np.ndarray:
        """The potential and the acceleration at a position, due to masses [z, y, x] on these vertices."""
        offsets = self._offsets(coordinates, position)
        felt = np.array(_sum_near(mass, *offsets, softening, self._split))
        if self._split:
            x, y, z = self._waves(offsets)
            modes = self._series * np.tensordot(z.T, y.T @ (mass @ x.real + 1j * (mass @ x.imag)), 1)
            felt[0] -= modes.real.sum() - mass.sum() * self._mean_near(softening)
            for axis, summed in enumerate(((0, 1), (0, 2), (1, 2))):
                felt[1 + axis] += modes.imag.sum(axis=summed) @ self._k[axis]
        return self._strength * felt
