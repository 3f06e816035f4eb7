"""The sum of many spherical modes at Cartesian points, a plane at a time. Importing this loads Numba."""

from __future__ import annotations

import math

import numpy as np

from amrex_gpp.kernels.simd import inlined, kernel, share
from amrex_gpp.parallel import threads

# The points of each interpolation, and the fastest wave's turn between two rings.
_POINTS, _RING_TURN = 10, 1.0


@inlined
def _weights(place: float, weights: np.ndarray) -> int:
    """Lagrange's, for a place in units of the nodes' spacing. Returns the first node."""
    first = math.floor(place) - _POINTS // 2 + 1
    weights[0] = 1.0
    for j in range(1, _POINTS):
        weights[j] = weights[j - 1] * (place - first - j + 1) / j
    rest = 1.0
    for j in range(_POINTS - 2, -1, -1):
        rest *= (first + j + 1 - place) / (_POINTS - 1 - j)
        weights[j] *= rest
    return first


@kernel
def _on_rings(
    part: int,
    parts: int,
    rings: np.ndarray,
    radii: np.ndarray,
    z: float,
    radial: np.ndarray,
    starts: np.ndarray,
    coefficients: np.ndarray,
    recurrence: np.ndarray,
) -> None:
    """g_m = Σ_nl c_nlm R_nl(r) P_l|m|(cos θ) as rings[ring, m's sign, real or imaginary, |m|].

    Lengths are in radial cells. A negative radius is a ring seen through the axis.
    """
    top, weights, values = len(starts) - 1, np.empty(_POINTS), np.empty(radial.shape[1])
    sums, legendre = np.empty((4, top)), np.empty((2, top))
    for ring in range(part, len(radii), parts):
        r = math.hypot(radii[ring], z)
        first = _weights(r - 0.5, weights) + _POINTS
        if first + _POINTS > len(radial):
            continue
        values[:] = 0.0
        for p in range(_POINTS):
            weight, row = weights[p], radial[first + p]
            for j in range(len(values)):
                values[j] += weight * row[j]
        cos, sin, diagonal, at = z / r if r else 1.0, radii[ring] / r if r else 0.0, 1.0, 0
        legendre[:] = 0.0
        for degree in range(top):
            new, last, count = legendre[degree % 2], legendre[1 - degree % 2], degree + 1
            for m in range(degree):
                new[m] = recurrence[0, degree, m] * cos * last[m] - recurrence[1, degree, m] * new[m]
            diagonal *= sin * math.sqrt(1 + 0.5 / degree) if degree else 1.0
            new[degree] = diagonal = diagonal if abs(diagonal) > 1e-200 else 0.0
            sums[:, :count] = 0.0
            for j in range(starts[degree], starts[degree + 1]):
                for q in range(4 if values[j] else 0):
                    value, own, total = (
                        values[j],
                        coefficients[at + q * count : at + (q + 1) * count],
                        sums[q],
                    )
                    for m in range(count):
                        total[m] += value * own[m]
                at += 4 * count
            for q in range(4):
                result, total = rings[ring, q], sums[q]
                for m in range(count):
                    result[m] += total[m] * new[m]


@kernel
def _at_points(
    part: int,
    parts: int,
    psi: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    rings: np.ndarray,
    lowest: int,
    outermost: float,
) -> None:
    """Σ_m g_m exp(imφ), with g interpolated between the rings. Lengths are in their spacing."""
    weights, sums = np.empty(_POINTS), np.empty((4, rings.shape[2]))
    for i in share(len(x), part, parts):
        for j in range(len(y)):
            radius = math.hypot(x[i], y[j])
            if radius >= outermost:
                continue
            # A ring holds no wave with more turns than its length allows.
            first, count = (
                _weights(radius, weights) - lowest,
                min(rings.shape[2], int(1.2 * _RING_TURN * radius) + 24),
            )
            sums[:, :count] = 0.0
            for p in range(_POINTS):
                for q in range(4):
                    weight, own, total = weights[p], rings[first + p, q], sums[q]
                    for m in range(count):
                        total[m] += weight * own[m]
            turn, ahead, behind = complex(x[i], y[j]) / radius if radius else 1 + 0j, 0j, 0j
            for m in range(count - 1, -1, -1):
                ahead = ahead * turn + complex(sums[0, m], sums[1, m])
                behind = behind * turn.conjugate() + complex(sums[2, m], sums[3, m])
            psi[i, j] = ahead + behind


class ModeSum:
    """ψ = Σ c_nlm R_nl(r) √(4π) Y_lm, as a function of position alone.

    The sums over n and l are taken on rings about the z axis, and only that over m at each point.
    `radial` is R[shell, j], at (shell + ½) `width`. `coefficients[l]` is c[n, m + l].
    """

    def __init__(
        self,
        radial: np.ndarray,
        width: float,
        degrees: np.ndarray,
        coefficients: list[np.ndarray],
        fastest: float,
    ) -> None:
        mirrored = radial[_POINTS - 1 :: -1] * (-1.0) ** degrees
        self._radial = np.ascontiguousarray(np.concatenate([mirrored, radial, np.zeros_like(mirrored)]))
        self._width, self._spacing, self.reach = width, _RING_TURN / fastest, width * len(radial)
        self._starts = np.searchsorted(degrees, np.arange(degrees[-1] + 2))
        rows = []
        for degree, c in enumerate(coefficients):
            ahead, behind = c[:, degree:], c[:, degree::-1] * (np.arange(degree + 1) > 0)
            rows.append(np.stack([ahead.real, ahead.imag, behind.real, behind.imag], axis=1).ravel())
        self._coefficients = np.concatenate(rows)
        # P_lm = a (cos θ P_(l−1)m − P_(l−2)m/a′), with a = √((4l² − 1)/(l² − m²)) and a′ that of l − 1.
        n, m = np.ogrid[: degrees[-1] + 1, : degrees[-1] + 1]
        a = np.sqrt(np.where(m < n, (4 * n**2 - 1) / np.maximum(n**2 - m**2, 1), np.inf))
        self._recurrence = np.nan_to_num(
            np.array([a, np.where(m < n, a, 0) / np.roll(a, 1, axis=0)]), posinf=0
        )

    def __call__(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        x, y = (np.ravel(each) / self._spacing for each in (x, y))
        psi = np.zeros((z.size, len(x), len(y)), dtype=complex)
        distances = np.hypot(x[:, None], y).ravel()
        for plane, height in zip(psi, z.ravel().tolist(), strict=True):
            outermost = math.sqrt(max(self.reach**2 - height**2, 0)) / self._spacing
            if not len(inside := distances[distances < outermost]):
                continue
            # Rounding may put a point one ring further out or in.
            numbers = np.arange(int(inside.min()) - _POINTS // 2, int(inside.max()) + _POINTS // 2 + 2)
            rings, radii = (
                np.zeros((len(numbers), 4, len(self._starts) - 1)),
                numbers * self._spacing / self._width,
            )
            modes = self._radial, self._starts, self._coefficients, self._recurrence
            threads.run(
                _on_rings,
                len(radii) * len(self._coefficients) // 100,
                rings,
                radii,
                height / self._width,
                *modes,
            )
            threads.run(
                _at_points,
                len(inside) * rings.shape[2],
                plane,
                x,
                y,
                rings,
                int(numbers[0]),
                outermost * (1 - 1e-12),
            )
        return psi.transpose(1, 2, 0)
