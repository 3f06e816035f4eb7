"""Point masses that pull on the field and are pulled by it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from amrex_gpp.inputs import Settings
from amrex_gpp.matter.component import Component, Surroundings, Update
from amrex_gpp.matter.point_masses.softened_gravity import Balls, Coordinates, SoftenedGravity
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.stage import Stage
from amrex_gpp.parallel import threads
from amrex_gpp.parallel.ranks import world
from amrex_gpp.part import Share

_STEP_SHARE = 0.3
_TURN = 0.15  # radians of an orbit in a step
_SLOPE_SPACING, _TIDE_SPACING = 1e-3, 2e-2  # of the differences of an external Φ, in softening lengths
_LEAST_CELLS = 0.7  # in a softening length


class PointMasses(Component):
    """dX/dt = p/a², dp/dt = −∇_X E/(M a), with E = ∫ρ Φ_points + the pairs' energy + M Φ_external(X).

    The pull on a mass is the gradient of the very potential that the field feels, so momentum is conserved
    up to the quadrature. `phase_space` holds X and p, indexed [X or p, mass, axis].
    """

    has_potential, noun = True, "the point mass"

    def __init__(self, surroundings: Surroundings) -> None:
        settings, hierarchy, equation = surroundings.settings, surroundings.hierarchy, surroundings.equation
        self._around, self._hierarchy, self._equation = surroundings, hierarchy, equation
        members = settings.members("point_masses")
        self.names = [member.name for member in members]
        self.masses = np.array([member.options["mass"] for member in members])
        self.softening = np.array([member.options["softening"] for member in members])
        positions = [member.options["position"] or hierarchy.domain.center for member in members]
        self._velocities = np.array([member.options["velocity"] for member in members])
        momenta = self._velocities * equation.scale_factor(equation.start_time)
        self.phase_space = np.array([positions, momenta], dtype=float)
        self._gravity = SoftenedGravity(hierarchy.domain, equation.poisson_coefficient, len(members))
        self._placed: tuple[np.ndarray, Balls] | None = None
        self._start, self._slopes = self.phase_space, np.zeros((4, *self.phase_space.shape))
        self.warnings = self._check_softening(settings)
        surroundings.forces.far_from_bodies.append(self._far_potential)

    def _check_softening(self, settings: Settings) -> tuple[str, ...]:
        keys = [f"point_masses.{name}.softening" for name in self.names]
        largest = self._gravity.largest_softening
        if self.softening.max() > largest:
            key = keys[self.softening.argmax()]
            cure = f"Keep it below {settings.shown(key, largest)}, a seventh of the shortest side."
            raise settings.error(key, "the mass would overlap its periodic images", cure)
        finest = float(self._hierarchy.domain.spacing(settings["amr.max_level"]).max())
        small = [keys[index] for index in np.flatnonzero(self.softening < _LEAST_CELLS * finest)]
        if not small:
            return ()
        problem = f"is well below the finest spacing, {settings.shown(small[0], finest)}, "
        problem += "so the mass feels single vertices"
        if len(small) > 1:
            problem += f". The same holds for {len(small) - 1} more"
        return (settings.describe(small[0], problem, "Raise it, amr.n_cell or amr.max_level."),)

    @property
    def _balls(self) -> Balls:
        """Made once for each set of positions, since Φ, the pull and the step limit share its sums."""
        positions = self.phase_space[0]
        if not (self._placed and np.array_equal(self._placed[0], positions)):
            self._placed = positions.copy(), Balls(self._gravity, positions, self.masses, self.softening)
        return self._placed[1]

    def add_potential(self, potential: BoxData, level: int) -> None:
        balls, grid = self._balls, self._hierarchy.grids[level]
        for array, box in zip(potential.arrays, grid.layout.local_boxes, strict=True):
            balls.add_potential(array[0], grid.coordinates(box))

    def _far_potential(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        total = np.zeros(np.broadcast_shapes(x.shape, y.shape, z.shape))
        for at, mass, softening in zip(self.phase_space[0], self.masses, self.softening, strict=True):
            distance = np.sqrt((x - at[0]) ** 2 + (y - at[1]) ** 2 + (z - at[2]) ** 2)
            total -= self._gravity.strength * mass / np.maximum(distance, softening)
        return total

    def _mass_of_field(self, stage: Stage) -> Iterator[tuple[np.ndarray, Coordinates]]:
        for n in self._hierarchy.live:
            grid = self._hierarchy.grids[n]
            density, weights = BoxData(grid.layout), self._hierarchy.quadrature_weights(n)
            for each in self._around.earlier:
                each.deposit(density, n, stage)
            for index, (mass,) in enumerate(density.arrays):
                mass *= grid.cell_volume
                if weights:
                    mass *= weights.arrays[index][0]
                yield mass, grid.coordinates(grid.layout.local_boxes[index])

    def _external_at(self, positions: np.ndarray, time: float) -> np.ndarray:
        x, y, z = self._hierarchy.domain.wrapped(positions).T
        return self._around.forces.values(x, y, z, time)

    def _external_around(self, time: float, spacing: float, places: list[int]) -> np.ndarray:
        """Φ at these multiples of spacing·ε from each mass, indexed [mass, axis, place]."""
        moves = np.eye(3)[:, None] * np.array(places)[:, None]
        points = self.phase_space[0][:, None, None] + spacing * self.softening[:, None, None, None] * moves
        return self._external_at(points.reshape(-1, 3), time).reshape(points.shape[:3])

    def _acceleration(self, stage: Stage) -> np.ndarray:
        ranks, time = world(), stage.time
        pull = ranks.sum(self._balls.felt(self._mass_of_field(stage), pairs=ranks.rank == 0))[:, 1:]
        if self._around.forces.has_potential:
            values = self._external_around(time, _SLOPE_SPACING, [-2, -1, 1, 2])
            rise = (8 * (values[..., 2] - values[..., 1]) - (values[..., 3] - values[..., 0])) / 12
            pull -= rise / (_SLOPE_SPACING * self.softening[:, None])
        self._around.stopwatch.lap("point masses")
        return pull / self._equation.scale_factor(time)

    def take_stage(self, stage: Stage, update: Update) -> None:
        if stage.number == 0:
            self._start = self.phase_space
        velocity = self.phase_space[1] / self._equation.scale_factor(stage.time) ** 2
        self._slopes[stage.number] = velocity, self._acceleration(stage)
        change = np.tensordot(update.weights, self._slopes[: stage.number + 1], 1)
        self.phase_space = self._start + update.dt * change

    def drift(self, duration: float) -> None:
        self.phase_space[0] += duration * self.phase_space[1]

    def kick(self, time: float, duration: float) -> None:
        self.phase_space[1] += duration * self._acceleration(Stage(time, self._hierarchy.levels))

    def longest_step(self, time: float) -> float:
        """A part of the time to cross the softening length, to swing in a mass's core, or to turn in a tide.

        An external Φ has the tide |Φ″|, which changes along the path as v²|Φ⁗|. The field's tide is left to
        the field's own limit, which follows its free fall.
        """
        a = self._equation.scale_factor(time)
        speed, tides = np.linalg.norm(self.phase_space[1], axis=1) / a**2, self._balls.tides / a**3
        if self._around.forces.has_potential:
            values = self._external_around(time, _TIDE_SPACING, [-2, -1, 0, 1, 2]) / a**3
            second, fourth = (
                np.abs(np.diff(values, n)).max(axis=(1, 2)) / (_TIDE_SPACING * self.softening) ** n
                for n in (2, 4)
            )
            tides = tides + np.maximum(second, speed * np.sqrt(fourth))
        core = abs(self._gravity.strength) * self.masses / (a * self.softening) ** 3
        crossing = speed / self.softening + np.sqrt(core)
        rate = max(float(crossing.max()) / _STEP_SHARE, math.sqrt(tides.max()) / _TURN)
        return 1 / rate if rate else math.inf

    def share(self, time: float) -> Share:
        """The energy is kinetic, mutual and external; that with the field is in the field's ∫ρΦ."""
        a, domain = self._equation.scale_factor(time), self._hierarchy.domain
        position, velocity = self.phase_space
        with threads.serial_blas():
            felt = 0.5 * self._balls.felt([], pairs=True)[:, 0] + self._external_at(position, time)
        kinetic, potential = self.masses @ (velocity**2).sum(axis=1) / (2 * a**2), self.masses @ felt / a
        return Share(
            float(kinetic),
            float(potential),
            self.masses @ velocity,
            self.masses @ np.cross(domain.wrapped(position) - domain.center, velocity),
            dict(zip(self.names, self.masses.tolist(), strict=True)),
            {"point_mass_energy": float(kinetic + potential) / self._equation.speed_unit**2},
        )

    def series(self, time: float) -> dict[str, dict[str, Any]]:
        """Each mass's position in the box and its peculiar velocity p/a."""
        positions, row = self._hierarchy.domain.wrapped(self.phase_space[0]), dict[str, float]()
        velocities = self.phase_space[1] / (self._equation.scale_factor(time) * self._equation.speed_unit)
        for name, position, velocity in zip(self.names, positions.tolist(), velocities.tolist(), strict=True):
            row |= {f"{axis}_{name}": value for axis, value in zip("xyz", position, strict=True)}
            row |= {f"velocity_{axis}_{name}": value for axis, value in zip("xyz", velocity, strict=True)}
        return {"orbits": row}

    def stored(self) -> dict[str, Any]:
        return {"point_masses": {name: self.phase_space[:, n].tolist() for n, name in enumerate(self.names)}}

    def restore(self, stored: dict[str, Any]) -> None:
        """A mass that the saved run lacks starts now, with the inputs' position and peculiar velocity."""
        self.phase_space[1] = self._velocities * self._equation.scale_factor(stored["time"])
        for name, values in dict(stored.get("point_masses", {})).items():
            if np.shape(values) != (2, 3) or not np.isfinite(np.array(values, dtype=float)).all():
                raise ValueError("its point masses are malformed")
            if name in self.names:
                self.phase_space[:, self.names.index(name)] = values
