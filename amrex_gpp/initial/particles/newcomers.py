"""Putting into a run the species that it does not hold yet."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from amrex_gpp.initial.contract import OnProgress, Setup, setup_for
from amrex_gpp.initial.particles.contract import Draw, Potential
from amrex_gpp.inputs import PARTICLE_SOURCES, Member
from amrex_gpp.matter.particles.component import Particles
from amrex_gpp.parallel.ranks import world
from amrex_gpp.state import RunState

# The keys that are applied here, or are in the Setup.
_APPLIED = ("center", "velocity")
_LARGEST = 1e60


class Newcomers:
    """They are placed first, and given their velocities once the mesh and the potential are known.

    Both steps are collective. `notes` say what was assumed.
    """

    def __init__(self, state: RunState, progress: OnProgress) -> None:
        self._state, self._progress, self.notes = state, progress, list[str]()
        self._waiting: list[tuple[Member, Setup, Callable[[Potential], np.ndarray] | None]] = []

    def place(self) -> bool:
        """Returns whether there were any."""
        particles, members = self._state.system.particles, self._state.settings.members("particles")
        for number, member in enumerate(members):
            if particles and member.name not in particles.species:
                self._place(particles, member, number, len(members))
        self._check_parent_source()
        return bool(self._waiting)

    def _place(self, particles: Particles, member: Member, number: int, members: int) -> None:
        def tell(task: str) -> None:
            self._progress(task, number, members)

        tell("placing the particles")
        state, settings = self._state, self._state.settings
        setup = setup_for(member.prefix, settings, state.domain, state.equation, state.time, tell)
        options = {name: value for name, value in member.options.items() if name not in _APPLIED}
        _check_sizes(setup, member)
        draw: Draw = PARTICLE_SOURCES[str(member.kind)](setup, **options)
        values = np.zeros((7, len(draw.ids)))
        values[:3], values[6] = draw.position, 0.0 if draw.mass is None else draw.mass
        if not callable(draw.velocity):
            values[3:6] = setup.scale_factor * draw.velocity
        if total := settings[f"{member.prefix}.mass"]:
            count, given = world().sum([len(draw.ids), values[6].sum()])
            values[6] = values[6] * (total / given) if given else total / count
            if given and abs(total / given - 1) > 1e-6:
                setup.note(f"the file's masses are multiplied by {total / given:.6g}")
        species = particles.add(member.name, draw.ids, values)
        self._waiting.append((member, setup, draw.velocity if callable(draw.velocity) else None))
        mass = f"particles with a mass of {setup.shown('mass', species.total_mass)} in all"
        setup.note(f"{species.count:,} {mass if species.total_mass else 'tracers'}")

    def _check_parent_source(self) -> None:
        """Of the species from a checkpoint too, since a restart may change the method."""
        settings, particles, needs = (
            self._state.settings,
            self._state.system.particles,
            self._state.hierarchy.needs,
        )
        if particles and settings["gpp.parent_source"] == "injected" and needs.stencil and needs.refined:
            for name in (name for name, species in particles.species.items() if species.total_mass):
                problem = f"a parent would miss the mass of the particles {name} that its child holds"
                raise settings.error("gpp.parent_source", problem, "Set it to conserved.")

    def set_moving(self) -> None:
        """The particles are still in their sources' order until now."""
        state, particles = self._state, self._state.system.particles
        if not (particles and self._waiting):
            return
        for member, setup, velocities in self._waiting:
            species, a = particles.species[member.name], setup.scale_factor
            if velocities:
                potential = functools.partial(_proper_potential, particles, state.time, a)
                species.momentum[:] = a * velocities(potential)
                if species.total_mass and species.count > 1:
                    # A finite sample has a momentum of its own, with which it would drift off.
                    species.momentum -= world().sum(species.momentum.sum(axis=1))[:, None] / species.count
            species.momentum += a * np.array(member.options.get("velocity", (0.0,) * 3))[:, None]
            state.warnings += setup._warnings
            self.notes += setup._notes
        self._waiting.clear()
        particles.share_out()
        state.synchronize()


def _check_sizes(setup: Setup, member: Member) -> None:
    for name, value in (member.options | {"mass": setup._settings[f"{member.prefix}.mass"]}).items():
        sizes = np.abs(value) if isinstance(value, float | tuple) else 0.0
        if np.max(sizes) > _LARGEST or (isinstance(value, float) and 0 < value < 1 / _LARGEST):
            raise setup.error(name, "is beyond what floating point can evolve", "check its exponent and unit")


def _proper_potential(
    particles: Particles, time: float, scale_factor: float, points: np.ndarray
) -> np.ndarray:
    return particles.potential_at(points, time) / scale_factor
