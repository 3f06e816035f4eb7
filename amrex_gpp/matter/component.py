"""What a component of matter is."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from amrex_gpp.forces.total import Forces
from amrex_gpp.gravity.levels import Gravity
from amrex_gpp.inputs import Settings
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.hierarchy import Hierarchy
from amrex_gpp.mesh.stage import Stage
from amrex_gpp.parallel.stopwatch import Stopwatch
from amrex_gpp.part import Part
from amrex_gpp.physics.equation import Equation


@dataclass(frozen=True)
class Surroundings:
    """What a component is made with, as Type(surroundings, *, keys). `earlier` were made before it."""

    settings: Settings
    equation: Equation
    hierarchy: Hierarchy
    gravity: Gravity
    forces: Forces
    stopwatch: Stopwatch
    earlier: tuple[Component, ...] = ()


@dataclass(frozen=True)
class Update:
    """A Runge–Kutta update after stage s: Y_(s+1) = Y₀ + dt Σ_r weights[r] k_r.

    The waves are stepped in a frame that turns at `rotation`, and filtered over `filter_times`.
    """

    dt: float
    weights: Sequence[float]
    rotation: np.ndarray | float = 0.0
    filter_times: Sequence[float] | None = None


class Rates(NamedTuple):
    """The fastest of some bodies' motions: radians of an orbit, and cells crossed, in a unit of time."""

    turning: float = 0.0
    crossing: float = 0.0


class Component(Part):
    """Matter that gravitates and moves. Each operation takes whole levels, so that kernels can be fused.

    It pulls on the rest through the ρ that it deposits, or if it `has_potential` through its own term in Φ.
    Unless it `subcycles`, all levels take their stages together. `noun` is what messages call its bodies.
    """

    has_potential = subcycles = False
    noun = "the body"

    def remesh(self, kept: Sequence[bool]) -> None:
        """Follow the hierarchy's new grids. kept[n] says that level n is as it was."""

    def prepare(self, stage: Stage) -> None:
        """Make the levels agree with each other, before they are read."""

    def deposit(self, density: BoxData, level: int, stage: Stage) -> None:
        """Add its ρ on one level. The waves come first, and overwrite."""

    def add_potential(self, potential: BoxData, level: int) -> None:
        """Add its own Φ on one level."""

    def kick(self, time: float, duration: float) -> None:
        """Change its momenta in the present potentials, and leave its density as it is."""
        raise NotImplementedError

    def drift(self, duration: float) -> None:
        """Move freely for ∫dt/a² = duration."""
        raise NotImplementedError

    def take_stage(self, stage: Stage, update: Update) -> None:
        """Find its right-hand side k at this stage, and go to the next."""
        raise NotImplementedError

    def rates(self, time: float) -> Rates:
        """The integrator turns these into a bound on its step."""
        return Rates()

    def bookmark(self) -> Callable[[], None]:
        """A function that brings back, once, whatever is in neither `stored` nor `fields`."""
        return lambda: None

    def series(self, time: float) -> dict[str, dict[str, Any]]:
        """A row for each of its own time series, by the kind of output."""
        return {}

    def fields(self, level: int) -> dict[str, BoxData]:
        """What a checkpoint must hold of it on one level."""
        return {}
