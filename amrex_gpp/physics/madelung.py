"""The fluid picture of Ψ, for plotfiles and for the yt frontend alike."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

# Quantity → its kind of unit. Each field has its own, and energy densities also have a sum.
DERIVED = {
    "phase": "angle",
    "velocity_x": "velocity",
    "velocity_y": "velocity",
    "velocity_z": "velocity",
    "quantum_potential": "specific_energy",
    "enthalpy": "specific_energy",
    "pressure": "energy_density",
    "kinetic_energy_density": "energy_density",
    "quantum_energy_density": "energy_density",
    "potential_energy_density": "energy_density",
    "interaction_energy_density": "energy_density",
    "total_energy_density": "energy_density",
}

# A quantity, and the index of its field or None for all fields together.
Variable = tuple[str, int | None]


def variable_name(quantity: str, fields: Sequence[str], field: int | None) -> str:
    return quantity if field is None or len(fields) == 1 else f"{quantity}_{fields[field]}"


def state_variables(fields: Sequence[str]) -> dict[str, Variable]:
    variables: dict[str, Variable] = {"density": ("density", None)}
    for field in range(len(fields)):
        for quantity in ("density", "psi_real", "psi_imag"):
            variables[variable_name(quantity, fields, field)] = quantity, field
    return variables | {"potential": ("potential", None)}


def derived_variables(fields: Sequence[str]) -> dict[str, Variable]:
    variables: dict[str, Variable] = {}
    for quantity, kind in DERIVED.items():
        for field in [None] * (kind == "energy_density") + [*range(len(fields))]:
            variables[variable_name(quantity, fields, field)] = quantity, field
    return variables


class Flow:
    """The derived quantities on one block of points, in the units of the output.

    `psi` is complex and indexed [field, ...]; derivative(axis, order) gives its derivatives, and potential()
    gives V. `metadata` is that of the file.
    """

    def __init__(
        self,
        psi: np.ndarray,
        derivative: Callable[[int, int], np.ndarray],
        potential: Callable[[], np.ndarray],
        spacing: float,
        metadata: Mapping[str, Any],
    ) -> None:
        self._psi, self._derivative, self._potential = psi, functools.cache(derivative), potential
        self._length = spacing / (2 * np.pi)
        self._a, speed = metadata["scale_factor"], metadata["speed_unit"]
        self._couplings = np.array(metadata["couplings"]) / (self._a**3 * speed**2)
        self._speed = 1 / (np.reshape(metadata["masses"], (-1, 1, 1, 1)) * self._a * speed)
        self._density = np.abs(psi) ** 2

    def __getitem__(self, variable: Variable) -> np.ndarray:
        quantity, field = variable
        if quantity.startswith("velocity_"):
            values = self._speed * self._log_derivative("xyz".index(quantity[-1])).imag
        else:
            values = getattr(self, f"_{quantity}")()
        return values.sum(axis=0) if field is None else values[field]

    @functools.cached_property
    def _gradient_squared(self) -> np.ndarray:
        return np.sum([np.abs(self._derivative(axis, 1)) ** 2 for axis in range(3)], axis=0)

    @functools.cached_property
    def _floored_density(self) -> np.ndarray:
        """max(ρ, |l∇Ψ|²) with l = h/2π. It is ρ except within l of a zero of Ψ, and keeps |∇Ψ/Ψ| ≤ 1/l."""
        return np.maximum(self._density, self._length**2 * self._gradient_squared) + np.finfo(float).tiny

    def _log_derivative(self, axis: int) -> np.ndarray:
        """∂Ψ/Ψ = ∂ ln√ρ + i ∂θ."""
        product = self._psi.conj() * self._derivative(axis, 1)
        return product.real / self._floored_density + 1j * (product.imag / self._floored_density)

    def _wavenumber_squared(self) -> np.ndarray:
        """|∇θ|²."""
        return np.sum([self._log_derivative(axis).imag ** 2 for axis in range(3)], axis=0)

    # `__getitem__` finds the rest by their names in DERIVED.

    def _phase(self) -> np.ndarray:
        return np.angle(self._psi)

    def _quantum_potential(self) -> np.ndarray:
        """Q = −∇²√ρ/(2m²a²√ρ), with ∇²√ρ/√ρ = Re(∇²Ψ/Ψ) + |∇θ|²."""
        laplacian = np.sum([self._derivative(axis, 2) for axis in range(3)], axis=0)
        density = np.maximum(self._floored_density, np.abs(self._length**2 * laplacian) ** 2)
        curvature = (self._psi.conj() * laplacian).real / density + self._wavenumber_squared()
        return -0.5 * self._speed**2 * curvature

    def _enthalpy(self) -> np.ndarray:
        """Σ_e g_fe ρ_e/a³."""
        return np.tensordot(self._couplings, self._density, 1)

    def _pressure(self) -> np.ndarray:
        return 0.5 * self._density * self._enthalpy()

    _interaction_energy_density = _pressure

    def _kinetic_energy_density(self) -> np.ndarray:
        """|∇Ψ|²/2m²a²."""
        return 0.5 * self._speed**2 * self._gradient_squared

    def _quantum_energy_density(self) -> np.ndarray:
        """|∇√ρ|²/2m²a²: the kinetic energy density less ½ρv²."""
        of_flow = self._floored_density * self._wavenumber_squared()
        return 0.5 * self._speed**2 * (self._gradient_squared - of_flow)

    def _potential_energy_density(self) -> np.ndarray:
        return 0.5 * self._density * self._potential() / self._a

    def _total_energy_density(self) -> np.ndarray:
        return self._kinetic_energy_density() + self._potential_energy_density() + self._pressure()
