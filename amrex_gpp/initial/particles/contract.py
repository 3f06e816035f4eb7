"""What a source of particles returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from amrex_gpp.initial.contract import Setup
from amrex_gpp.parallel.ranks import world
from amrex_gpp.refinement.memory import particle_bytes, tightest
from amrex_gpp.stepping.method import Method

# V + Φ over the scale factor at points [axis, point], in the solver's units. It is collective.
Potential = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Draw:
    """This rank's share of a species, in the solver's units. Vectors are indexed [axis, particle].

    The ids of all ranks together run from 0 without a gap. `velocity` is the peculiar one, or else a
    collective function that finds it once the run's potential is known. Tracers have no `mass`.
    """

    ids: np.ndarray
    position: np.ndarray
    velocity: np.ndarray | Callable[[Potential], np.ndarray]
    mass: np.ndarray | None = None


def own_ids(setup: Setup, count: int, option: str = "count") -> np.ndarray:
    """Collective. This rank's consecutive share of the ids, once it is known that the memory holds them."""
    ranks = world()
    first, end = (count * rank // ranks.size for rank in (ranks.rank, ranks.rank + 1))
    room = tightest(particle_bytes(Method.from_settings(setup._settings).needs) * (end - first))
    if room.is_short:
        problem = f"a species of {count:,} particles {room.shortage()}"
        raise setup.error(option, problem, f"use fewer, or {room.limit.cure}")
    return np.arange(first, end)
