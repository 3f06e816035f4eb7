"""Fourier split-step integrators."""

from __future__ import annotations

import math

import numpy as np

from amrex_gpp.inputs import INTEGRATORS, Settings
from amrex_gpp.matter.waves.survey import Survey
from amrex_gpp.mesh.needs import Needs
from amrex_gpp.mesh.stage import Stage
from amrex_gpp.stepping import limits
from amrex_gpp.stepping.integrator import Integrator, Step
from amrex_gpp.stepping.variation import Variation

_PHASE_ERROR = 1e-5  # from a potential that varies


class Splitting(Integrator):
    """Ψ ← e^(−i b_s Δt U) e^(i a_s Δt ∇²/2m) … e^(−i b₀ Δt U) Ψ, with `kicks` b and `drifts` a.

    Time advances with the drifts. A kick leaves ρ unchanged, so a step's last V is the next one's first.
    `angles` are the radians that a step may span: of the solution's own rates, of the bulk and the fringe of
    the waves on a background, and with g ≠ 0 of the grid's shortest wave.
    """

    is_unitary = True
    kicks: tuple[float, ...]
    drifts: tuple[float, ...]
    angles: tuple[float, float, float, float]

    @classmethod
    def needs(cls, settings: Settings) -> Needs:
        if settings["gpp.ko_epsilon"]:
            problem = f"{settings['gpp.integrator']} has no filter"
            raise settings.error("gpp.ko_epsilon", problem, "Remove the key, or set gpp.integrator = rk4.")
        return Needs()

    def advance(self, survey: Survey, step: Step, dt: float) -> None:
        system, time = self.system, survey.time
        system.kick(time, self.kicks[0] * dt)
        for number, (drift, kick) in enumerate(zip(self.drifts, self.kicks[1:], strict=True), 1):
            system.drift(time, drift * dt)
            time += drift * dt
            # Absorbing changes ρ, so the first kick's share waits for the last one's solve.
            system.act((kick + self.kicks[0] * (number == len(self.drifts))) * dt)
            stage = Stage(time, system.hierarchy.levels)
            system.find_sources(stage)
            system.find_potentials(stage)
            system.kick(time, kick * dt)

    def propose(self, survey: Survey, longest: float) -> Step:
        system, settings, time, (root,) = self.system, self.system.settings, survey.time, survey.levels
        flow, bulk, fringe, grid = self.angles
        dt = min(
            flow / (root.highest - root.lowest + root.coupling + limits.flow_frequency(system, root, time)),
            grid / limits.grid_frequency(system, 0, time) if root.coupling else math.inf,
            limits.limit_of_expansion(system, time),
            limits.limit_of_background(system, survey, bulk, fringe, carried=False),
            longest,
        )
        if system.forces.varies:
            nodes = np.cumsum([0, *self.drifts]).tolist()
            dt = Variation(system, time).longest_step(dt, nodes, self.kicks, bulk, _PHASE_ERROR)
        automatic = limits.on_ladder(settings["gpp.dt_scale"] * dt)
        dt = settings["gpp.fixed_dt"] or (settings["gpp.cfl"] or 0) * limits.courant_unit(system, 0, time)
        return Step(dt or automatic, excess=settings["gpp.dt_scale"] * (dt or automatic) / automatic)


@INTEGRATORS.register("split2")
class Strang(Splitting):
    kicks, drifts, angles = (0.5, 0.5), (1.0,), (0.2, 0.07, 1.0, math.pi)


@INTEGRATORS.register("split4")
class BlanesMoan(Splitting):
    """The six-stage fourth-order Nyström method of J. Comput. Appl. Math. 142, 313 (2002)."""

    _b, _a = (
        (0.0829844064174052, 0.396309801498368, -0.0390563049223486),
        (0.245298957184271, 0.604872665711080),
    )
    kicks, drifts = (*_b, 1 - 2 * sum(_b), *_b[::-1]), (*_a, 0.5 - sum(_a), 0.5 - sum(_a), *_a[::-1])
    angles = 3.2, 1.4, 2.8, 4 * math.pi
