"""A complex field on the root from its Fourier modes, by the distributed FFT."""

from __future__ import annotations

from collections.abc import Callable

import ducc0
import numpy as np

from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.transform import LevelTransform
from amrex_gpp.mesh.transposes import Piece


def from_modes(grid: Grid, plane: Callable[[np.ndarray, np.ndarray, int], np.ndarray]) -> BoxData:
    """Collective. Σ_n c_n exp(2πi n·j/N) at the vertices j, as a real and an imaginary part.

    plane(n_x, n_y, n_z) gives c as [y, x], for arrays of signed mode numbers along x and y.
    """
    field, transform = BoxData(grid.layout, 2), LevelTransform(grid, "auto", 2)
    numbers = [(np.arange(n) + n // 2) % n - n // 2 for n in grid.shape]
    for array, (x0, y0, z0, x1, y1, z1) in zip(field.arrays, grid.layout.local_boxes, strict=True):
        for parts, z in zip(array.swapaxes(0, 1), numbers[2][z0:z1].tolist(), strict=True):
            modes = plane(numbers[0][x0:x1], numbers[1][y0:y1], z)
            parts[0], parts[1] = modes.real, modes.imag
    with transform.changing(field) as data:
        transform.pencils.along_each_axis(data, _inverse_transform)
    return field


def _inverse_transform(piece: Piece) -> None:
    """A sheet at a time, so that the complex copy stays small."""
    source = piece.source
    for axis in piece.axes:
        across = 2 if axis == 2 else 1
        for read, written in zip(
            np.moveaxis(source, across, 0), np.moveaxis(piece.target, across, 0), strict=True
        ):
            sheet = ducc0.fft.c2c(read[0] + 1j * read[1], axes=(0 if axis else 1,), forward=False)
            written[0], written[1] = sheet.real, sheet.imag
        source = piece.target
