"""The potential of softened point masses, in an isolated or a periodic box."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from amrex_gpp.matter.point_masses import near_gravity
from amrex_gpp.matter.point_masses.far_gravity import LEAST_SPLIT, FarGravity
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.parallel import threads

# A Gaussian of this width, in softenings, is as deep as a Plummer sphere of that softening.
_WIDTH = 2.0 / math.sqrt(math.pi)

# The x, y and z of a box's vertices.
Coordinates = Sequence[np.ndarray]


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
