"""The operators of a level that fills the box, by heFFTe: `fft.engine = heffte`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from amrex_gpp.inputs import InputError, Settings
from amrex_gpp.kernels.simd import kernel, share
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.engines import BuiltIn
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.heffte_binding import HeffteUnavailable, Plan, heffte_problem
from amrex_gpp.mesh.transform import EvenSpectrum, LevelTransform, within
from amrex_gpp.parallel import threads

_CURE = (
    "Load your site's module or run `spack install heffte +fftw +shared`, with the MPI that mpi4py uses, and "
    "set HEFFTE_ROOT or LD_LIBRARY_PATH. Or remove the key, for the built-in FFT."
)


def check_heffte(settings: Settings) -> None:
    """Collective. Raise InputError if heFFTe is asked for and cannot be used."""
    if settings["fft.engine"] == "heffte" and (problem := heffte_problem()):
        raise settings.error("fft.engine", problem, _CURE)


@kernel
def _times_product(
    part: int, parts: int, values: np.ndarray, x: np.ndarray, y: np.ndarray, z: np.ndarray
) -> None:
    for k in share(len(z), part, parts):
        for j in range(len(y)):
            rest, row = y[j] * z[k], values[k, j]
            for i in range(len(x)):
                row[i] *= x[i] * rest


@kernel
def _over_sum(part: int, parts: int, values: np.ndarray, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> None:
    for k in share(len(z), part, parts):
        for j in range(len(y)):
            rest, row = y[j] + z[k], values[k, j]
            for i in range(len(x)):
                row[i] *= 1 / (x[i] + rest) if x[i] + rest else 0.0


class _LinesOnly(BuiltIn):
    """The diagnostics need each line's own transform, which heFFTe does not offer. It takes plain symbols."""

    def prepared(self, symbol: np.ndarray) -> np.ndarray:
        return symbol / complex(len(symbol))


_LINES_ONLY = _LinesOnly()


class HeffteTransform(LevelTransform):
    """A rank has at most one box on the first pencils, and copies it to and from heFFTe's own arrays."""

    def __init__(self, grid: Grid, components: int, padding: int) -> None:
        super().__init__(grid, "builtin", components, padding)
        self.engine, boxes = _LINES_ONLY, self.layout.local_boxes
        self._plan = Plan(
            np.array(self.sizes[0]), components == 1, boxes[0] if len(boxes) else np.zeros(6, int)
        )
        self._modes = tuple(self._plan.modes.tolist())

    def _forward(self, data: BoxData) -> np.ndarray:
        for array in data.arrays:
            self._plan.values[...] = array[0]
        return self._plan.forward()

    def _backward(self, data: BoxData) -> None:
        values = self._plan.backward()
        for array in data.arrays:
            array[0] = values

    def convolve(self, data: BoxData, symbols: Sequence[Sequence[Sequence[np.ndarray]]]) -> None:
        plan = self._plan
        for field, own in enumerate(symbols[0]):
            for array in data.arrays:
                plan.values.real, plan.values.imag = array[2 * field : 2 * field + 2]
            threads.run(_times_product, plan.spectrum.size, plan.forward(), *within(self._modes, own))
            plan.backward()
            for array in data.arrays:
                array[2 * field], array[2 * field + 1] = plan.values.real, plan.values.imag

    def divide(self, data: BoxData, eigenvalues: Sequence[Sequence[np.ndarray]]) -> None:
        spectrum = self._forward(data)
        threads.run(_over_sum, spectrum.size, spectrum, *within(self._modes, eigenvalues[0]))
        self._backward(data)

    def even_spectrum(self, data: BoxData) -> EvenSpectrum:
        return {self._modes: self._forward(data).real.copy()}

    def multiply(self, data: BoxData, factor: EvenSpectrum) -> None:
        spectrum = self._forward(data)
        spectrum *= factor[self._modes]
        self._backward(data)


def level_transform(grid: Grid, engine: str, components: int = 1, padding: int = 1) -> LevelTransform:
    """heFFTe has no padded lines, so a level that does not fill the box keeps the built-in FFT."""
    if engine != "heffte":
        return LevelTransform(grid, engine, components, padding)
    if not grid.covers_domain:
        return LevelTransform(grid, "auto", components, padding)
    try:
        return HeffteTransform(grid, components, padding)
    except HeffteUnavailable as problem:
        raise InputError(f"fft.engine: {problem}. Use more ranks, or remove the key.") from None
