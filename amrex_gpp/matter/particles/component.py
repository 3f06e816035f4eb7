"""All the species of particles, as one component of matter."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from amrex_gpp.matter.component import Component, Rates, Surroundings, Update
from amrex_gpp.matter.particles.census import Census, take_census
from amrex_gpp.matter.particles.coupling import Coupling
from amrex_gpp.matter.particles.sharing import share_out, wraps_of
from amrex_gpp.matter.particles.sorting import sort_by_place
from amrex_gpp.matter.particles.species import Rows, Species
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.stage import Stage
from amrex_gpp.parallel.ranks import world
from amrex_gpp.part import Share

# Particles are sorted, and shared out, when the fastest may have crossed so many cells.
_CELLS_BETWEEN_SORTS, _CELLS_BETWEEN_SHARES = 3, 18


class Particles(Component):
    """dx/dt = p/a² and dp/dt = −∇(V + Φ)/a. It starts empty, and `add` gives it each species."""

    noun = "the species"

    def __init__(self, surroundings: Surroundings) -> None:
        self._around, self._hierarchy = surroundings, surroundings.hierarchy
        self._equation, self._domain = surroundings.equation, surroundings.hierarchy.domain
        self.species: dict[str, Species] = {}
        self._coupling = Coupling(surroundings, self.species.values())
        self._censuses: dict[str, Census] = {}
        # Within a Runge–Kutta step: each species' first x and p, and then its slopes.
        self._stages: dict[str, list[np.ndarray]] = {}
        # The cells that the fastest has crossed since they were shared out, as of when, and at what rate.
        self._travel, self._counted, self._pace = 0.0, surroundings.equation.start_time, 0.0
        surroundings.gravity.keeps_monopole = not self._domain.periodic

    def add(self, name: str, ids: np.ndarray, values: np.ndarray) -> Species:
        """Collective. This rank's share of a species, in the rows that `Species` describes."""
        self.species[name] = Species(name, ids, values, wraps_of(self._domain))
        for listed in self._around.settings["particles.species"]:
            if listed in self.species:
                self.species[listed] = self.species.pop(listed)
        self._forget()
        return self.species[name]

    def share_out(self) -> None:
        """Collective. Give each rank an equal number that lie together, and sort them."""
        share_out(self.species.values(), self._domain)
        self._sort()
        self._travel = 0.0
        self._coupling.shrink()

    def _sort(self) -> None:
        for each in self.species.values():
            sort_by_place(each, self._domain, self._hierarchy.base)

    def _forget(self) -> None:
        """Drop all that follows from the positions."""
        self._coupling.forget()
        self._censuses.clear()

    @property
    def total_mass(self) -> float:
        return sum(each.total_mass for each in self.species.values())

    def remesh(self, kept: Sequence[bool]) -> None:
        self._coupling.remesh()

    def prepare(self, stage: Stage) -> None:
        self._censuses.clear()
        if stage.number or not self.species:
            return
        self._stages.clear()
        before, self._travel = self._travel, self._travel + self._pace * (stage.time - self._counted)
        self._counted = stage.time
        if self._travel > _CELLS_BETWEEN_SHARES:
            self.share_out()
        elif self._travel // _CELLS_BETWEEN_SORTS > before // _CELLS_BETWEEN_SORTS:
            self._sort()
        self._around.stopwatch.lap("particles")

    def deposit(self, density: BoxData, level: int, stage: Stage) -> None:
        if self.total_mass and level in self._hierarchy.live:
            self._coupling.add_density(density, level)
            self._around.stopwatch.lap("particles")

    def per_cell(self, name: str, level: int) -> BoxData:
        """The number in each cell of a level. One beneath the live levels counts from their first."""
        species, hierarchy = self.species[name], self._hierarchy
        counts = self._coupling.per_cell(species, max(level, hierarchy.base))
        for n in reversed(range(level, hierarchy.base)):
            finer, counts = counts, BoxData(hierarchy.grids[n].layout)
            hierarchy.restrictions[n].measure(finer, counts)
            hierarchy.restrictions[n].apply(counts)
            for array in counts.arrays:
                array *= 8
        return counts

    def kick(self, time: float, duration: float) -> None:
        for each in self.species.values():
            self._coupling.kick(each, time, each.momentum, duration / self._equation.scale_factor(time))
        self._censuses.clear()
        self._around.stopwatch.lap("particles")

    def drift(self, duration: float) -> None:
        for each in self.species.values():
            each.move(duration)
        self._forget()
        self._around.stopwatch.lap("particles")

    def take_stage(self, stage: Stage, update: Update) -> None:
        a = self._equation.scale_factor(stage.time)
        for name, each in self.species.items():
            slope = np.concatenate([each.momentum / a**2, np.zeros_like(each.momentum)])
            self._coupling.kick(each, stage.time, slope[3:], 1 / a)
            self._stages[name] = [*(self._stages[name] if stage.number else [each.values[:6].copy()]), slope]
        for name, each in self.species.items():
            start, *slopes = self._stages[name]
            each.values[:6] = start
            for weight, slope in zip(update.weights, slopes, strict=True):
                if weight:
                    each.values[:6] += update.dt * weight * slope
        self.drift(0.0)

    def bookmark(self) -> Callable[[], None]:
        held = [(each, each.values[:6].copy()) for each in self.species.values()]

        def go_back() -> None:
            for each, values in held:
                each.values[:6] = values
            held.clear()
            self.drift(0.0)

        return go_back

    def _potentials(self, name: str, time: float) -> tuple[np.ndarray, np.ndarray | None]:
        """V at each particle, and Φ if there is any."""
        species = self.species[name]
        if not self._around.forces.is_on_mesh:
            return self._coupling.potential(species, time), None
        external = self._coupling.potential(species, time, with_gravity=False)
        return self._coupling.potential(species, time) - external, external

    def censuses(self, time: float) -> dict[str, Census]:
        """Found once for each state."""
        for name, each in self.species.items():
            if name not in self._censuses:
                self._censuses[name] = take_census(each, *self._potentials(name, time), self._domain)
        return self._censuses

    def potential_at(self, points: np.ndarray, time: float) -> np.ndarray:
        """Collective. V + Φ as a tracer would feel it at this rank's points [axis, point]."""
        values = np.concatenate([points, np.zeros((4, points.shape[1]))])
        probes = Species("", np.arange(points.shape[1]), values, wraps_of(self._domain))
        return Coupling(self._around, [probes]).potential(probes, time)

    def rates(self, time: float) -> Rates:
        """ω² = (|∇∇U| + c ρ̄)/a³ with the particles' own mean density, and |p|/(a² h) + √(|∇U|/(a³ h))."""
        if not self.species:
            return Rates()
        a, domain = self._equation.scale_factor(time), self._domain
        found = [self._coupling.extremes(each, time) for each in self.species.values()]
        speed, pull, tide = world().max(np.max(found, axis=0))
        self._around.stopwatch.lap("particles")
        mean = (
            abs(self._equation.poisson_coefficient) * self.total_mass / domain.extent.prod() * domain.periodic
        )
        self._pace = crossing = float(speed / a**2 + math.sqrt(pull / a**3))
        return Rates(math.sqrt((tide + mean) / a**3), crossing)

    def share(self, time: float) -> Share:
        """Tracers add nothing to the totals, and their own energies are for a unit of mass."""
        a, unit, columns = self._equation.scale_factor(time), self._equation.speed_unit, {}
        censuses = self.censuses(time)

        def total(quantity: str) -> Any:
            return sum(self.species[n].total_mass * getattr(each, quantity) for n, each in censuses.items())

        kinetic, gravity, external = (
            total("momentum_squared") / (2 * a**2),
            total("mutual") / a,
            total("external") / a,
        )
        columns["particle_energy"] = (kinetic + gravity + external) / unit**2
        for name, each in censuses.items():
            mass = self.species[name].total_mass
            weight, spread = (
                (mass or 1.0) / unit**2,
                each.momentum_squared - float(each.momentum @ each.momentum),
            )
            columns[f"kinetic_{name}"] = weight * each.momentum_squared / (2 * a**2)
            columns[f"potential_{name}"] = weight * (each.mutual if mass else each.gravity) / a
            if self._around.forces.is_on_mesh:
                columns[f"external_{name}"] = weight * each.external / a
            columns[f"half_mass_radius_{name}"] = each.half_mass_radius
            columns[f"velocity_dispersion_{name}"] = math.sqrt(max(spread, 0.0) / 3) / (a * unit)
            if not self._domain.periodic:
                columns[f"outside_{name}"] = each.outside
        bodies = {name: each.total_mass for name, each in self.species.items() if each.total_mass}
        momentum, circulation = (np.zeros(3) + total(quantity) for quantity in ("momentum", "circulation"))
        return Share(
            kinetic, gravity + external, momentum, circulation, bodies, columns, gravity, total("outside")
        )

    def rows(self, name: str, time: float) -> Rows:
        """Collective. This rank's particles, with peculiar velocities and in the output's units."""
        each, unit = self.species[name], self._equation.speed_unit
        position, domain = each.position.T.copy(), self._domain
        if domain.periodic:
            position = np.where(
                (position < domain.lo) | (position >= domain.hi), domain.wrapped(position), position
            )
        return {
            "id": each.ids,
            "position": position,
            "velocity": each.momentum.T / (self._equation.scale_factor(time) * unit),
            "mass": each.mass,
            "potential": self._potentials(name, time)[0] / unit**2,
        }

    def stored(self) -> dict[str, Any]:
        """The particles themselves are too many for this, and the checkpoint holds them beside the fields."""
        return {"particle_travel": self._travel}

    def restore(self, stored: dict[str, Any]) -> None:
        self._travel, self._counted = float(stored.get("particle_travel", 0.0)), stored["time"]
