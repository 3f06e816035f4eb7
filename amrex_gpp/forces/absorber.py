"""The layer that takes up what reaches an isolated boundary."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from amrex_gpp.forces.force import Force
from amrex_gpp.inputs import Settings
from amrex_gpp.kernels.simd import kernel, share
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.hierarchy import Hierarchy
from amrex_gpp.parallel import threads
from amrex_gpp.parallel.ranks import world
from amrex_gpp.part import Share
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


class Absorber(Force):
    """∂Ψ_f/∂t = −(m_min/m_f) ΓΨ_f on the root, Γ = strength·Σ_axes (d + 6d⁴)/7, with d = depth/width.

    The gentle start takes up long waves before the steep end, which short ones need, can reflect them.
    Ψ itself stays periodic, so what one face lets through meets the layer of the opposite face.
    """

    def __init__(self, settings: Settings, hierarchy: Hierarchy, equation: Equation) -> None:
        width, strength = settings["absorber.width"], settings["absorber.strength"]
        self._root, self._domain = hierarchy.grids[0], (domain := hierarchy.domain)
        self._rate_of_field = equation.masses.min() / equation.masses
        self.margin = _DEFAULT_SHARE * domain.extent if width is None else np.full(3, width)
        if domain.periodic:
            self.margin = np.zeros(3)
        self._active = bool(self.margin.any())
        if self._active:
            # That of a wave of 4 cells.
            speed = 0.5 * math.pi / domain.spacing(0) / equation.masses.min()
            self._strength = (
                _DEFAULT_E_FOLDS * speed / self.margin if strength is None else np.full(3, strength)
            )

    def longest_step(self, time: float) -> float:
        """Absorbing in larger pulses would reflect."""
        return _PULSE / self._strength.max() if self._active and self._strength.any() else math.inf

    def act(self, psi: Sequence[BoxData], duration: float) -> None:
        if not self._active:
            return
        grid, lost = self._root, 0.0
        for array, box in zip(psi[0].arrays, grid.layout.local_boxes, strict=True):
            rates = []
            for axis, position in enumerate(grid.coordinates(box)):
                to_face = np.minimum(position - self._domain.lo[axis], self._domain.hi[axis] - position)
                depth = np.maximum(1 - to_face / self.margin[axis], 0.0)
                rates.append(self._strength[axis] * (depth + 6 * depth**4) / 7)
            for field, part in enumerate(self._rate_of_field):
                one, factors = array[2 * field : 2 * field + 2], [np.exp(-duration * part * r) for r in rates]
                lost += sum(threads.run(_scale, one.size, one, *factors))
        self.absorbed += float(world().sum(lost)) * grid.cell_volume

    def share(self, time: float) -> Share:
        return Share(columns={} if self._domain.periodic else {"absorbed_mass": self.absorbed})

    def stored(self) -> dict[str, Any]:
        return {"absorbed_mass": self.absorbed}

    def restore(self, stored: dict[str, Any]) -> None:
        self.absorbed = stored["absorbed_mass"]
