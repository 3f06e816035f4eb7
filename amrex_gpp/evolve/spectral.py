"""The exact kinetic operator on the root: its flow, and its moments."""

from __future__ import annotations

from dataclasses import dataclass

import ducc0
import numpy as np

from amrex_gpp.mesh import threads
from amrex_gpp.mesh.field import NX, NY, NZ, STRIDE_COMPONENT, Field, row_address
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.parallel import world
from amrex_gpp.mesh.pencils import RootTransform
from amrex_gpp.mesh.simd import LANES, kernel, load_first, share, store_first

_CHUNK_POINTS = 1 << 15
_TAIL_ANGLE = 0.8 * np.pi


@kernel
def _rotate(
    part: int, parts: int, table: np.ndarray, field: int, x: np.ndarray, y: np.ndarray, z: np.ndarray
) -> None:
    """Multiply one field of a single box by x_i·y_j·z_k; x is given as rows of real and imaginary parts."""
    nx, stride, factors = table[0, NX], table[0, STRIDE_COMPONENT], np.int64(x.ctypes.data)
    for k in share(table[0, NZ], part, parts):
        for j in range(table[0, NY]):
            row, outer = row_address(table, 0, 2 * field, j, k), y[j] * z[k]
            for i in range(0, nx, LANES):
                left = nx - i
                x_re, x_im = load_first(factors, i, left), load_first(factors, nx + i, left)
                cos, sin = outer.real * x_re - outer.imag * x_im, outer.real * x_im + outer.imag * x_re
                re, im = load_first(row, i, left), load_first(row, i + stride, left)
                store_first(row, i, left, cos * re - sin * im)
                store_first(row, i + stride, left, cos * im + sin * re)


@kernel
def _line_moments(lines: np.ndarray, wavenumbers: np.ndarray, power: np.ndarray, current: np.ndarray) -> None:
    """From Hartley coefficients [re/im, a, b, k]: the power at each k, and Im ΣΨ*∂Ψ of each line."""
    count = len(wavenumbers)
    for a in range(lines.shape[1]):
        for b in range(lines.shape[2]):
            re, im, total = lines[0, a, b], lines[1, a, b], 0.0
            power[0] += re[0] ** 2 + im[0] ** 2
            for k in range(1, count):
                power[k] += re[k] ** 2 + im[k] ** 2
                total += wavenumbers[k] * im[k] * re[count - k]
            current[a, b] = 2.0 * total


@dataclass(frozen=True)
class Moments:
    """Per field: ∫|∇Ψ|², ∫Im Ψ*∇Ψ and ∫r × Im Ψ*∇Ψ. `tail` is the most mass near one axis's Nyquist limit."""

    gradient_squared: np.ndarray
    current: np.ndarray
    circulation: np.ndarray
    tail: float


class SpectralOperator:
    def __init__(self, grid: Grid, masses: np.ndarray) -> None:
        self._grid, self._masses = grid, masses
        self._transform = RootTransform(grid.layout, world().size, 2 * len(masses))
        self._wavenumbers = [self._transform.angles(axis) / grid.spacing[axis] for axis in range(3)]

    def drift(self, psi: Field, duration: float) -> None:
        """Ψ̂_f ← exp(−i k² duration/(2 m_f)) Ψ̂_f."""
        with self._transform.spectrum(psi) as spectrum:
            for box in spectrum.layout.local_boxes:
                for field, mass in enumerate(self._masses):
                    squares = [k[box[d] : box[d + 3]] ** 2 for d, k in enumerate(self._wavenumbers)]
                    x, y, z = (np.exp(-0.5j * duration / mass * each) for each in squares)
                    x = np.stack([x.real, x.imag]) / self._grid.layout.points
                    threads.run(_rotate, spectrum.layout.local_points, spectrum.table, field, x, y, z)

    def moments(self, psi: Field) -> Moments:
        """One axis at a time, in small pieces, leaving Ψ's bits as they are."""
        sums = np.zeros((len(self._masses), 3, 5))
        for _, data, axes in self._transform.pencils.sweep(self._transform.on_pencils(psi)):
            for array, box in zip(data.arrays, data.layout.local_boxes, strict=True):
                for field in range(len(self._masses)):
                    for axis in axes:
                        arguments = array[2 * field : 2 * field + 2], box, axis
                        sums[field, axis] += sum(threads.run(self._axis_sums, array[0].size, *arguments))
        sums = world().sum(sums) * (self._grid.cell_volume / self._grid.shape[:, None])
        squared, tail, current, arm_next, arm_last = np.moveaxis(sums, 2, 0)
        circulation = np.roll(arm_last, 1, axis=1) - np.roll(arm_next, -1, axis=1)
        return Moments(squared.sum(axis=1), current, circulation, float(tail.sum(axis=0).max()))

    def _axis_sums(self, part: int, parts: int, values: np.ndarray, box: np.ndarray, axis: int) -> np.ndarray:
        """Σk²|Ψ̂|², the tail's Σ|Ψ̂|², the current, and its moments about the next axis and the last."""
        outer, inner = (d for d in (2, 1, 0) if d != axis)
        lines = values.transpose(0, 3 - outer, 3 - inner, 3 - axis)
        k = self._wavenumbers[axis]
        # The Nyquist mode has no direction.
        odd = np.where(2 * np.arange(len(k)) == len(k), 0.0, k)
        power, current = np.zeros(len(k)), np.zeros(lines.shape[1:3])
        rows = max(1, _CHUNK_POINTS // lines[0, 0].size)
        for start in range(part * rows, lines.shape[1], parts * rows):
            chunk = lines[:, start : start + rows]
            coefficients = ducc0.fft.separable_fht(chunk, axes=(3,), out=np.empty(chunk.shape))
            _line_moments(coefficients, odd, power, current[start : start + rows])
        position = [x - c for x, c in zip(self._grid.coordinates(box), self._grid.domain.center, strict=True)]
        arms = {outer: current.sum(axis=1) @ position[outer], inner: current.sum(axis=0) @ position[inner]}
        tail = power[np.abs(k) * self._grid.spacing[axis] > _TAIL_ANGLE].sum()
        return np.array([power @ k**2, tail, current.sum(), arms[(axis + 1) % 3], arms[(axis + 2) % 3]])
