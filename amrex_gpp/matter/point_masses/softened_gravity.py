"""The potential of softened point masses, in an isolated or a periodic box."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from amrex_gpp.matter.point_masses import near_gravity
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.parallel import threads

# A Gaussian of this width, in softenings, is as deep as a Plummer sphere of that softening.
_WIDTH = 2.0 / math.sqrt(math.pi)

# The x, y and z of a box's vertices.
Coordinates = Sequence[np.ndarray]
LEAST_SPLIT = 6.0  # α times the shortest side, for the rest to vanish within half of it
_BATCH = 32  # points whose products of waves stay in the cache


def _cheapest_split(domain: Domain, count: int) -> float:
    """With n = α V^(1/3) and P points, the near part costs count·P/n³ and the waves count·n³ + P·n."""
    waves = min(2.5 * math.prod(domain.n_cell) ** (1 / 6), 6.0 * count**0.25)
    return max(LEAST_SPLIT / float(domain.extent.min()), waves / float(domain.extent.prod()) ** (1 / 3))


class SoftenedGravity:
    """Φ = −(cM/4π) erf(r/s)/r with s = 2ε/√π; in a periodic box, Ewald's sum of its images, with zero mean.

    Unlike a Plummer sphere's, this Φ is Newton's beyond a few ε, and a grid of spacing ε resolves it.
    The sum takes erf(αr)/r as a Fourier series, and the rest from the nearest image. That rest must vanish
    within half a side, which bounds ε by `largest_softening`. α is chosen to suit `count` masses.
    """

    def __init__(self, domain: Domain, coefficient: float, count: int = 1) -> None:
        self.strength, self.period = coefficient / (4 * np.pi), domain.extent * domain.periodic
        self.split = _cheapest_split(domain, count) if domain.periodic else 0.0
        self.far = FarGravity(domain, self.split) if domain.periodic else None
        self.largest_softening = float(domain.extent.min()) / 7 if domain.periodic else math.inf


class Balls:
    """All the masses at one moment. What a mass feels is a row: the potential, then the acceleration."""

    def __init__(
        self, gravity: SoftenedGravity, positions: np.ndarray, masses: np.ndarray, softenings: np.ndarray
    ) -> None:
        self._gravity, self._far, self._masses = gravity, gravity.far, masses
        widths_squared = (_WIDTH * softenings) ** 2
        self._near = np.array([*positions.T, masses, widths_squared]), gravity.period, gravity.split
        if self._far:
            self._waves = self._far.waves(list(positions.T))
            self._modes = self._far.modes_of_points(masses, self._waves)
            self._mean_near = np.pi * (gravity.split**-2 - widths_squared) / gravity.period.prod()

    def add_potential(self, target: np.ndarray, coordinates: Coordinates) -> None:
        """Add their Φ to an array [z, y, x] on these vertices."""
        factor, work = -self._gravity.strength, target.size * len(self._masses)
        threads.run(near_gravity.add_on_mesh, work, target, *coordinates, *self._near, factor)
        if self._far:
            target += self._far.on_mesh(factor * self._modes, coordinates)
            target -= factor * (self._masses @ self._mean_near)

    def felt(self, boxes: Iterable[tuple[np.ndarray, Coordinates]], pairs: bool = False) -> np.ndarray:
        """What each feels of the masses [z, y, x] on these boxes, and with `pairs` of the others."""
        felt = self._pairs[:, :4].copy() if pairs else np.zeros((len(self._masses), 4))
        if self._far:
            modes = self._modes * pairs
        for mass, coordinates in boxes:
            work = mass.size * len(felt)
            threads.run(near_gravity.sum_over_mesh, work, mass, *coordinates, *self._near, felt)
            if self._far:
                modes += self._far.modes_of_mesh(mass, coordinates)
                felt[:, 0] += mass.sum() * self._mean_near
        if self._far:
            felt += self._far.at_points(modes, self._waves) * [-1, 1, 1, 1]
        return self._gravity.strength * felt

    @property
    def tides(self) -> np.ndarray:
        """The square of the rate at which each would swing about the others."""
        return abs(self._gravity.strength) * self._pairs[:, 4]

    @functools.cached_property
    def _pairs(self) -> np.ndarray:
        """The near part, and what takes each mass's own share out of the far part's potential."""
        masses, felt = self._masses, np.empty((len(self._masses), 5))
        threads.run(near_gravity.sum_over_pairs, 2 * len(masses) ** 2, *self._near, felt)
        if self._far:
            weighted = masses * self._mean_near
            felt[:, 0] += 0.5 * (masses.sum() * self._mean_near + weighted.sum()) - weighted
            felt[:, 0] += masses * self._far.at_source
        return felt


class FarGravity:
    """The part that is summed over waves: erf(αr)/r with its periodic images.

    F(x) = Re Σ_k C_k S_k e^(ik·x), with C_k = 4π exp(−k²/4α²)/(V k²) and S_k = Σ mass e^(−ik·x).

    The modes S are indexed [k_z, k_y, k_x ≥ 0]. Every sum is a product over the axes, so it is done one axis
    at a time, and a pass over the mesh serves all the masses.
    """

    def __init__(self, domain: Domain, split: float) -> None:
        self._center = domain.center
        # The error in the force goes as α² exp(−k²/4α²), and is held to that of the least α.
        growth = max(1.0, split * float(domain.extent.min()) / LEAST_SPLIT)
        highest = 2 * split * math.sqrt(math.pi**2 + 2 * math.log(growth))
        steps = 2 * np.pi / domain.extent
        counts = np.ceil(highest / steps - 1e-9).astype(int)
        self._k = [steps[d] * np.arange(-counts[d] if d else 0, counts[d] + 1) for d in range(3)]
        k2 = self._k[2][:, None, None] ** 2 + self._k[1][:, None] ** 2 + self._k[0] ** 2
        series = np.exp(-0.25 * k2 / split**2) / np.where(k2 > 0, k2, np.inf)
        self._series = 4 * np.pi / domain.extent.prod() * np.where(self._k[0] > 0, 2, 1) * series
        self.at_source = float(self._series.sum())

    def waves(self, coordinates: Sequence[np.ndarray]) -> list[np.ndarray]:
        """e^(ikx) for each axis, indexed [coordinate, k]."""
        return [np.exp(1j * np.outer(coordinates[d] - self._center[d], self._k[d])) for d in range(3)]

    def modes_of_mesh(self, mass: np.ndarray, coordinates: Sequence[np.ndarray]) -> np.ndarray:
        x, y, z = (each.conj() for each in self.waves(coordinates))
        return np.tensordot(z.T, y.T @ (mass @ x.view(float)).view(complex), 1)

    def on_mesh(self, modes: np.ndarray, coordinates: Sequence[np.ndarray]) -> np.ndarray:
        x, y, z = self.waves(coordinates)
        return (y @ np.tensordot(z, self._series * modes, 1)).view(float) @ x.conj().view(float).T

    def modes_of_points(self, masses: np.ndarray, waves: list[np.ndarray]) -> np.ndarray:
        def add_up(part: int, parts: int) -> np.ndarray:
            modes = np.zeros(self._series.shape, dtype=complex)
            for batch in _batches(len(masses), part, parts):
                x, y, z = (each[batch] for each in waves)
                modes += np.tensordot(z.T * masses[batch], y[:, :, None] * x[:, None], 1)
            return modes

        return np.sum(threads.run(add_up, self._work(len(masses))), axis=0).conj()

    def at_points(self, modes: np.ndarray, waves: list[np.ndarray]) -> np.ndarray:
        """F and its gradient, indexed [point, 4]."""
        found, terms = np.empty((len(waves[0]), 4)), self._series * modes

        def evaluate(part: int, parts: int) -> None:
            for batch in _batches(len(found), part, parts):
                # Each axis's waves and their derivatives, indexed [point, which, k].
                x, y, z = (
                    np.stack([each[batch], 1j * k * each[batch]], axis=1)
                    for each, k in zip(waves, self._k, strict=True)
                )
                sums = (y[:, None] @ np.tensordot(z, terms, 1) @ x[:, None].swapaxes(2, 3)).real
                found[batch] = sums[:, [0, 0, 0, 1], [0, 0, 1, 0], [0, 1, 0, 0]]

        threads.run(evaluate, self._work(len(found)))
        return found

    def _work(self, points: int) -> int:
        return points * self._series.size // _BATCH


def _batches(count: int, part: int, parts: int) -> list[slice]:
    return [slice(start, start + _BATCH) for start in range(part * _BATCH, count, parts * _BATCH)]
