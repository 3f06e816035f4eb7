"""The coefficients of the Gross–Pitaevskii–Poisson equations."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from amrex_gpp.inputs import Settings
from amrex_gpp.inputs.units import KM_PER_S
from amrex_gpp.physics.expansion import Expansion


@dataclass(frozen=True, eq=False)
class Equation:
    """i ∂Ψ_f/∂t = [−∇²/(2 m_f a²) + m_f ((V + Φ)/a + Σ_e g_fe ρ_e/a³)] Ψ_f,  ∇²V = c (ρ − ρ̄).

    ρ_f = |Ψ_f|² is a mass density and m_f is the boson mass over ħ. A run in physical units is the
    same equation with its coefficients in kpc, Msun and Myr.
    """

    field_names: tuple[str, ...]
    masses: np.ndarray
    couplings: np.ndarray
    poisson_coefficient: float
    expansion: Expansion | None = None
    start_time: float = 0.0
    physical_units: bool = False

    @classmethod
    def from_settings(cls, settings: Settings) -> Equation:
        coefficients = settings.coefficients
        expansion, start_time = None, 0.0
        if settings["cosmology.initial_redshift"] is not None:
            expansion = Expansion(settings["cosmology.hubble"], settings["cosmology.omega_matter"])
            start_time = expansion.time_at_redshift(settings["cosmology.initial_redshift"])
        return cls(
            settings["gpp.fields"],
            np.array(coefficients.masses, dtype=float),
            np.array(coefficients.couplings, dtype=float),
            coefficients.poisson_coefficient,
            expansion,
            start_time,
            settings.physical_units,
        )

    @property
    def field_count(self) -> int:
        return len(self.field_names)

    def scale_factor(self, time: float) -> float:
        return self.expansion.scale_factor(time) if self.expansion else 1.0

    def inertia(self, time: float) -> float:
        """m a² of the lightest field: its kinetic frequency is k² over twice this."""
        return float(self.masses.min()) * self.scale_factor(time) ** 2

    @property
    def speed_unit(self) -> float:
        """The output's unit of speed, in the solver's: km/s in physical units, and otherwise 1."""
        return KM_PER_S if self.physical_units else 1.0

    def drift(self, time: float, dt: float) -> float:
        """∫ dt/a² over one step."""
        return self.expansion.drift(time, dt) if self.expansion else dt
