"""Poisson's equation on the root, by FFT."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from amrex_gpp.gravity.cyclic import CyclicSolver
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.heffte import level_transform
from amrex_gpp.mesh.stencils import Weights, symbol
from amrex_gpp.mesh.transform import LevelTransform, angles, within


class SpectralSolver:
    """V̂ = −c ρ̂/k² and V̂(0) = 0, on each of a level's clusters as if that were a periodic box.

    With `weights`, that stencil's symbol stands for −k².
    """

    def __init__(self, grid: Grid, coefficient: float, engine: str, weights: Weights | None = None) -> None:
        self.transform, self._eigenvalues = level_transform(grid, engine), []
        for size in self.transform.sizes:
            scale = math.prod(size) / (coefficient * grid.spacing**2)
            symbols = [symbol(weights, angles(n)) if weights else -(angles(n) ** 2) for n in size]
            self._eigenvalues.append([factor * each for factor, each in zip(scale, symbols, strict=True)])

    def solve(self, field: BoxData) -> None:
        """Replace the density in `field` by its potential."""
        with self.transform.changing(field) as data:
            self.solve_on_pencils(data)

    def solve_on_pencils(self, data: BoxData) -> None:
        self.transform.divide(data, self._eigenvalues)


class StencilSolver:
    """V̂ = c ρ̂/λ(k), with λ the stencil's symbol and V̂(0) = 0.

    After an FFT in x and y, each line along z is a banded system: (δ_z² + λ_x + λ_y) V̂ = c ρ̂.
    """

    def __init__(self, grid: Grid, weights: Weights, coefficient: float, engine: str) -> None:
        self.transform = LevelTransform(grid, engine)
        x, y = (
            symbol(weights, angles(grid.shape[d])) * (grid.spacing[2] / grid.spacing[d]) ** 2 for d in (0, 1)
        )
        nx, ny, nz = grid.shape.tolist()
        factor = coefficient * grid.spacing[2] ** 2 / (nx * ny)
        self._solver_on = functools.cache(
            lambda box: CyclicSolver(weights, nz, np.add.outer(*within(box, (x, y))[::-1]).ravel(), factor)
        )

    def solve(self, field: BoxData) -> None:
        """Replace the density in `field` by its potential."""
        with self.transform.changing(field) as data:
            self.transform.along_z(data, lambda piece: self._solver_on(piece.box).solve(piece.target[0]))


class IsolatedSolver:
    """V = c G∗ρ with G = −1/(4πr), as a periodic convolution on a grid padded to twice the size.

    G = −erf(r/s)/(4πr) − erfc(r/s)/(4πr). The first part is smooth and is sampled; the second is short
    and has the transform −(1 − exp(−k²s²/4))/k². With s = 3h both are exact to about 1e-10, so the
    error is that of the density's own interpolation, which falls faster than any power of h.
    """

    def __init__(self, grid: Grid, coefficient: float, engine: str) -> None:
        from scipy.special import erf

        self.transform = transform = level_transform(grid, engine, padding=2)
        assert transform.work is not None
        width = min(3.0 * grid.spacing.max(), 0.25 * grid.domain.extent.min())
        turns = [angles(2 * n) for n in grid.shape]
        distances = [turns[d] / np.pi * grid.domain.extent[d] for d in range(3)]
        for array, box in zip(transform.work.arrays, transform.work.layout.local_boxes, strict=True):
            for plane, squared in zip(array[0], _sums_of_squares(distances, box, width), strict=True):
                radius = np.sqrt(squared)
                plane[...] = -grid.cell_volume * erf(radius / width) / (4 * np.pi * radius)
        wavenumbers = [turns[d] / grid.spacing[d] for d in range(3)]
        self._green = transform.even_spectrum(transform.work)
        for modes, green in self._green.items():
            for plane, k2 in zip(green, _sums_of_squares(wavenumbers, modes, 1 / width), strict=True):
                plane += np.expm1(-0.25 * k2 * width**2) / k2
            green *= coefficient / (8 * grid.shape.prod())

    def solve(self, field: BoxData) -> None:
        """Replace the density in `field` by its potential."""
        with self.transform.changing(field) as data:
            self.transform.multiply(data, self._green)


def root_solver(
    grid: Grid, weights: Weights | None, coefficient: float, engine: str = "auto"
) -> SpectralSolver | StencilSolver | IsolatedSolver:
    """The solver that suits the boundaries and the engine. Without `weights` the Laplacian is exact."""
    if not grid.domain.periodic:
        return IsolatedSolver(grid, coefficient, engine)
    # heFFTe transforms all three axes at once.
    if weights and engine != "heffte":
        return StencilSolver(grid, weights, coefficient, engine)
    return SpectralSolver(grid, coefficient, engine, weights)


def _sums_of_squares(axes: list[np.ndarray], box: Sequence[int], scale: float) -> Iterator[np.ndarray]:
    """x² + y² + z² on each plane of a box, kept off zero by a tiny part of `scale`, for the limit of 0/0."""
    x, y, z = (each**2 for each in within(box, axes))
    return (each + y[:, None] + (x + (1e-10 * scale) ** 2) for each in z)
