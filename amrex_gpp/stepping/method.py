"""The choice of a run's integrator."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from amrex_gpp.inputs import INTEGRATORS, Settings
from amrex_gpp.inputs.run_rules import RK4_LEVEL_KEYS
from amrex_gpp.mesh.needs import Needs
from amrex_gpp.stepping import rk4, split_step  # noqa: F401  (they register themselves)


def _asks_for_stencil(settings: Settings) -> bool:
    if not settings["amr.max_level"]:
        return bool(settings["gpp.stencil"] or settings["gpp.ko_epsilon"])
    keys = "gpp.stencil", "gpp.ko_epsilon", "gpp.cfl", *RK4_LEVEL_KEYS
    return any(settings.is_set(key) and settings[key] != "auto" for key in keys)


@dataclass(frozen=True)
class Method:
    name: str
    integrator: Any
    needs: Needs

    @classmethod
    def from_settings(cls, settings: Settings, so_far: str | None = None) -> Method:
        """`so_far` is the integrator of a run that is restarted."""
        name = settings["gpp.integrator"] or (
            "rk4" if so_far == "rk4" or _asks_for_stencil(settings) else "split4"
        )
        integrator: Any = INTEGRATORS[name]
        return cls(
            name, integrator, replace(integrator.needs(settings), refined=settings["amr.max_level"] > 0)
        )

    def describe(self) -> str:
        text, epsilon = f"{self.name}, {self.needs.laplacian} Laplacian", self.needs.ko_epsilon
        return text + (f", filter ε = {epsilon:g}" if epsilon else ", no filter") * bool(self.needs.stencil)
