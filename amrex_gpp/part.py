"""What components of matter, forces and integrators have in common."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Share:
    """What a part adds to the run's totals, in the solver's units, and its own `columns` of the diagnostics.

    Under expansion `kinetic` must fall as 1/a² and `potential` as 1/a. `bodies` maps names to masses.
    `gravity` is the part of `potential` that is ½∫ρV, and `outside` the mass that has left an isolated box.
    """

    kinetic: float = 0.0
    potential: float = 0.0
    momentum: np.ndarray = field(default_factory=lambda: np.zeros(3))
    angular_momentum: np.ndarray = field(default_factory=lambda: np.zeros(3))
    bodies: dict[str, float] = field(default_factory=dict)
    columns: dict[str, float] = field(default_factory=dict)
    gravity: float = 0.0
    outside: float = 0.0


class Part:
    """Every method is collective. The keyword-only parameters of a registered part's class are its keys."""

    warnings: tuple[str, ...] = ()

    def longest_step(self, time: float) -> float:
        """A bound on the automatic root step."""
        return math.inf

    def share(self, time: float) -> Share:
        return Share()

    def stored(self) -> dict[str, Any]:
        """What a checkpoint must hold, under names of the part's own. It is fit for JSON."""
        return {}

    def restore(self, stored: dict[str, Any]) -> None:
        """`stored` has every part's entries and the time. Raise ValueError if ours are malformed."""
