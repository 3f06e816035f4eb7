"""The exact kinetic operator on the root: its flow, and its moments.

Both are separable, so they take one axis at a time, on pieces of Ψ small enough to stay in cache.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import ducc0
import numpy as np

from amrex_gpp.kernels.simd import LANES, evens, kernel, load_first, odds, store_first, zip_high, zip_low
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.pencils import RootTransform
from amrex_gpp.parallel import threads
from amrex_gpp.parallel.ranks import world

_PIECE_POINTS = 1 << 14
_TAIL_ANGLE = 0.8 * np.pi


@kernel
def _interleave(parts: np.ndarray, values: np.ndarray, back: bool) -> None:
    """Copy [re/im, z, y, x] into a complex array, or back. Both must be contiguous along x."""
    nx = values.shape[2]
    for k in range(values.shape[0]):
        for j in range(values.shape[1]):
            real = np.int64(parts.ctypes.data) + k * parts.strides[1] + j * parts.strides[2]
            imaginary = real + parts.strides[0]
            row = np.int64(values.ctypes.data) + k * values.strides[0] + j * values.strides[1]
            for i in range(0, nx, LANES):
                left = nx - i
                if back:
                    low, high = (
                        load_first(row, 2 * i, 2 * left),
                        load_first(row, 2 * i + LANES, 2 * left - LANES),
                    )
                    store_first(real, i, left, evens(low, high))
                    store_first(imaginary, i, left, odds(low, high))
                else:
                    re, im = load_first(real, i, left), load_first(imaginary, i, left)
                    store_first(row, 2 * i, 2 * left, zip_low(re, im))
                    store_first(row, 2 * i + LANES, 2 * left - LANES, zip_high(re, im))


@kernel
def _line_moments(lines: np.ndarray, wavenumbers: np.ndarray, power: np.ndarray, current: np.ndarray) -> None:
    """From Fourier coefficients [a, b, k]: the power at each k, and Σ k|Ψ̂|² of each line."""
    for a in range(lines.shape[0]):
        for b in range(lines.shape[1]):
            line, total = lines[a, b], 0.0
            for k in range(len(wavenumbers)):
                squared = line[k].real ** 2 + line[k].imag ** 2
                power[k] += squared
                total += wavenumbers[k] * squared
            current[a, b] = total


def _pieces(
    part: int, parts: int, field: np.ndarray, axes: tuple[int, ...]
) -> Iterator[tuple[tuple[slice, ...], np.ndarray]]:
    """One thread's pieces of a field [re/im, z, y, x] that are whole along `axes`: (where, complex copy)."""
    across = 1 if 2 in axes else 0
    shape = np.array(field.shape[1:])
    count = shape[across]
    shape[across] = step = max(1, _PIECE_POINTS * count // shape.prod())
    # Odd strides keep a power-of-two line from landing in one cache set.
    scratch = np.empty(shape | [0, 1, 1], dtype=complex)
    for start in range(part * step, count, parts * step):
        where = (slice(None),) * across + (slice(start, start + step),) + (slice(None),) * (2 - across)
        piece = field[:, *where]
        values = scratch[tuple(map(slice, piece.shape[1:]))]
        _interleave(piece, values, False)
        yield where, values


def _passes(axes: tuple[int, ...]) -> list[tuple[int, ...]]:
    """x and y can share a pass over planes; z needs its own."""
    return [each for each in (tuple(a for a in axes if a < 2), tuple(a for a in axes if a == 2)) if each]


def _convolve(
    part: int, parts: int, field: np.ndarray, axes: tuple[int, ...], kernels: list[np.ndarray]
) -> None:
    for where, values in _pieces(part, parts, field, axes):
        for axis in axes:
            ducc0.fft.convolve_axis(values, values, 2 - axis, kernels[axis])
        _interleave(field[:, *where], values, True)


def _power(part: int, parts: int, lines: np.ndarray) -> np.ndarray:
    """The power of lines [re/im, a, b, k] at each k."""
    power, step = np.zeros(lines.shape[3]), max(1, _PIECE_POINTS // max(1, lines[0, :1].size))
    for start in range(part * step, lines.shape[1] if lines.size else 0, parts * step):
        piece = np.empty(lines[0, start : start + step].shape, dtype=complex)
        piece.real, piece.imag = lines[:, start : start + step]
        squares = ducc0.fft.c2c(piece, axes=(2,), out=piece).view(float)
        power += np.einsum("abk,abk->k", squares, squares).reshape(-1, 2).sum(axis=1)
    return power


@dataclass(frozen=True)
class Moments:
    """Per field: ∫|∇Ψ|², ∫Im Ψ*∇Ψ and ∫r × Im Ψ*∇Ψ."""

    gradient_squared: np.ndarray
    current: np.ndarray
    circulation: np.ndarray


class SpectralOperator:
    def __init__(self, grid: Grid, masses: np.ndarray) -> None:
        self._grid, self._masses = grid, masses
        self._transform = RootTransform(grid.layout, world().size, 2 * len(masses))
        self.wavenumbers = [self._transform.angles(axis) / grid.spacing[axis] for axis in range(3)]

    def drift(self, psi: BoxData, duration: float) -> None:
        """Ψ̂_f ← exp(−i k² duration/(2 m_f)) Ψ̂_f, as a convolution by FFT along each axis."""
        kernels = [
            [np.fft.ifft(np.exp(-0.5j * duration / mass * k**2)) for k in self.wavenumbers]
            for mass in self._masses
        ]

        def flow(values: np.ndarray, block: int, axes: tuple[int, ...]) -> None:
            for field, along in enumerate(kernels):
                for each in _passes(axes):
                    threads.run(_convolve, values.size, values[2 * field : 2 * field + 2], each, along)

        self._transform.along_each_axis(psi, flow)

    def spectra(self, psi: BoxData) -> list[np.ndarray]:
        """For each axis, the power [field, k] at its `wavenumbers`, summed over the other two axes.

        They only set the step and a warning, so every second line in each direction is enough.
        """
        power = np.zeros((3, len(self._masses), self._grid.shape.max()))
        for _, data, axes in self._transform.pencils.sweep(self._transform.on_pencils(psi)):
            for array, box in zip(data.arrays, data.layout.local_boxes, strict=True):
                for axis in axes:
                    chosen = (slice(None) if d == axis else slice(box[d] % 2, None, 2) for d in (2, 1, 0))
                    lines = np.moveaxis(array[:, *chosen], 3 - axis, 3)
                    for field, row in enumerate(power[axis, :, : lines.shape[3]]):
                        row += sum(threads.run(_power, lines.size, lines[2 * field : 2 * field + 2]))
        return [each[:, :n] for each, n in zip(world().sum(power), self._grid.shape, strict=True)]

    def spread(self, spectra: list[np.ndarray]) -> tuple[float, float]:
        """The mean of k² over the mass, and the largest share of the mass near one axis's Nyquist limit."""
        mean_k2 = near_limit = 0.0
        for power, k, spacing in zip(spectra, self.wavenumbers, self._grid.spacing, strict=True):
            share = power.sum(axis=0) / (power.sum() + np.finfo(float).tiny)
            mean_k2 += share @ k**2
            near_limit = max(near_limit, share @ (np.abs(k) * spacing > _TAIL_ANGLE))
        return mean_k2, near_limit

    def moments(self, psi: BoxData) -> Moments:
        """Ψ's bits stay as they are."""
        sums = np.zeros((len(self._masses), 3, 4))
        for _, data, axes in self._transform.pencils.sweep(self._transform.on_pencils(psi)):
            for array, box in zip(data.arrays, data.layout.local_boxes, strict=True):
                for field in range(len(self._masses)):
                    for each in _passes(axes):
                        arguments = array[2 * field : 2 * field + 2], box, each
                        sums[field] += sum(threads.run(self._axis_sums, array.size, *arguments))
        sums = world().sum(sums) * (self._grid.cell_volume / self._grid.shape[:, None])
        squared, current, arm_next, arm_last = np.moveaxis(sums, 2, 0)
        circulation = np.roll(arm_last, 1, axis=1) - np.roll(arm_next, -1, axis=1)
        return Moments(squared.sum(axis=1), current, circulation)

    def _axis_sums(
        self, part: int, parts: int, field: np.ndarray, box: np.ndarray, axes: tuple[int, ...]
    ) -> np.ndarray:
        """By axis: Σk²|Ψ̂|², the current, and its moments about the next and last axes."""
        order = {axis: (*(d for d in range(3) if d != 2 - axis), 2 - axis) for axis in axes}
        power = {axis: np.zeros(len(self.wavenumbers[axis])) for axis in axes}
        currents = {axis: np.zeros(np.delete(field.shape[1:], 2 - axis)) for axis in axes}
        # The Nyquist mode has no direction.
        odd = [np.where(2 * np.arange(len(k)) == len(k), 0.0, k) for k in self.wavenumbers]
        for where, values in _pieces(part, parts, field, axes):
            for axis in axes:
                lines = values.transpose(order[axis])
                coefficients = ducc0.fft.c2c(lines, axes=(2,), out=np.empty(lines.shape, dtype=complex))
                here = currents[axis][tuple(where[d] for d in order[axis][:2])]
                _line_moments(coefficients, odd[axis], power[axis], here)
        position = [x - c for x, c in zip(self._grid.coordinates(box), self._grid.domain.center, strict=True)]
        sums = np.zeros((3, 4))
        for axis in axes:
            k, current, (outer, inner) = (
                self.wavenumbers[axis],
                currents[axis],
                (2 - d for d in order[axis][:2]),
            )
            arms = {
                outer: current.sum(axis=1) @ position[outer],
                inner: current.sum(axis=0) @ position[inner],
            }
            sums[axis] = power[axis] @ k**2, current.sum(), arms[(axis + 1) % 3], arms[(axis + 2) % 3]
        return sums
