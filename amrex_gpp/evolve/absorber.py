"""The layer that takes up what reaches an isolated boundary."""

from __future__ import annotations

import math

import numpy as np

from amrex_gpp.evolve.level import Level
from amrex_gpp.inputs import Settings
from amrex_gpp.mesh import threads
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.mesh.parallel import world
from amrex_gpp.mesh.simd import kernel, share
from amrex_gpp.physics.equation import Equation

_DEFAULT_SHARE = 1 / 8
# A wave of speed v keeps about exp(−strength·width/v) of its mass on its way through two layers.
_DEFAULT_E_FOLDS = 8.5
_PULSE = 2.0  # the most strength·Δt


@kernel
def _scale(part: int, parts: int, psi: np.ndarray, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> float:
    """Multiply by x_i·y_j·z_k, and return the Σρ lost."""
    lost = 0.0
    for component in range(psi.shape[0]):
        for k in share(len(z), part, parts):
            for j in range(len(y)):
                row, outer = psi[component, k, j], y[j] * z[k]
                for i in range(len(x)):
                    factor = outer * x[i]
                    if factor != 1.0:
                        lost += row[i] ** 2 * (1.0 - factor**2)
                        row[i] *= factor
    return lost


class Absorber:
    """∂Ψ_f/∂t = −(m_min/m_f) ΓΨ_f on the root, Γ = strength·Σ_axes (d + 6d⁴)/7, with d = depth/width.

    The gentle start takes up long waves before the steep end, which short ones need, can reflect them.
    Ψ itself stays periodic, so what one face lets through meets the layer of the opposite face.
    """

    def __init__(self, settings: Settings, domain: Domain, equation: Equation) -> None:
        width, strength = settings["absorber.width"], settings["absorber.strength"]
        self._domain = domain
        self._rate_of_field = equation.masses.min() / equation.masses
        self.width = _DEFAULT_SHARE * domain.extent if width is None else np.full(3, width)
        if domain.periodic:
            self.width = np.zeros(3)
        self.active = bool(self.width.any())
        self.mass = 0.0
        if self.active:
            # That of a wave of 4 cells.
            speed = 0.5 * math.pi / domain.spacing(0) / equation.masses.min()
            self._strength = (
                _DEFAULT_E_FOLDS * speed / self.width if strength is None else np.full(3, strength)
            )

    @property
    def longest_step(self) -> float:
        """Absorbing in larger pulses would reflect."""
        return _PULSE / self._strength.max() if self.active and self._strength.any() else math.inf

    def apply(self, root: Level, duration: float) -> None:
        lost = 0.0
        for array, box in zip(root.psi.arrays, root.grid.layout.local_boxes, strict=True):
            rates = []
            for axis, position in enumerate(root.grid.coordinates(box)):
                to_face = np.minimum(position - self._domain.lo[axis], self._domain.hi[axis] - position)
                depth = np.maximum(1 - to_face / self.width[axis], 0.0)
                rates.append(self._strength[axis] * (depth + 6 * depth**4) / 7)
            for field, part in enumerate(self._rate_of_field):
                psi, factors = array[2 * field : 2 * field + 2], [np.exp(-duration * part * r) for r in rates]
                lost += sum(threads.run(_scale, psi.size, psi, *factors))
        self.mass += float(world().sum(lost)) * root.grid.cell_volume
