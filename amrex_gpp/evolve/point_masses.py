"""Point masses that pull on the field and are pulled by it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from amrex_gpp.evolve.external import ExternalPotential
from amrex_gpp.evolve.hierarchy import Hierarchy
from amrex_gpp.evolve.softened_gravity import SoftenedGravity
from amrex_gpp.inputs import Settings
from amrex_gpp.mesh.field import Field
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.parallel import world

_STEP_SHARE = 0.3
_LEAST_CELLS = 0.7  # in a softening length


class PointMasses:
    """dX/dt = p/a², dp/dt = −∇_X E/(M a), with E = ∫ρ Φ_points + the pairs' energy + M Φ_external(X).

    The pull on a mass is the gradient of the very potential that the field feels, so momentum is conserved
    up to the quadrature. `phase_space` holds X and p, indexed [X or p, mass, axis].
    """

    def __init__(self, settings: Settings, hierarchy: Hierarchy, external: ExternalPotential | None) -> None:
        self._hierarchy, self._external = hierarchy, external
        members, equation = settings.members("point_masses"), hierarchy.equation
        self.names = [member.name for member in members]
        self.masses = np.array([member.options["mass"] for member in members])
        self._softening = np.array([member.options["softening"] for member in members])
        positions = [member.options["position"] or hierarchy.domain.center for member in members]
        velocities = np.array([member.options["velocity"] for member in members])
        self.phase_space = np.array(
            [positions, velocities * equation.scale_factor(equation.start_time)], dtype=float
        )
        self._gravity = SoftenedGravity(hierarchy.domain, equation.poisson_coefficient)
        self._start, self._slopes = self.phase_space, np.zeros((4, *self.phase_space.shape))
        for member in members:
            if member.options["softening"] > self._gravity.largest_softening:
                raise settings.error(
                    f"{member.prefix}.softening",
                    "the mass would overlap its periodic images",
                    f"Keep it below {self._gravity.largest_softening:.3g}, a seventh of the shortest side.",
                )
        finest = hierarchy.domain.spacing(settings["amr.max_level"]).max()
        self.warnings = [
            settings.describe(
                f"{member.prefix}.softening",
                f"is well below the finest spacing, {finest:.3g}, so the mass feels single vertices",
                "Raise it, amr.n_cell or amr.max_level.",
            )
            for member in members
            if member.options["softening"] < _LEAST_CELLS * finest
        ]

    def add_to(self, field: Field, grid: Grid) -> None:
        for array, box in zip(field.arrays, grid.layout.local_boxes, strict=True):
            for position, mass, softening in zip(
                self.phase_space[0], self.masses, self._softening, strict=True
            ):
                self._gravity.add_potential(array[0], grid.coordinates(box), position, mass, softening)

    def _gravity_of_field(self, stage: int) -> np.ndarray:
        """The field's potential and acceleration at each mass, indexed [mass, 4]."""
        felt = np.zeros((len(self.masses), 4))
        for number, level in enumerate(self._hierarchy.levels):
            psi, weights = self._hierarchy.psi_at(number, stage), self._hierarchy.quadrature_weights(number)
            for index, box in enumerate(level.grid.layout.local_boxes):
                mass = (
                    np.einsum("czyx,czyx->zyx", psi.arrays[index], psi.arrays[index]) * level.grid.cell_volume
                )
                if weights:
                    mass *= weights.arrays[index][0]
                for row, position, softening in zip(felt, self.phase_space[0], self._softening, strict=True):
                    row += self._gravity.felt_at(mass, level.grid.coordinates(box), position, softening)
        return world().sum(felt)

    def _gravity_of_pairs(self) -> np.ndarray:
        felt, positions = np.zeros((len(self.masses), 4)), self.phase_space[0]
        for one in range(len(self.masses)):
            for other in range(len(self.masses)):
                if other != one:
                    softening = math.sqrt(0.5 * (self._softening[[one, other]] ** 2).sum())
                    mass, where = np.full((1, 1, 1), self.masses[other]), list(positions[other, :, None])
                    felt[one] += self._gravity.felt_at(mass, where, positions[one], softening)
        return felt

    def _external_at(self, positions: np.ndarray, time: float) -> np.ndarray:
        if not self._external:
            return np.zeros(len(positions))
        x, y, z = self._hierarchy.domain.wrapped(positions).T
        return self._external.values(x, y, z, time)

    def _acceleration(self, stage: int, time: float) -> np.ndarray:
        pull = (self._gravity_of_field(stage) + self._gravity_of_pairs())[:, 1:]
        for axis, move in enumerate(np.eye(3)):
            step = 1e-3 * self._softening
            ahead, behind = (self.phase_space[0] + sign * step[:, None] * move for sign in (1, -1))
            pull[:, axis] -= (self._external_at(ahead, time) - self._external_at(behind, time)) / (2 * step)
        self._hierarchy.clock.lap("point masses")
        return pull / self._hierarchy.equation.scale_factor(time)

    def take_stage(self, stage: int, time: float, dt: float) -> None:
        """Classical RK4, in step with the field's stages."""
        if stage == 0:
            self._start = self.phase_space
        velocity = self.phase_space[1] / self._hierarchy.equation.scale_factor(time) ** 2
        self._slopes[stage] = velocity, self._acceleration(stage, time)
        weights = ((1 / 2,), (0, 1 / 2), (0, 0, 1), (1 / 6, 1 / 3, 1 / 3, 1 / 6))[stage]
        self.phase_space = self._start + dt * np.tensordot(weights, self._slopes[: stage + 1], 1)

    def drift(self, duration: float) -> None:
        self.phase_space[0] += duration * self.phase_space[1]

    def kick(self, time: float, duration: float) -> None:
        self.phase_space[1] += duration * self._acceleration(0, time)

    def longest_step(self, time: float) -> float:
        """A part of the time to cross the softening length, or to swing in another mass's core."""
        a = self._hierarchy.equation.scale_factor(time)
        crossing = np.linalg.norm(self.phase_space[1], axis=1) / (a**2 * self._softening)
        strength = abs(self._hierarchy.equation.poisson_coefficient) * self.masses / (4 * np.pi)
        rate = float((crossing + np.sqrt(strength / (a * self._softening) ** 3)).max())
        return _STEP_SHARE / rate if rate else math.inf

    def energy(self, time: float) -> float:
        """Kinetic, mutual and external energy; that with the field is in the field's ∫ρΦ."""
        a = self._hierarchy.equation.scale_factor(time)
        potential = 0.5 * self._gravity_of_pairs()[:, 0] + self._external_at(self.phase_space[0], time)
        return float(self.masses @ (0.5 * (self.phase_space[1] ** 2).sum(axis=1) / a**2 + potential / a))

    def state(self) -> dict[str, Any]:
        return {name: self.phase_space[:, index].tolist() for index, name in enumerate(self.names)}

    def restore(self, state: dict[str, Any]) -> None:
        """A mass that the saved run lacks starts where the inputs put it."""
        for index, name in enumerate(self.names):
            if name in state:
                self.phase_space[:, index] = state[name]
