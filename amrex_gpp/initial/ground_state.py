"""The radial eigenproblem of a soliton of unit central density, in units where m = c = a = 1."""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np

from amrex_gpp.initial.contract import NEGLIGIBLE_AMPLITUDE
from amrex_gpp.initial.stretched_axis import StretchedAxis

# The solver is tested up to here, where the surface layer is 1e-5 of the radius.
LARGEST_ALPHA = 1e8


class GroundState:
    """½ (L'' + L'² + 2L'/r) = P + α e^(2L) and P'' + 2P'/r = e^(2L), for L = ln ψ and P = V − ω.

    Solving for the logarithm excludes states with nodes and keeps the relative accuracy in the tail.
    """

    def __init__(self, alpha: float) -> None:
        self.axis, log_psi, well = _first_guess(alpha)
        self._log_psi, well = _newton(self.axis, alpha, log_psi, well)
        r, derivative = self.axis.points, self.axis.derivative
        self._density = density = np.exp(2 * self._log_psi)
        shells = 4 * np.pi * r**2 * self.axis.weights * density
        self.mass = float(shells.sum())
        self.central_potential = -float(self.axis.weights @ (r * density))
        self.omega = self.central_potential - float(self.axis.interpolation(np.zeros(1))[0] @ well)
        self.kinetic = 0.5 * float(shells @ (derivative @ self._log_psi) ** 2)
        self.potential = 0.5 * float(shells @ (well + self.omega))
        self.interaction = 0.5 * alpha * float(shells @ density)

    @cached_property
    def _log_table(self) -> np.ndarray:
        return self.axis.tabulate(self._log_psi)

    def amplitude(self, r: np.ndarray) -> np.ndarray:
        return np.where(r < self.axis.end, np.exp(self.axis.look_up(self._log_table, r)), 0.0)

    def radius_at(self, density: float) -> float:
        """Where the density has fallen to this value."""
        target = 0.5 * np.log(density)
        r = np.interp([-target], -self._log_psi, self.axis.points)
        slope = self.axis.derivative @ self._log_psi
        for _ in range(4):
            row = self.axis.interpolation(r)
            r = r - (row @ self._log_psi - target) / (row @ slope)
        return float(r[0])

    @cached_property
    def _mass_table(self) -> np.ndarray:
        system = np.vstack([self.axis.interpolation(np.zeros(1)), self.axis.derivative[1:]])
        shells = 4 * np.pi * self.axis.points**2 * self._density
        return self.axis.tabulate(np.linalg.solve(system, np.append(0.0, shells[1:])))

    def enclosed_mass(self, r: np.ndarray) -> np.ndarray:
        return np.maximum(self.axis.look_up(self._mass_table, r), 0.0)


@lru_cache(maxsize=64)
def ground_state(alpha: float) -> GroundState:
    return GroundState(alpha)


def _first_guess(alpha: float) -> tuple[StretchedAxis, np.ndarray, np.ndarray]:
    """A Thomas–Fermi sphere, ρ = sin(πr/R)/(πr/R), with its surface softened over the Airy length."""
    depth = max(alpha, 0.0) + 0.8
    radius = np.pi * np.sqrt(depth)
    layer = (2 * depth / radius) ** (-1 / 3)
    outside = radius + layer * np.linspace(0, 50, 501)
    decay = np.cumsum(np.sqrt(2 * depth * (1 - radius / outside))) * (outside[1] - outside[0])
    end = float(np.interp(-np.log(NEGLIGIBLE_AMPLITUDE), decay, outside))
    axis = StretchedAxis(72 if alpha < 5 else 96 if alpha < 100 else 160, radius, 2 * layer, end)
    r = axis.points
    shape = np.where(r < radius, np.sinc(r / radius), radius / r - 1)
    softness = 0.25 * layer / radius
    tail = np.interp(r, outside, decay - decay[0])
    log_psi = 0.5 * np.log(0.5 * (shape + np.hypot(shape, softness))) - tail
    return axis, log_psi, -depth * shape


def _newton(
    axis: StretchedAxis, alpha: float, log_psi: np.ndarray, well: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Collocation with L = L' = P' = 0 at the centre and the WKB slope of a decaying wave far out."""
    r, first, n = axis.points, axis.derivative, len(axis.points)
    laplacian = first @ first + 2 * first / r[:, None]
    at_center = axis.interpolation(np.zeros(1))[0]
    slope_at_center, zero = at_center @ first, np.zeros(n)
    jacobian = np.empty((2 * n, 2 * n))
    for _ in range(60):
        density, slope = np.exp(2 * log_psi), first @ log_psi
        wave = 0.5 * (laplacian @ log_psi + slope**2) - well - alpha * density
        residual = np.concatenate([wave, laplacian @ well - density])
        jacobian[:n, :n] = 0.5 * laplacian + slope[:, None] * first - np.diag(2 * alpha * density)
        jacobian[:n, n:], jacobian[n:, :n], jacobian[n:, n:] = -np.eye(n), -np.diag(2 * density), laplacian
        decay = np.sqrt(2 * abs(well[-1]))
        jacobian[0], residual[0] = np.append(slope_at_center, zero), slope_at_center @ log_psi
        jacobian[n], residual[n] = np.append(zero, slope_at_center), slope_at_center @ well
        jacobian[-1], residual[-1] = np.append(at_center, zero), at_center @ log_psi
        jacobian[n - 1] = np.append(first[-1], zero)
        jacobian[n - 1, -1] = 1 / decay
        residual[n - 1] = slope[-1] + decay + 1 / r[-1] + (first[-1] @ well) / (2 * decay**2)
        scale = np.abs(jacobian).max(axis=1)
        step = np.linalg.solve(jacobian / scale[:, None], residual / scale)
        change = np.abs(step[:n] / (1 + np.abs(log_psi))).max()
        step *= min(1.0, 0.3 / max(change, 1e-300))
        log_psi, well = log_psi - step[:n], well - step[n:]
        if change < 1e-7:
            return log_psi, well
    raise ArithmeticError(f"the soliton's eigenproblem did not converge at α = {alpha:g}")
