"""Poisson's equation on the root, by FFT."""

from __future__ import annotations

import math

import numpy as np

from amrex_gpp.gravity.cyclic import CyclicSolver
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.stencils import Weights, symbol
from amrex_gpp.mesh.transform import LevelTransform, angles


class SpectralSolver:
    """V̂ = −c ρ̂/k² and V̂(0) = 0, on each of a level's clusters as if that were a periodic box."""

    def __init__(self, grid: Grid, coefficient: float, engine: str) -> None:
        self.transform = transform = LevelTransform(grid, engine)
        pencils, self._eigenvalues = transform.pencils, []
        for box, block in zip(pencils.layouts[-1].local_boxes, pencils.local_blocks(-1), strict=True):
            size, own = transform.sizes[block], box - np.tile(transform.blocks[block, :3], 2)
            scale = -math.prod(size) / (coefficient * grid.spacing**2)
            self._eigenvalues.append([scale[d] * angles(size[d])[own[d] : own[d + 3]] ** 2 for d in range(3)])

    def solve(self, field: BoxData) -> None:
        """Replace the density in `field` by its potential."""
        with self.transform.changing(field) as data:
            self.solve_on_pencils(data)

    def solve_on_pencils(self, data: BoxData) -> None:
        with self.transform.spectrum(data, self.transform.hartley_across_z) as spectrum:
            for array, eigenvalues in zip(spectrum.arrays, self._eigenvalues, strict=True):
                self.transform.engine.solve_along_z(array, eigenvalues)


class StencilSolver:
    """V̂ = c ρ̂/λ(k), with λ the stencil's symbol and V̂(0) = 0.

    After an FFT in x and y, each line along z is a banded system: (δ_z² + λ_x + λ_y) V̂ = c ρ̂.
    """

    def __init__(self, grid: Grid, weights: Weights, coefficient: float, engine: str) -> None:
        self._transform = LevelTransform(grid, engine)
        x, y = (
            symbol(weights, angles(grid.shape[d])) * (grid.spacing[2] / grid.spacing[d]) ** 2 for d in (0, 1)
        )
        nx, ny, nz = grid.shape.tolist()
        factor = coefficient * grid.spacing[2] ** 2 / (nx * ny)
        self._solvers = [
            CyclicSolver(weights, nz, np.add.outer(y[y0:y1], x[x0:x1]).ravel(), factor)
            for x0, y0, _, x1, y1, _ in self._transform.pencils.layouts[-1].local_boxes
        ]

    def solve(self, field: BoxData) -> None:
        """Replace the density in `field` by its potential."""
        transform = self._transform
        with (
            transform.changing(field) as data,
            transform.spectrum(data, transform.hartley_across_z) as spectrum,
        ):
            for array, solver in zip(spectrum.arrays, self._solvers, strict=True):
                solver.solve(array.reshape(array.shape[1], -1))


class IsolatedSolver:
    """V = c G∗ρ with G = −1/(4πr), as a periodic convolution on a grid padded to twice the size.

    G = −erf(r/s)/(4πr) − erfc(r/s)/(4πr). The first part is smooth and is sampled; the second is short
    and has the transform −(1 − exp(−k²s²/4))/k². With s = 3h both are exact to about 1e-10, so the
    error is that of the density's own interpolation, which falls faster than any power of h.
    """

    def __init__(self, grid: Grid, coefficient: float, engine: str) -> None:
        from scipy.special import erf

        self._transform = transform = LevelTransform(grid, engine, padding=2)
        assert transform.work is not None
        width = min(3.0 * grid.spacing.max(), 0.25 * grid.domain.extent.min())
        turns = [angles(2 * n) for n in grid.shape]
        distances = [turns[d] / np.pi * grid.domain.extent[d] for d in range(3)]
        for array, box in zip(transform.work.arrays, transform.work.layout.local_boxes, strict=True):
            radius = np.sqrt(_sum_of_squares(distances, box, width))
            array[0] = -grid.cell_volume * erf(radius / width) / (4 * np.pi * radius)
        smooth = transform.pencils.forward(transform.work, transform.hartley)
        wavenumbers = [turns[d] / grid.spacing[d] for d in range(3)]
        self._greens = []
        for array, box in zip(smooth.arrays, smooth.layout.local_boxes, strict=True):
            k2 = _sum_of_squares(wavenumbers, box, 1 / width)
            green = array + np.expm1(-0.25 * k2 * width**2) / k2
            self._greens.append(green * (coefficient / (8 * grid.shape.prod())))

    def solve(self, field: BoxData) -> None:
        """Replace the density in `field` by its potential."""
        transform = self._transform
        with transform.changing(field) as data, transform.spectrum(data, transform.hartley) as spectrum:
            for array, green in zip(spectrum.arrays, self._greens, strict=True):
                array *= green


def root_solver(
    grid: Grid, weights: Weights | None, coefficient: float, engine: str = "auto"
) -> SpectralSolver | StencilSolver | IsolatedSolver:
    """No weights stand for the exact Laplacian."""
    if not grid.domain.periodic:
        return IsolatedSolver(grid, coefficient, engine)
    return (
        StencilSolver(grid, weights, coefficient, engine)
        if weights
        else SpectralSolver(grid, coefficient, engine)
    )


def _sum_of_squares(axes: list[np.ndarray], box: np.ndarray, scale: float) -> np.ndarray:
    """x² + y² + z² over a box, kept off zero by a tiny part of `scale` so that 0/0 gives its limit."""
    x, y, z = (axes[d][box[d] : box[d + 3]] ** 2 for d in range(3))
    return z[:, None, None] + y[:, None] + (x + (1e-10 * scale) ** 2)
