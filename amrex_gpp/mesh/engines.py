"""The Fourier operators on one box whose lines are whole, by the built-in FFT or by ducc0."""

from __future__ import annotations

from collections.abc import Sequence

import ducc0
import numpy as np

from amrex_gpp.kernels import fft, lines
from amrex_gpp.kernels.tables import row_of
from amrex_gpp.mesh.teams import Axes
from amrex_gpp.parallel import threads

_NOTHING = np.zeros(0)


class Engine:
    """Values are indexed [component, z, y, x], with contiguous rows. A result goes to `out`, or in place.

    A real field has one component. A complex one has two: its real and its imaginary part.
    """

    def hartley(self, values: np.ndarray, axes: Axes, out: np.ndarray | None = None) -> None:
        """H_k = Σ_j f_j (cos + sin)(2πjk/n) along each axis: its own inverse, up to a factor n.

        It is the real form of the FFT, and diagonalises every symmetric periodic operator.
        """
        raise NotImplementedError

    def solve_along_z(self, values: np.ndarray, eigenvalues: Sequence[np.ndarray]) -> None:
        """Hartley along z, divide by λ_x + λ_y + λ_z, and Hartley again. A sum of 0 drops the mode."""
        raise NotImplementedError

    def prepared(self, symbol: np.ndarray) -> np.ndarray:
        """A factor for each Fourier mode of a line, in the form that `convolve` takes."""
        raise NotImplementedError

    def convolve(
        self, values: np.ndarray, axes: Axes, symbols: Sequence[np.ndarray], out: np.ndarray
    ) -> None:
        """Multiply a complex field's spectrum by symbols[axis]. A longer symbol pads the lines with zeros."""
        raise NotImplementedError

    def measure(
        self, values: np.ndarray, axes: Axes, wavenumbers: Sequence[np.ndarray]
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each axis of a complex field: Σ|f̂|² at each k, and each line's Σ k|f̂|²."""
        raise NotImplementedError


class BuiltIn(Engine):
    def _run(
        self,
        operation: int,
        values: np.ndarray,
        out: np.ndarray,
        axes: Axes,
        plans: Sequence[fft.Plan],
        numbers: Sequence[np.ndarray],
        sideways: Sequence[np.ndarray] = (_NOTHING,),
    ) -> list[np.ndarray]:
        """One pass over the memory: along x, y or both, or along z."""
        given = [(p.passes, p.twiddles, p.modes, p.opposites, n) for p, n in zip(plans, numbers, strict=True)]
        source = row_of(values)
        arguments = axes[0], (given[0], given[-1]), len(axes), (sideways[0], sideways[-1])
        target = source if out is values else row_of(out)
        return threads.run(lines.operate, values.size, operation, source, target, *arguments)

    def hartley(self, values: np.ndarray, axes: Axes, out: np.ndarray | None = None) -> None:
        out = values if out is None else out
        for each in _passes(axes):
            plans = [fft.plan(values.shape[3 - axis]) for axis in each]
            self._run(lines.HARTLEY, values, out, each, plans, [_NOTHING] * len(each))
            values = out

    def solve_along_z(self, values: np.ndarray, eigenvalues: Sequence[np.ndarray]) -> None:
        plan = fft.plan(values.shape[1])
        self._run(lines.SOLVE, values, values, (2,), [plan], [eigenvalues[2][plan.modes]], eigenvalues[:2])

    def prepared(self, symbol: np.ndarray) -> np.ndarray:
        return (symbol[fft.plan(len(symbol)).modes] / complex(len(symbol))).view(float)

    def convolve(
        self, values: np.ndarray, axes: Axes, symbols: Sequence[np.ndarray], out: np.ndarray
    ) -> None:
        for each in _passes(axes):
            factors = [symbols[axis] for axis in each]
            self._run(lines.CONVOLVE, values, out, each, [fft.plan(len(f) // 2) for f in factors], factors)
            values = out

    def measure(
        self, values: np.ndarray, axes: Axes, wavenumbers: Sequence[np.ndarray]
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        found = []
        for each in _passes(axes):
            plans = [fft.plan(values.shape[3 - axis]) for axis in each]
            currents = [np.empty(np.delete(values.shape[1:], 2 - axis)) for axis in each]
            numbers = [wavenumbers[axis][plan.modes] for axis, plan in zip(each, plans, strict=True)]
            flat = [current.ravel() for current in currents]
            powers = np.sum(self._run(lines.MEASURE, values, values, each, plans, numbers, flat), 0)
            found += [
                (p[np.argsort(plan.modes)], c) for p, plan, c in zip(powers, plans, currents, strict=False)
            ]
        return found


def _passes(axes: Axes) -> list[Axes]:
    return [each for each in (tuple(a for a in axes if a < 2), tuple(a for a in axes if a == 2)) if each]


class Ducc0(Engine):
    def hartley(self, values: np.ndarray, axes: Axes, out: np.ndarray | None = None) -> None:
        if axes:
            count, out = threads.threads_for(values.size), values if out is None else out
            ducc0.fft.separable_fht(values, axes=[3 - axis for axis in axes], out=out, nthreads=count)

    def solve_along_z(self, values: np.ndarray, eigenvalues: Sequence[np.ndarray]) -> None:
        self.hartley(values, (2,))
        across = np.add.outer(eigenvalues[1], eigenvalues[0])
        for plane, along in zip(values[0], eigenvalues[2], strict=True):
            plane /= np.where(across + along == 0, np.inf, across + along)
        self.hartley(values, (2,))

    def prepared(self, symbol: np.ndarray) -> np.ndarray:
        return np.fft.ifft(symbol)

    def convolve(
        self, values: np.ndarray, axes: Axes, symbols: Sequence[np.ndarray], out: np.ndarray
    ) -> None:
        shape = [len(symbols[2 - d]) if 2 - d in axes else n for d, n in enumerate(values.shape[1:])]
        field, inside = np.zeros(shape, dtype=complex), tuple(map(slice, values.shape[1:]))
        field.real[inside], field.imag[inside] = values
        for axis in axes:
            ducc0.fft.convolve_axis(field, field, 2 - axis, symbols[axis], threads.threads_for(field.size))
        out[0], out[1] = field.real[inside], field.imag[inside]

    def measure(
        self, values: np.ndarray, axes: Axes, wavenumbers: Sequence[np.ndarray]
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        found, field = [], values[0] + 1j * values[1]
        for axis in axes:
            spectrum = ducc0.fft.c2c(field, axes=(2 - axis,), nthreads=threads.threads_for(field.size))
            power = np.moveaxis(spectrum.real**2 + spectrum.imag**2, 2 - axis, 2)
            found.append((power.sum(axis=(0, 1)), power @ wavenumbers[axis]))
        return found


# The built-in FFT takes a time in proportion to a length's prime factors, and ducc0 to their logarithm.
_SLOWEST_PRIME = 100
_BUILT_IN, _DUCC0 = BuiltIn(), Ducc0()


def engine_for(name: str, shape: Sequence[int]) -> Engine:
    """The engine that `fft.engine` means, for lines of these lengths."""
    awkward = any(max(fft.radices(int(length)), default=1) > _SLOWEST_PRIME for length in shape)
    return _DUCC0 if name == "ducc0" or (name == "auto" and awkward) else _BUILT_IN
