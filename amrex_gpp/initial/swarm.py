"""The `solitons` initial state."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from amrex_gpp.initial.contract import Group, Setup
from amrex_gpp.initial.modes import random_uniform
from amrex_gpp.initial.soliton import soliton
from amrex_gpp.inputs import register_initial_state

_MOST_TRIES = 2000


@register_initial_state("solitons")
def solitons(setup: Setup, *, count: int, radius: float, mass: Sequence[float], seed: int = 0) -> Group:
    """Masses and phases are uniform. So are the places in the ball, except that the solitons keep apart.

    Their bulks, where the density is above a hundredth of the peak, do not overlap. If there is no room for
    that, their cores do not, where it is above half.
    """
    domain, numbers = setup.domain, np.arange(count)
    masses = mass[0] + (mass[-1] - mass[0]) * random_uniform(seed, 0, numbers)
    if domain.periodic and 2 * radius > domain.extent.min():
        raise setup.error("radius", "the swarm is wider than the box", "lower it, or enlarge the box")
    shapes = []
    for each in masses.tolist():
        setup._progress("solving for the solitons")
        shapes.append(soliton(setup, mass=each))
    bulks, cores = np.array([(shape.radius, shape.scale) for shape in shapes]).T
    offsets, crowded = _places(setup, bulks, radius, seed), ""
    if len(offsets) < count:
        offsets, crowded = _places(setup, cores, radius, seed), "; they overlap, so the field's mass differs"
    if len(offsets) < count:
        size = setup.shown("radius", cores.mean())
        problem = (
            f"only {len(offsets)} of {count} solitons fit without overlapping cores, whose radius is {size}"
        )
        raise setup.error(
            "radius", problem, "raise it, lower the count, or raise the mass, which shrinks them"
        )
    setup.note(f"{count} solitons with a total mass of {setup.shown('mass', masses.sum())}{crowded}")
    return Group(list(zip(shapes, offsets, 2 * np.pi * random_uniform(seed, 2, numbers), strict=True)))


def _places(setup: Setup, sizes: np.ndarray, radius: float, seed: int) -> np.ndarray:
    """Of balls that do not overlap, one after another, until one finds no room."""
    offsets = np.zeros((len(sizes), 3))
    for number, size in enumerate(sizes):
        for attempt in range(_MOST_TRIES):
            offsets[number] = place = radius * (
                2 * random_uniform(seed, 1, number, attempt, np.arange(3)) - 1
            )
            apart = np.linalg.norm(
                [setup.domain.offset(d, offsets[:number, d], place[d]) for d in range(3)], axis=0
            )
            if np.linalg.norm(place) <= radius and (apart >= sizes[:number] + size).all():
                break
        else:
            return offsets[:number]
    return offsets
