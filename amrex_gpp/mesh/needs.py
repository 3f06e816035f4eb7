"""What an integrator needs of the mesh."""

from __future__ import annotations

import math
from dataclasses import dataclass

from amrex_gpp.mesh.stencils import Stencil


@dataclass(frozen=True)
class Needs:
    """With no `stencil` the Laplacian is exact. `registers` counts the spare copies of Ψ.

    `ko_epsilon` is the ε of the stencil's filter, or 0 for none. A run that is `refined` may have levels.
    `laplacian` is the Laplacian's name, for messages.
    """

    laplacian: str = "spectral"
    stencil: Stencil | None = None
    ko_epsilon: float = 0.0
    registers: int = 0
    refined: bool = False

    @property
    def fills_hulls(self) -> bool:
        """An FFT works on each cluster's whole bounding box, so that is refined whole at no further cost."""
        return not self.stencil

    @property
    def reach(self) -> int:
        """How far the right-hand side reads."""
        if not self.stencil:
            return 0
        return max(self.stencil.reach, self.stencil.filter_order // 2 if self.ko_epsilon else 0)

    @property
    def ghost(self) -> int:
        """The estimate of the truncation error reads one point further than the stencil.

        With no stencil, refinement needs ghosts for that estimate and for the integrals of derivatives.
        """
        return max(self.reach, self.stencil.order // 2 + 1) if self.stencil else 8 * self.refined

    @property
    def prolongation_order(self) -> int:
        return self.stencil.prolongation_order if self.stencil else 16 if self.refined else 10

    @property
    def filling_order(self) -> int:
        """For a level's new points. A parent with the exact Laplacian may hold short waves by then."""
        return self.prolongation_order * (1 if self.stencil else 2)

    @property
    def restriction_order(self) -> int:
        """Order q reads parent points up to q − 2 away, which must stay within the nesting margin."""
        return min(self.prolongation_order, 8 if self.stencil else self.nesting + 2)

    @property
    def nesting(self) -> int:
        """Parent cells needed around a child, for its ghosts' interpolation and for the restriction."""
        return max(8, math.ceil(self.ghost / 2) + self.prolongation_order // 2) if self.stencil else 8

    @property
    def filter_strength(self) -> float:
        """(πε)^(−order): the damping per step is this times Σ_axes (2 sin(θ/2))^order."""
        if not (self.stencil and self.ko_epsilon):
            return 0.0
        return (math.pi * self.ko_epsilon) ** -self.stencil.filter_order
