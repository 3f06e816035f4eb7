"""Fourier transforms of a level whose clusters fill their bounding boxes, as the root does."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.engines import engine_for
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.layout import Layout
from amrex_gpp.mesh.pencils import Pencils
from amrex_gpp.mesh.plan import CopyPlan
from amrex_gpp.mesh.transposes import Piece, Work

# This rank's share of a real, even function of the wave vector: its values [z, y, x] on boxes of modes.
EvenSpectrum = Mapping[tuple[int, ...], np.ndarray]


def angles(length: int) -> np.ndarray:
    """k·h of each Fourier coefficient of a line."""
    return 2 * np.pi * np.fft.fftfreq(length)


def within(box: Sequence[int], along_axes: Sequence[np.ndarray]) -> list[np.ndarray]:
    """A box's share of three arrays that span its block."""
    return [values[box[axis] : box[axis + 3]] for axis, values in enumerate(along_axes)]


class LevelTransform:
    """Each of the `blocks` is transformed by itself. With `padding` the one block is a root that much larger.

    A level whose boxes are the first pencils, `layout`, is transformed in place, and any other in `work`.
    The operators take a field on those pencils. Those of a real field also multiply it by its block's points.
    """

    def __init__(self, grid: Grid, engine: str, components: int = 1, padding: int = 1) -> None:
        period, self.blocks, self._padded = grid.shape * padding, grid.hulls * padding, padding > 1
        self.sizes: list[list[int]] = bx.sizes(self.blocks).tolist()
        self.engine = engine_for(engine, [length for size in self.sizes for length in size])
        self.pencils = Pencils(self.blocks, period, components, grid.unit)
        self.layout = self.pencils.layout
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

    def convolve(self, data: BoxData, symbols: Sequence[Sequence[Sequence[np.ndarray]]]) -> None:
        """Multiply the spectra of complex fields by prepared symbols[block][field][axis]."""

        def along(piece: Piece) -> None:
            for field, own in enumerate(symbols[piece.block]):
                parts = slice(2 * field, 2 * field + 2)
                self.engine.convolve(piece.source[parts], piece.axes, own, piece.target[parts])

        self.pencils.along_each_axis(data, along)

    def along_z(self, data: BoxData, work: Work) -> None:
        """Work in place on the lines along z of a real field's Hartley transform in x and y."""

        def across(piece: Piece) -> None:
            self.engine.hartley(piece.source, tuple(axis for axis in piece.axes if axis != 2), piece.target)

        def turn(piece: Piece) -> None:
            across(piece)
            work(piece)
            across(piece)

        self.pencils.there_and_back(data, across, turn, across)

    def divide(self, data: BoxData, eigenvalues: Sequence[Sequence[np.ndarray]]) -> None:
        """Divide a real field's spectrum by the sum of eigenvalues[block][axis]. A sum of 0 drops a mode."""
        solve = self.engine.solve_along_z
        self.along_z(data, lambda piece: solve(piece.target, within(piece.box, eigenvalues[piece.block])))

    def _in_spectrum(self, data: BoxData, change: Callable[[tuple[int, ...], np.ndarray], object]) -> None:
        def work(piece: Piece) -> None:
            self.engine.hartley(piece.target, (2,))
            change(piece.box, piece.target[0])
            self.engine.hartley(piece.target, (2,))

        self.along_z(data, work)

    def even_spectrum(self, data: BoxData) -> EvenSpectrum:
        """Of a real field on one block that is even along each axis. The field is spoilt."""
        found: dict[tuple[int, ...], np.ndarray] = {}
        self._in_spectrum(data, lambda box, values: found.update({box: values.copy()}))
        return found

    def multiply(self, data: BoxData, factor: EvenSpectrum) -> None:
        """Multiply a real field's spectrum by a factor on the boxes of `even_spectrum`."""
        self._in_spectrum(data, lambda box, values: np.multiply(values, factor[box], out=values))
