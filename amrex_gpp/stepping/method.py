"""The choice of a run's integrator."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from amrex_gpp.inputs import INTEGRATORS, Settings
from amrex_gpp.mesh.needs import Needs
from amrex_gpp.stepping import rk4, split_step  # noqa: F401  (they register themselves)


@dataclass(frozen=True)
class Method:
    name: str
    integrator: Any
    needs: Needs

    @classmethod
    def from_settings(cls, settings: Settings) -> Method:
        stencil = settings["amr.max_level"] or settings["gpp.stencil"] or settings["gpp.ko_epsilon"]
        name = settings["gpp.integrator"] or ("rk4" if stencil else "split4")
        integrator: Any = INTEGRATORS[name]
        return cls(name, integrator, integrator.needs(settings))

    def describe(self) -> str:
        text, epsilon = f"{self.name}, {self.needs.laplacian} Laplacian", self.needs.ko_epsilon
        return text + (f", filter ε = {epsilon:g}" if epsilon else ", no filter") * bool(self.needs.stencil)
