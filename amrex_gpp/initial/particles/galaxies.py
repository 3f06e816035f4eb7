"""What the sources in equilibrium share: their size, their need of a well, and their random numbers."""

from __future__ import annotations

import zlib

import numpy as np

from amrex_gpp.initial.contract import Setup
from amrex_gpp.initial.modes import random_uniform
from amrex_gpp.inputs import InputError

_SCALES_IN_BOX = 20
# An isolated box's outermost cells lose part of a particle's mass.
_WALL_CELLS = 2
# A species that must end within this many scale radii has lost its shape.
_FEWEST_SCALES = 3


def sizes(
    setup: Setup, scale_radius: float | None, radius: float | None, usual: float
) -> tuple[float, float]:
    """The scale radius, and where the species ends: at the `usual` number of those if they fit."""
    domain = setup.domain
    scale, room = scale_radius or float(domain.extent.min()) / _SCALES_IN_BOX, float(domain.extent.min()) / 2
    if not domain.periodic:
        to_walls = np.minimum(setup.center - domain.lo, domain.hi - setup.center)
        room = float((to_walls - _WALL_CELLS * domain.spacing(0)).min())
    if room <= 0:
        raise setup.error("center", "is not well inside the isolated box", "move it, or enlarge the box")
    shown = setup.shown_length(room)
    if radius and radius > room:
        raise setup.error("radius", "the species would not fit in the box", f"keep it below {shown}")
    if not radius and room < _FEWEST_SCALES * scale:
        problem = f"the box ends the species at {shown}, which is only {room / scale:.2g} scale radii"
        setup.warn("scale_radius", problem, "enlarge the box, or set its radius")
    radius = radius or min(usual * scale, room)
    setup.note(
        f"the scale radius is {setup.shown_length(scale)}, and it ends at {setup.shown_length(radius)}"
    )
    return scale, radius


def no_well(setup: Setup) -> InputError:
    cure = "centre it on a halo, a soliton or an external potential, or give it a mass"
    return setup.error("type", "there is no well around its centre to hold it", cure)


class Dice:
    """Random numbers for each particle, which depend on its id, the seed and the species' name alone."""

    def __init__(self, setup: Setup, seed: int, ids: np.ndarray) -> None:
        self._seed, self._ids, self._throws = seed, ids, zlib.crc32(setup._prefix.encode()) << 8

    def uniform(self) -> np.ndarray:
        self._throws += 1
        return random_uniform(self._seed, self._throws, self._ids)

    def normal(self) -> np.ndarray:
        return np.sqrt(-2 * np.log(self.uniform())) * np.cos(2 * np.pi * self.uniform())

    def direction(self) -> np.ndarray:
        cosine, angle = 2 * self.uniform() - 1, 2 * np.pi * self.uniform()
        sine = np.sqrt(1 - cosine**2)
        return np.array([sine * np.cos(angle), sine * np.sin(angle), cosine])

    def following(self, places: np.ndarray, density: np.ndarray) -> np.ndarray:
        """Places drawn with a probability density that is given on rising ones."""
        below = np.concatenate([[0.0], np.cumsum(np.diff(places) * (density[1:] + density[:-1]))])
        return np.interp(below[-1] * self.uniform(), below, places)
