"""Fourier split-step integrators on a single level."""

from __future__ import annotations

from amrex_gpp.evolve import pointwise
from amrex_gpp.evolve.forcing import Forcing
from amrex_gpp.evolve.hierarchy import Hierarchy
from amrex_gpp.evolve.spectral import SpectralOperator
from amrex_gpp.evolve.splittings import SPLITTINGS
from amrex_gpp.evolve.survey import Survey
from amrex_gpp.evolve.time_step import StepPlan
from amrex_gpp.mesh import threads


class SplitStep:
    """Ψ ← e^(−i b_s Δt U) e^(i a_s Δt ∇²/2m) … e^(−i b₀ Δt U) Ψ.

    Time advances with the drifts. A kick leaves ρ unchanged, so a step's last V is the next one's first.
    """

    def __init__(self, hierarchy: Hierarchy, forcing: Forcing, operator: SpectralOperator) -> None:
        self._hierarchy, self._forcing, self._operator = hierarchy, forcing, operator
        self._kicks, self._drifts = SPLITTINGS[hierarchy.scheme.integrator]

    def advance(self, survey: Survey, dt: float, plan: StepPlan) -> None:
        hierarchy, forcing, time = self._hierarchy, self._forcing, survey.time
        self._kick(time, self._kicks[0] * dt)
        for number, (drift, kick) in enumerate(zip(self._drifts, self._kicks[1:], strict=True), 1):
            duration = hierarchy.equation.drift(time, drift * dt)
            self._operator.drift(hierarchy.levels[0].psi, duration)
            forcing.drift(duration)
            time += drift * dt
            hierarchy.clock.lap("kinetic drifts")
            # Absorbing changes ρ, so the first kick's share waits for the last one's solve.
            forcing.absorb((kick + self._kicks[0] * (number == len(self._drifts))) * dt)
            hierarchy.prepare(range(1), 0, time)
            forcing.update(range(1), time)
            self._kick(time, kick * dt)

    def _kick(self, time: float, duration: float) -> None:
        root = self._hierarchy.levels[0]
        coefficients = duration * pointwise.frequency_coefficients(self._hierarchy.equation, time)
        tables = root.psi.table, root.potential.table, root.external_table
        threads.run(pointwise.kick, 2 * root.grid.layout.local_points, *tables, coefficients)
        self._forcing.kick(time, duration)
        self._hierarchy.clock.lap("potential kicks")
