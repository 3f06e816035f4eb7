"""What a force is."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from amrex_gpp.mesh.data import BoxData
from amrex_gpp.part import Part


class Force(Part):
    """It adds to the potential Φ that all matter feels, or acts on Ψ directly.

    A force is made as Type(settings, hierarchy, equation, *, keys). `absorbed` is the mass that it has taken,
    and `margin` the width along each axis, inside the box's faces, that it needs unrefined.
    """

    has_potential = varies = False
    absorbed = 0.0
    margin = np.zeros(3)

    def potential(self, x: np.ndarray, y: np.ndarray, z: np.ndarray, time: float) -> np.ndarray:
        """Φ per unit mass at any points, if it `has_potential`. It changes in time only if it `varies`."""
        raise NotImplementedError

    def act(self, psi: Sequence[BoxData], duration: float) -> None:
        """Change Ψ, which is given level by level, as it would over this time."""
