"""Watching a run's mass and energy."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, field
from typing import NamedTuple

import numpy as np

from amrex_gpp.parallel.ranks import world
from amrex_gpp.refinement.tolerance import roughness_in_reach
from amrex_gpp.state import RunState
from amrex_gpp.stepping.step_check import step_key

DRIFT_LIMIT = 1e-3
# The kinetic energy costs a pass with derivatives; all else is in the step's own survey.
_STEPS_BETWEEN_ENERGIES = 4
# Where K and W are a smaller part of the energy than this, its drift is rounding.
_LEAST_SCALE = 1e-9
# A finest level that is rougher than this is blamed for a drift.
_ROUGH = 1e-4
# The share of all the mass that may leave an isolated box as particles without a warning.
_MOST_OUTSIDE = 1e-2


class Drifts(NamedTuple):
    """Of the mass, and of the energy, which is None where it obeys no law that is known."""

    mass: float
    energy: float | None


@dataclass
class _Ledger:
    """What the mass and a²E should be, and the start's values that measure their drifts.

    `well` is the mean of Φ over the mass, and `rates` holds the last few (ln a, d(a²E)/d ln a).
    """

    mass: float
    energy: float
    scale: float
    well: float
    absorbed: float
    rates: list[list[float]] = field(default_factory=list)


class Watch:
    """Compares M + absorbed mass with its first value, and E with d(a²E)/d ln a = a²(W + E_Φ − I).

    That is the Layzer–Irvine equation with K taken out; E_Φ is all other potential energy. Every method is
    collective.
    """

    def __init__(self, state: RunState, goes_on: bool) -> None:
        """With `goes_on`, the drifts count from the start of the run that the solver was restored from."""
        self._state, self._warned, self._every_step = state, set[str](), False
        self._has_law = not state.system.forces.varies
        self.drifts = Drifts(0.0, 0.0 if self._has_law else None)
        try:
            stored = dict(state.ledger) if goes_on else {}
            rates = [[float(where), float(rate)] for where, rate in stored.pop("rates")]
            self._ledger = _Ledger(**{name: float(value) for name, value in stored.items()}, rates=rates)
        except (KeyError, OverflowError, TypeError, ValueError):
            self._open_ledger()
        self._save()

    def _save(self) -> None:
        self._state.ledger = asdict(self._ledger)

    def _mass(self) -> float:
        return float(self._state.survey.sums.mass.sum()) + self._state.system.forces.absorbed

    def _terms(self) -> tuple[float, float, float, float]:
        """a² times W, E_Φ, I and the other matter's kinetic energy."""
        state, sums = self._state, self._state.survey.sums
        a, shares = state.equation.scale_factor(state.time), state.shares()
        gravity = 0.5 * a * float(sums.gravity.sum()) + a**2 * sum(s.gravity for s in shares)
        external = a * float(sums.external.sum()) + a**2 * sum(s.potential - s.gravity for s in shares)
        return gravity, external, 0.5 * float(sums.coupling.sum()) / a, a**2 * sum(s.kinetic for s in shares)

    def _energy(self) -> tuple[float, float]:
        """a²E, and a² times the larger of K and |W|."""
        state, (gravity, external, interaction, moving) = self._state, self._terms()
        kinetic = moving + float(
            (state.survey.moments.gradient_squared / (2 * state.equation.masses**2)).sum()
        )
        floor = _LEAST_SCALE * (abs(external) + abs(interaction)) + self._rounding()
        return kinetic + gravity + external + interaction, max(kinetic, abs(gravity), floor)

    def _rounding(self) -> float:
        """Uniform matter at rest has no energy, but a field leaves noise in K, and a lattice in W."""
        state, particles = self._state, self._state.system.particles
        mass = particles.total_mass if particles else 0.0
        binding = abs(state.gravity.coefficient) * mass**2 / float(state.domain.extent.max())
        # W is of second order in the noise of the density.
        of_particles = _LEAST_SCALE**2 * state.equation.scale_factor(state.time) * binding
        return _LEAST_SCALE * self._mass() * self._grid_energy() + of_particles

    def _grid_energy(self) -> float:
        """a² times the kinetic energy of a unit of mass in the root's shortest wave."""
        wavenumbers = math.pi / self._state.domain.spacing(0)
        return 0.5 * float(wavenumbers @ wavenumbers / self._state.equation.masses.min() ** 2)

    def rebase(self) -> None:
        """Go on from a state that the user has set, with the drifts so far."""
        # A callback may do this after every step, and only the drift that was measured by then is kept.
        self._every_step = True
        self._open_ledger()

    def _open_ledger(self) -> None:
        state, (energy, scale) = self._state, self._energy()
        mass, sums = self._mass() / (1 + self.drifts.mass), state.survey.sums
        well = float(sums.external.sum() / sums.mass.sum()) if sums.mass.any() else 0.0
        energy -= (self.drifts.energy or 0.0) * scale + self._lost_from_well(well, mass)
        self._ledger = _Ledger(mass, energy, scale, well, state.system.forces.absorbed)
        self._follow_expansion()
        self._save()

    def _lost_from_well(self, well: float, mass: float) -> float:
        """What a constant in Φ adds to a²E as the field's mass changes, which is no error in its motion."""
        state = self._state
        change = float(state.survey.sums.mass.sum()) - mass
        return state.equation.scale_factor(state.time) * well * change

    def _follow_expansion(self) -> None:
        """Integrate the law over the last step, by the polynomial through up to four rates."""
        state, ledger = self._state, self._ledger
        if not state.equation.expansion:
            return
        gravity, external, interaction, _ = self._terms()
        rate = gravity + external - interaction - self._lost_from_well(ledger.well, ledger.mass)
        nodes = [[math.log(state.equation.scale_factor(state.time)), rate], *ledger.rates[:1]]
        if len(nodes) > 1 and (span := nodes[0][0] - nodes[1][0]) > 0:
            for node in ledger.rates[1:]:
                # After a step that was cut short, two close nodes would magnify their noise.
                if nodes[-1][0] - node[0] > 0.3 * span:
                    nodes.append(node)
            where, rates = np.transpose(nodes)
            powers = np.vander((where - where[1]) / span, increasing=True)
            ledger.energy += span * float(np.linalg.solve(powers, rates) @ (1 / np.arange(1, len(nodes) + 1)))
        ledger.rates = nodes[:3]

    def after_step(self) -> None:
        self._follow_expansion()
        self._save()
        self.check(self._every_step or self._state.step % _STEPS_BETWEEN_ENERGIES == 0)
        self._state.stopwatch.lap("diagnostics")

    def check(self, with_energy: bool = True) -> None:
        """Bring `drifts` up to date, and warn once of each that has passed the limit."""
        ledger = self._ledger
        self.drifts = self.drifts._replace(mass=self._mass() / ledger.mass - 1 if ledger.mass else 0.0)
        if abs(self.drifts.mass) > DRIFT_LIMIT:
            self._warn("mass", f"{self.drifts.mass:+.2g} of its first value")
        if with_energy and self._state.system.particles:
            self._check_escapes()
        if with_energy and self._has_law:
            energy, scale = self._energy()
            scale = max(scale, ledger.scale, np.finfo(float).tiny)
            drift = (energy - self._lost_from_well(ledger.well, ledger.mass) - ledger.energy) / scale
            self.drifts = self.drifts._replace(energy=drift)
            if abs(drift) > DRIFT_LIMIT + self._most_absorbed() / scale:
                self._warn("energy", f"{drift:+.2g} of the larger of K and |W|")

    def _check_escapes(self) -> None:
        state, shares = self._state, self._state.shares()
        outside = sum(each.outside for each in shares)
        part = outside and outside / (self._mass() + sum(sum(each.bodies.values()) for each in shares))
        if part > _MOST_OUTSIDE and "outside" not in self._warned:
            self._warned.add("outside")
            when = state.settings.shown("stop_time", state.time)
            problem = f"by t = {when} particles with {part:.2g} of all the mass are outside the box"
            problem += ", where they pull on nothing"
            state.warnings.append(state.settings.describe("particles.species", problem, "Use a larger box."))

    def _is_losing_particles(self) -> bool:
        """Whether a massive particle is within the reach of its shape from a wall."""
        state, particles = self._state, self._state.system.particles
        inner = state.domain.extent / 2 - 3 * state.domain.spacing(0)
        corners = (
            [each.bounds.reshape(-1, 3) for each in particles.species.values() if each.total_mass]
            if particles
            else []
        )
        return bool(world().max(any((np.abs(each - state.domain.center) > inner).any() for each in corners)))

    def _most_absorbed(self) -> float:
        """A bound on the energy that has left with the absorbed mass."""
        state, root = self._state, self._state.survey.levels[0]
        potential = (root.highest - root.lowest + root.coupling) / state.equation.masses.min()
        return (state.system.forces.absorbed - self._ledger.absorbed) * (self._grid_energy() + potential)

    def _warn(self, quantity: str, amount: str) -> None:
        if quantity not in self._warned:
            self._warned.add(quantity)
            settings, (key, cause, cure) = self._state.settings, self._likely_cause()
            when = settings.shown("stop_time", self._state.time)
            problem = f"by t = {when} the {quantity} has drifted by {amount}. The likely cause: {cause}"
            self._state.warnings.append(settings.describe(key, problem, cure))

    def _likely_cause(self) -> tuple[str, str, str]:
        """The key that cures a drift, the cause, and the cure."""
        state, settings = self._state, self._state.settings
        finest, key = state.hierarchy.finest, step_key(settings)
        one_grid = state.integrator.is_unitary and not settings["amr.max_level"]
        if not state.domain.periodic and self._is_losing_particles():
            cause = "massive particles are at the walls of the box, or beyond them"
            return "particles.species", cause, "Use a larger box."
        if state.next_step.excess > 1.5 or (one_grid and settings.is_set(key)):
            half = settings.shown(key, settings[key] / 2, digits=3)
            return key, "the step is too long", f"Lower {key}, to {half} at first."
        tighter = f"Lower gpp.tolerance, to {settings['gpp.tolerance'] / 4:.2g} at first."
        if one_grid:
            return "gpp.tolerance", "the step is too long", tighter
        if state.system.is_n_body and settings["amr.max_level"]:
            cause = "a regrid changes how far the gravity between close particles is softened"
            return "particles.species", cause, "Use more particles, or refine a fixed region."
        if settings.members("amr.refine") and settings["amr.max_level"]:
            cause = "waves that the coarser levels cannot carry are left on them, or cross a level's edge"
            cure = "Raise amr.n_error_buf, use criteria that refine more, or raise amr.n_cell."
            return "amr.n_error_buf", cause, cure
        if state.integrator.is_unitary and state.survey.levels[-1].roughness <= roughness_in_reach(
            state.system
        ):
            return (
                "gpp.tolerance",
                "the steps are too long, or short waves are lost at a level's edge",
                tighter,
            )
        if finest == settings["amr.max_level"] and state.survey.levels[-1].roughness > _ROUGH:
            cause = (
                f"level {finest}, the finest, does not resolve the flow, and its shortest waves are damped"
            )
            return "amr.max_level", cause, "Raise amr.max_level or amr.n_cell."
        return "amr.n_cell", "short waves on the root are damped", "Raise amr.n_cell."

    def report(self) -> str:
        """The line that ends a run."""
        mass, energy = self.drifts
        absorbs = self._state.system.forces.absorbed > 0
        text = f"Drift of the mass{', with what was absorbed' * absorbs}: {mass:+.2g}. "
        if self._state.system.is_n_body:
            if not any(each.bodies for each in self._state.shares()):
                return "The run holds only tracers, whose energy is not watched."
            text = ""
        if energy is None:
            return f"{text}The energy is not conserved in a potential that varies."
        law = " from the Layzer–Irvine equation" * bool(self._state.equation.expansion)
        taken = ", which includes what the absorber took" * absorbs
        return f"{text}Drift of the energy{law}: {energy:+.2g} of the larger of K and |W|{taken}."
