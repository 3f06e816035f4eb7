"""The numerical method of a run, with every automatic choice made."""

from __future__ import annotations

import math
from dataclasses import dataclass

from amrex_gpp.evolve.stencils import Stencil
from amrex_gpp.inputs import STENCILS, Settings

DEFAULT_STENCIL = "fd8"
DEFAULT_KO_EPSILON = 1.25


@dataclass(frozen=True)
class Scheme:
    """`stencil` is None for the split-step integrators, whose Laplacian is exact."""

    integrator: str
    stencil_name: str
    stencil: Stencil | None
    ko_epsilon: float
    filters_every_step: bool
    dense: bool
    conserved_source: bool
    poisson_solver: str
    poisson_rtol: float
    direct_rtol: float
    frame_follows_matter: bool

    @classmethod
    def from_settings(cls, settings: Settings) -> Scheme:
        name, epsilon = settings["gpp.stencil"], settings["gpp.ko_epsilon"]
        needs_stencil = settings["amr.max_level"] > 0 or name is not None or bool(epsilon)
        integrator = settings["gpp.integrator"] or ("rk4" if needs_stencil else "split4")
        stencil = None
        if integrator == "rk4":
            name = name or DEFAULT_STENCIL
            epsilon = DEFAULT_KO_EPSILON if epsilon is None else epsilon
            try:
                stencil = Stencil.from_weights(STENCILS[name]())
            except ValueError as error:
                raise settings.error("gpp.stencil", f"{name}: {error}", "Correct its weights.") from error
        elif epsilon:
            raise settings.error(
                "gpp.ko_epsilon",
                f"{integrator} has no filter",
                "Remove the key, or set gpp.integrator = rk4.",
            )
        return cls(
            integrator,
            name or "spectral",
            stencil,
            epsilon or 0.0,
            settings["gpp.ko_epsilon"] is not None,
            settings["gpp.time_interpolation"] == "dense",
            settings["gpp.parent_source"] == "conserved",
            settings["poisson.solver"],
            settings["poisson.rtol"],
            settings["poisson.direct_rtol"] or 0.0,
            # Together these two keys are the mark of the paper's scheme, which stays as it was published.
            not (stencil and settings["gpp.cfl"] and settings["gpp.time_interpolation"] == "linear"),
        )

    @property
    def reach(self) -> int:
        """How far the right-hand side reads."""
        if not self.stencil:
            return 0
        return max(self.stencil.reach, self.stencil.filter_order // 2 if self.ko_epsilon else 0)

    @property
    def ghost(self) -> int:
        """The estimate of the truncation error reads one point further than the stencil."""
        return max(self.reach, self.stencil.order // 2 + 1) if self.stencil else 0

    @property
    def prolongation_order(self) -> int:
        return self.stencil.prolongation_order if self.stencil else 10

    @property
    def nesting(self) -> int:
        """Parent cells needed around a child, for its ghosts' interpolation and for the restriction."""
        return max(8, math.ceil(self.ghost / 2) + self.prolongation_order // 2)

    @property
    def filter_strength(self) -> float:
        """(πε)^(−order): the damping per step is this times Σ_axes (2 sin(θ/2))^order."""
        if not (self.stencil and self.ko_epsilon):
            return 0.0
        return (math.pi * self.ko_epsilon) ** -self.stencil.filter_order
