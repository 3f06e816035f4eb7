"""The box and the positions of its vertices."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from amrex_gpp.inputs import Settings


@dataclass(frozen=True)
class Domain:
    """On level l, vertex i sits at lo + i·extent/(n_cell·2^l). Each cell owns its low vertex."""

    lo: tuple[float, ...]
    hi: tuple[float, ...]
    n_cell: tuple[int, ...]
    periodic: bool = True

    @classmethod
    def from_settings(cls, settings: Settings) -> Domain:
        return cls(
            settings["geometry.prob_lo"],
            settings["geometry.prob_hi"],
            settings["amr.n_cell"],
            all(settings["geometry.is_periodic"]),
        )

    @property
    def extent(self) -> np.ndarray:
        return np.subtract(self.hi, self.lo)

    @property
    def center(self) -> np.ndarray:
        return 0.5 * np.add(self.lo, self.hi)

    def shape(self, level: int) -> np.ndarray:
        return np.array(self.n_cell, dtype=np.int64) << level

    def spacing(self, level: int) -> np.ndarray:
        return self.extent / self.shape(level)

    def coordinates(self, level: int, box: np.ndarray) -> list[np.ndarray]:
        """The x, y and z of the vertices of a box (lo_x, lo_y, lo_z, end_x, end_y, end_z)."""
        spacing = self.spacing(level)
        return [self.lo[d] + spacing[d] * np.arange(box[d], box[d + 3]) for d in range(3)]

    def offset(self, axis: int, position: np.ndarray, origin: float) -> np.ndarray:
        """position − origin along an axis, from the nearest periodic image of the origin."""
        distance = position - origin
        if not self.periodic:
            return distance
        length = self.hi[axis] - self.lo[axis]
        # The bias sends a vertex half a box away to the same side whatever its rounding.
        return distance - length * np.floor(distance / length + 0.5 + 1e-12)

    def wrapped(self, positions: np.ndarray) -> np.ndarray:
        """Positions [..., axis] brought into a periodic box."""
        return self.lo + (positions - self.lo) % self.extent if self.periodic else positions
