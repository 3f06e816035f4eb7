"""A particle's potential at its own place, which a heavy particle is spared.

On the mesh that potential ripples from cell to cell, and deepens on a finer level. Its slope is a force of
the particle on itself. Taking ½m²u(x) out of the Hamiltonian removes that force, and keeps the energy.
"""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.polynomial import polynomial

from amrex_gpp.kernels.simd import inlined, kernel, share
from amrex_gpp.kernels.splines import WEIGHTS
from amrex_gpp.matter.particles.chart import Chart, Point, Slope, finer, in_cells, locate, slope
from amrex_gpp.mesh import sharpening
from amrex_gpp.mesh.stencils import Weights, symbol

# Points along each half axis in the integrals over the wave vector.
_NODES = 48


def _integrals(factors: list[np.ndarray], spacing: Point, weights: Weights | None, top: float) -> np.ndarray:
    """−∫ F_x F_y F_z/k² d³k/(2π)³ over |k_i h_i| < top, for each row of the three factors.

    Every F is 1 at k = 0. A Gaussian takes the pole out of the midpoint rule, and is integrated exactly.
    """
    angles, width = _angles(top), 5 * max(spacing) / top
    exact = sum(np.ix_(*[(angles / h) ** 2 for h in spacing]))
    own = sum(np.ix_(*[-symbol(weights, angles) / h**2 for h in spacing])) if weights else exact
    sums = np.einsum("ax,by,cz,xyz->abc", *factors, 1 / own, optimize=True)
    measure = (top / _NODES / np.pi) ** 3 / math.prod(spacing)
    pole = (np.exp(-exact * width**2) / exact).sum() * measure - 1 / (4 * np.pi**1.5 * width)
    return pole - sums * measure


def _angles(top: float) -> np.ndarray:
    return (np.arange(_NODES) + 0.5) * top / _NODES


@functools.cache
def ripple(spacing: Point, weights: Weights | None) -> np.ndarray:
    """u = Σ C[a, b, c] s_x^a s_y^b s_z^c for a unit mass and c = 1, where s = (place in the cell − ½)².

    It is Σ_ij W_i W_j G_(i−j), with the filtered Green's function G of this Laplacian on an endless mesh.
    """
    angles, apart = _angles(np.pi), np.arange(4)
    green = _integrals(
        [np.cos(np.outer(apart, angles)) * sharpening.response(angles) ** 2] * 3, spacing, weights, np.pi
    )
    places = np.linspace(0, 0.5, 4)
    pairs = np.array([np.correlate(w, w, "full")[3:] for w in polynomial.polyval(places, WEIGHTS).T])
    basis = polynomial.polyfit((places - 0.5) ** 2, pairs * [1, 2, 2, 2], 3)
    return np.ascontiguousarray(np.einsum("ai,bj,ck,ijk->abc", basis, basis, basis, green))


@functools.cache
def across_levels(spacing: Point, weights: Weights | None) -> float:
    """The potential of a level's shape, felt with its child's. `spacing` is the former's."""
    angles = _angles(np.pi)
    coarse, fine = (
        sharpening.response(each) * np.sinc(each / (2 * np.pi)) ** 4 for each in (angles, angles / 2)
    )
    return _integrals([(coarse * fine)[None]] * 3, spacing, weights, np.pi).item()


@inlined
def _cubic(c0: float, c1: float, c2: float, c3: float, s: float) -> tuple[float, float]:
    return c0 + s * (c1 + s * (c2 + s * c3)), c1 + s * (2 * c2 + 3 * s * c3)


@inlined
def _rippled(table: np.ndarray, level: int, at: Point) -> Slope:
    x, y, z = at[0] - np.floor(at[0]) - 0.5, at[1] - np.floor(at[1]) - 0.5, at[2] - np.floor(at[2]) - 0.5
    u = along_x = along_y = along_z = 0.0
    for a in range(3, -1, -1):
        sheet = sheet_y = sheet_z = 0.0
        for b in range(3, -1, -1):
            c0, c1, c2, c3 = (
                table[level, a, b, 0],
                table[level, a, b, 1],
                table[level, a, b, 2],
                table[level, a, b, 3],
            )
            line, line_z = _cubic(c0, c1, c2, c3, z * z)
            sheet, sheet_y, sheet_z = sheet * y * y + line, sheet_y * y * y + sheet, sheet_z * y * y + line_z
        u, along_x = u * x * x + sheet, along_x * x * x + u
        along_y, along_z = along_y * x * x + sheet_y, along_z * x * x + sheet_z
    return u, 2 * x * along_x, 2 * y * along_y, 2 * z * along_z


@kernel
def spare(
    part: int,
    parts: int,
    chart: Chart,
    ripples: np.ndarray,
    crossed: np.ndarray,
    values: np.ndarray,
    lightest: float,
    target: np.ndarray,
    factor: float,
) -> None:
    """For the masses above `lightest`: target += factor·m ∇u/2, or factor·m u if it has one row.

    Near a child's edge, u = (1 − χ)² u_parent + 2χ (1 − χ) u_across + χ² u_child.
    """
    for n in share(values.shape[1], part, parts):
        at, within = in_cells(chart, values, n)
        if not (within and values[6, n] > lightest):
            continue
        _, child, ratio, at = locate(chart.links, at)
        level = int(math.log2(ratio))
        u = _rippled(ripples, level, at)
        if child:
            chi, fine = slope(chart.masks, child, finer(at)), _rippled(ripples, level + 1, finer(at))
            new, old = chi[0], 1 - chi[0]
            rise = 4 * (new * fine[0] + (old - new) * crossed[level] - old * u[0])
            u = (
                old * old * u[0] + 2 * old * new * crossed[level] + new * new * fine[0],
                old * old * u[1] + 2 * new * new * fine[1] + rise * chi[1],
                old * old * u[2] + 2 * new * new * fine[2] + rise * chi[2],
                old * old * u[3] + 2 * new * new * fine[3] + rise * chi[3],
            )
        amount = factor * values[6, n]
        if len(target) == 1:
            target[0, n] += amount * u[0]
        else:
            for axis in range(3):
                target[axis, n] += 0.5 * amount * ratio * chart.inverse[axis] * u[1 + axis]
