"""Periodic banded solves along z, which are cheaper than an FFT there and back."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from amrex_gpp.kernels.simd import (
    LANES,
    aligned,
    inlined,
    kernel,
    load,
    load_first,
    share,
    splat,
    store,
    store_first,
    unrolled,
)
from amrex_gpp.kernels.tables import ADDRESS, NX, NY, NZ, STRIDE_Z, row_of
from amrex_gpp.mesh.stencils import Weights, symbol
from amrex_gpp.parallel import threads

# Lines solved side by side: enough to hide the recursion's latency, and few enough to stay in cache.
_WIDTH = 4 * LANES


def _recursions(weights: Weights, shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """a and γ, for each shift μ < 0, such that stencil + μ = A(S) A(S⁻¹)/γ.

    S moves by one point, and A(S) = 1 − Σ_j a_j S^j has its zeros outside the unit circle. As a polynomial
    in σ = S − 2 + S⁻¹ the operator has roots σ_i. Each gives A a factor 1 − rS, with r + 1/r = 2 + σ_i.
    """
    in_sigma = Chebyshev([0.0, *(2 * w for w in weights[1:])])(Polynomial([1.0, 0.5])).trim().coef
    reach = len(in_sigma) - 1
    companion = np.tile(np.eye(reach, k=-1), (len(shifts), 1, 1))
    companion[:, :, -1] = -in_sigma[:-1] / in_sigma[-1]
    companion[:, 0, -1] = -shifts / in_sigma[-1]
    sigma = np.linalg.eigvals(companion).astype(complex)
    half_gap = np.sqrt(sigma * (1 + sigma / 4))
    inverse = 1 + sigma / 2 + np.array([half_gap, -half_gap])
    factor = np.eye(1, reach + 1, dtype=complex).repeat(len(shifts), axis=0)
    for r in 1 / np.where(abs(inverse[0]) > abs(inverse[1]), *inverse).T:
        factor[:, 1:] -= r[:, None] * factor[:, :-1]
    return -factor.real[:, 1:], factor.real.sum(axis=1) ** 2 / shifts


def _closures(a: np.ndarray, length: int) -> np.ndarray:
    """(1 − Cⁿ)⁻¹, with C the recursion's step. It turns the last values of a start from 0 into a period's."""
    step = np.tile(np.eye(a.shape[1], k=-1), (len(a), 1, 1))
    step[:, 0] = a
    return np.linalg.inv(np.eye(a.shape[1]) - np.linalg.matrix_power(step, length))


@inlined
def _sweep(source: int, target: int, length: int, step: int, a: int, reach: tuple[int, ...]) -> None:
    """y_k = f_k + Σ_j a_j y_(k−j), with `step` values from one k to the next."""
    for k in range(length):
        for i in range(0, _WIDTH, LANES):
            value = load(source, k * step + i)
            for j in range(len(reach), 0, -1):
                value = value + load(a, (j - 1) * _WIDTH + i) * load(target, (k - j) * step + i)
            store(target, k * step + i, value)


@inlined
def _periodic_sweep(source: int, target: int, length: int, step: int, a: int, reach: tuple[int, ...]) -> None:
    count = len(reach)
    for j in range(1, count + 1):
        for i in range(0, _WIDTH, LANES):
            store(target, i - j * step, splat(0.0))
    _sweep(source, target, length, step, a, reach)
    for j in range(count):
        for i in range(0, _WIDTH, LANES):
            value = splat(0.0)
            for m in range(min(count, length)):
                closure = load(a, (count * (1 + j) + m) * _WIDTH + i)
                value = value + closure * load(target, (length - 1 - m) * step + i)
            store(target, i - (j + 1) * step, value)
    _sweep(source, target, length, step, a, reach)


@kernel
def _solve(part: int, parts: int, box: np.ndarray, table: np.ndarray, reach: tuple[int, ...]) -> None:
    """`box` has contiguous planes. `table` is [group of lines, quantity, line]: a, the closure, and γ."""
    length, count, step = box[NZ], box[NX] * box[NY], box[STRIDE_Z]
    size = (length + 2 * len(reach)) * _WIDTH
    scratch = np.empty(2 * size + LANES)
    first = aligned(scratch) + 8 * len(reach) * _WIDTH
    second, last = first + 8 * size, 8 * (length - 1) * _WIDTH
    for group in share(len(table), part, parts):
        start, left = box[ADDRESS] + 8 * group * _WIDTH, count - group * _WIDTH
        a = np.int64(table.ctypes.data) + group * table.strides[0]
        for k in range(length):
            for i in range(0, _WIDTH, LANES):
                gain = load(a, (table.shape[1] - 1) * _WIDTH + i)
                store(first, k * _WIDTH + i, gain * load_first(start, k * step + i, left - i))
        _periodic_sweep(first, second, length, _WIDTH, a, reach)
        _periodic_sweep(second + last, first + last, length, -_WIDTH, a, reach)
        for k in range(length):
            for i in range(0, _WIDTH, LANES):
                store_first(start, k * step + i, left - i, load(first, k * _WIDTH + i))
    # Numba frees an array after its last use by name, and the loops know only its address.
    scratch[0] = 0.0


class CyclicSolver:
    """u ← factor·(stencil + μ)⁻¹ u on periodic lines, each with its own μ ≤ 0, by one recursion each way.

    A line with μ = 0 is singular. It is solved by FFT, and gets zero mean.
    """

    def __init__(self, weights: Weights, length: int, shifts: np.ndarray, factor: float) -> None:
        self._singular = np.flatnonzero(shifts == 0)
        angles = 2 * np.pi * np.fft.rfftfreq(length)[1:]
        self._inverse_symbol = factor / np.r_[np.inf, symbol(weights, angles)]
        padded = np.pad(shifts, (0, -len(shifts) % _WIDTH))
        distinct, which = np.unique(np.where(padded == 0, -1.0, padded), return_inverse=True)
        a, gain = _recursions(weights, distinct)
        rows = np.column_stack([a, _closures(a, length).reshape(len(a), -1), factor * gain])
        self._table = np.ascontiguousarray(rows[which.reshape(-1, _WIDTH)].transpose(0, 2, 1))
        self._reach = unrolled(a.shape[1])

    def solve(self, values: np.ndarray) -> None:
        """In place, on an array [z, line] or [z, y, x]."""
        lines = values.reshape(len(values), -1)
        modes = np.fft.rfft(lines[:, self._singular], axis=0) * self._inverse_symbol[:, None]
        threads.run(_solve, lines.size, row_of(lines[None, :, None]), self._table, self._reach)
        lines[:, self._singular] = np.fft.irfft(modes, len(lines), axis=0)
        if not np.may_share_memory(lines, values):
            values[...] = lines.reshape(values.shape)
