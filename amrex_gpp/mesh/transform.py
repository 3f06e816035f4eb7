"""Fourier transforms of a level whose clusters fill their bounding boxes, as the root does."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.engines import Axes, engine_for
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.layout import Layout
from amrex_gpp.mesh.pencils import Pencils, Transform
from amrex_gpp.mesh.plan import CopyPlan
from amrex_gpp.parallel.ranks import world


def angles(length: int) -> np.ndarray:
    """k·h of each Fourier coefficient of a line."""
    return 2 * np.pi * np.fft.fftfreq(length)


class LevelTransform:
    """Each of the `blocks` is transformed by itself. With `padding` the one block is a root that much larger.

    A level whose boxes are the first pencils, `layout`, is transformed in place, and any other in `work`.
    """

    def __init__(self, grid: Grid, engine: str, components: int = 1, padding: int = 1) -> None:
        period, self.blocks, self._padded = grid.shape * padding, grid.hulls * padding, padding > 1
        self.sizes: list[list[int]] = bx.sizes(self.blocks).tolist()
        self.engine = engine_for(engine, [length for size in self.sizes for length in size])
        self.pencils = Pencils(self.blocks, period, world().size, components, grid.unit)
        self.layout = self.pencils.layouts[0]
        self.work = None if self.layout.same_as(grid.layout) else BoxData(self.layout, components)
        if self.work:
            own = Layout(grid.layout.boxes, grid.layout.owners, period)
            self._in, self._out = CopyPlan(own, self.layout), CopyPlan(self.layout, own)

    def on_pencils(self, field: BoxData) -> BoxData:
        if not self.work:
            return field
        if self._padded:
            self.work.fill(0.0)
        self._in.run(field, self.work)
        return self.work

    @contextmanager
    def changing(self, field: BoxData) -> Iterator[BoxData]:
        """The field on the first pencils, whose changes it takes back."""
        data = self.on_pencils(field)
        yield data
        if self.work:
            self._out.run(data, field)

    def hartley(self, values: np.ndarray, block: int, axes: Axes) -> None:
        self.engine.hartley(values, axes)

    def hartley_across_z(self, values: np.ndarray, block: int, axes: Axes) -> None:
        self.engine.hartley(values, tuple(axis for axis in axes if axis != 2))

    @contextmanager
    def spectrum(self, data: BoxData, transform: Transform) -> Iterator[BoxData]:
        """Of a field on the pencils, which gets the changed coefficients' inverse times their number."""
        yield self.pencils.forward(data, transform)
        self.pencils.backward(data, transform)

    def convolve(self, data: BoxData, symbols: Sequence[Sequence[Sequence[np.ndarray]]]) -> None:
        """Multiply the spectra of complex fields on the pencils by prepared symbols[block][field][axis]."""

        def along(values: np.ndarray, block: int, axes: Axes) -> None:
            for field, own in enumerate(symbols[block]):
                self.engine.convolve(values[2 * field : 2 * field + 2], axes, own)

        self.pencils.forward(data, along)
        self.pencils.backward(data, lambda values, block, axes: None)
