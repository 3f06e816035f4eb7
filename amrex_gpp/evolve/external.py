"""External potentials, and the built-in ones."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from amrex_gpp.inputs import POTENTIALS, Settings, register_potential
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.mesh.field import Field
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.parallel import world
from amrex_gpp.physics.equation import Equation


@dataclass(frozen=True)
class PotentialSetup:
    """What a registered potential is given. It returns Φ(x, y, z), or Φ(x, y, z, t) if it varies."""

    domain: Domain
    poisson_coefficient: float

    def offsets(self, position: Sequence[np.ndarray], center: Sequence[float] | None) -> list[np.ndarray]:
        """x, y and z from the nearest image of a centre, which is the box's own if None."""
        origin = self.domain.center if center is None else center
        return [self.domain.offset(axis, position[axis], origin[axis]) for axis in range(3)]


@register_potential("harmonic")
def harmonic(
    setup: PotentialSetup, *, omega: Sequence[float], center: Sequence[float] | None
) -> Callable[..., Any]:
    """Φ = ½ Σ ω_i² x_i²."""
    return lambda x, y, z: sum(
        0.5 * (w * d) ** 2 for w, d in zip(omega, setup.offsets((x, y, z), center), strict=True)
    )


@register_potential("plummer")
def plummer(
    setup: PotentialSetup, *, mass: float, radius: float, center: Sequence[float] | None
) -> Callable[..., Any]:
    """Φ = −cM/(4π √(r² + radius²))."""
    depth = setup.poisson_coefficient * mass / (4 * np.pi)
    return lambda x, y, z: -depth / np.sqrt(radius**2 + sum(d**2 for d in setup.offsets((x, y, z), center)))


class ExternalPotential:
    """The sum of the run's external potentials.

    The field feels Φ − Φ(centre of the box). That changes only its overall phase, and makes the time step
    and RK4's errors blind to any constant in Φ.
    """

    def __init__(self, settings: Settings, domain: Domain, equation: Equation) -> None:
        self._settings, self._center = settings, domain.center
        setup = PotentialSetup(domain, equation.poisson_coefficient)
        self._terms = []
        for member in settings.members("external"):
            function = POTENTIALS[str(member.kind)](setup, **member.options)
            if not callable(function) or len(inspect.signature(function).parameters) not in (3, 4):
                raise settings.error(
                    f"{member.prefix}.type",
                    f"{member.kind} did not return a function of position",
                    "Return a function of (x, y, z) or (x, y, z, t).",
                )
            self._terms.append((member.prefix, function, len(inspect.signature(function).parameters) == 4))
        self.varies = any(varies for _, _, varies in self._terms)
        self.offset(equation.start_time)

    def values(self, x: np.ndarray, y: np.ndarray, z: np.ndarray, time: float) -> np.ndarray:
        total = np.zeros(np.broadcast_shapes(x.shape, y.shape, z.shape))
        for prefix, function, varies in self._terms:
            total += function(x, y, z, time) if varies else function(x, y, z)
            if not np.isfinite(total).all():
                raise self._settings.error(
                    f"{prefix}.type", f"the potential is not finite everywhere at t = {time:g}", "Soften it."
                )
        return total

    def offset(self, time: float) -> float:
        """Φ at the centre of the box."""
        x, y, z = self._center[:, None]
        return float(self.values(x, y, z, time)[0])

    def add_to(self, field: Field, grid: Grid, time: float) -> None:
        with world().together():
            for array, box in zip(field.arrays, grid.layout.local_boxes, strict=True):
                x, y, z = np.ix_(*grid.coordinates(box))
                array[0] += self.values(x, y, z, time).T - self.offset(time)
