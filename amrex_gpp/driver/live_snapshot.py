"""The present state as a Snapshot, with no file."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from amrex_gpp.output.plot_metadata import metadata
from amrex_gpp.output.sample import sample
from amrex_gpp.physics.madelung import state_variables
from amrex_gpp.snapshots.snapshot import Block, Snapshot
from amrex_gpp.state import RunState


class LiveSnapshot(Snapshot):
    """It copies only the points that are asked for, so it is valid until the next step.

    Every read is collective.
    """

    def __init__(self, state: RunState, particles: Callable[[str], dict[str, np.ndarray]]) -> None:
        self._state, self._particles = state, particles
        self._quantities = state_variables(state.equation.field_names)
        levels = [
            [
                Block(box[:3], box[3:], functools.partial(self._read, grid.level, box[:3]))
                for box in grid.boxes
            ]
            for grid in state.hierarchy.grids
        ]
        super().__init__(
            Path("the simulation"), metadata(state), list(self._quantities), lambda: levels, False
        )

    def particles(self, name: str) -> dict[str, np.ndarray]:
        return self._particles(name)

    def _read(self, level: int, corner: np.ndarray, name: str, slices: tuple[slice, ...]) -> np.ndarray:
        quantity, field = self._quantities[name]
        lo, hi = self.lo + self.spacing(level) * (corner + np.array([(s.start, s.stop) for s in slices]).T)
        named = None if field is None else self._state.equation.field_names[field]
        values = sample(self._state, quantity.partition("_")[0], level, lo, hi, named)
        return values.imag if quantity == "psi_imag" else values.real
