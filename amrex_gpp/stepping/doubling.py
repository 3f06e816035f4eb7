"""The error of a step, measured by taking it again in two halves."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable

import numpy as np

from amrex_gpp.kernels.simd import LANES, kernel, lane_sum, load_first, share, splat
from amrex_gpp.kernels.tables import NX, NY, NZ, STRIDE_COMPONENT, optional_row, row_address
from amrex_gpp.matter.waves.pointwise import point_weight
from amrex_gpp.matter.waves.survey import Survey
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.linear import combine
from amrex_gpp.mesh.stage import Stage
from amrex_gpp.parallel import threads
from amrex_gpp.parallel.ranks import world
from amrex_gpp.stepping.system import System

# A smaller contrast than this is lost in the rounding of Ψ.
_LEAST_CONTRAST = 1e-8


def doubled_step(system: System, survey: Survey, dt: float, take: Callable[[float, float], None]) -> float:
    """Go on by two steps take(time, dt/2). Returns how far one step of dt ends from them."""
    live, parts, time = system.hierarchy.live, [*system.matter, *system.forces.members], survey.time
    stored = copy.deepcopy({name: value for part in parts for name, value in part.stored().items()})
    fields = [data for each in system.matter for n in live for data in each.fields(n).values()]
    copies = [BoxData(data.layout, data.components) for data in fields]
    for data, spare in zip(fields, copies, strict=True):
        combine(spare, [(1.0, data)])
    bookmarks = [each.bookmark() for each in system.matter]
    take(time, dt)
    for go_back in bookmarks:
        go_back()
    for data, spare in zip(fields, copies, strict=True):
        _swap(data, spare)
    for part in parts:
        part.restore(stored | {"time": time})
    system.find_sources(Stage(time, live, 1))
    system.find_potentials(Stage(time, live, 1))
    take(time, dt / 2)
    take(time + dt / 2, dt / 2)
    return _distance(system, copies[: len(live)], survey.sums.mass / system.hierarchy.domain.extent.prod())


def _swap(first: BoxData, second: BoxData) -> None:
    for one, other in zip(first.arrays, second.arrays, strict=True):
        for k in range(0, one.shape[1], 8):
            held = one[:, k : k + 8].copy()
            one[:, k : k + 8], other[:, k : k + 8] = other[:, k : k + 8], held


def _distance(system: System, other: list[BoxData], means: np.ndarray) -> float:
    """2‖|Ψ| δΨ‖/‖ρ − ρ̄‖: the error of the density once an error of the phase has turned into one.

    A uniform turn of a field's phase changes nothing, and is taken out of δΨ.
    """
    hierarchy = system.hierarchy

    def sums(angles: np.ndarray) -> np.ndarray:
        total = np.zeros((len(means), 5))
        for n, data in zip(hierarchy.live, other, strict=True):
            tables = system.waves.psi[n].table, data.table, hierarchy.weights_table(n)
            for field, (mean, angle) in enumerate(zip(means, angles, strict=True)):
                parts = threads.run(_sums, data.layout.local_points, *tables, field, mean, angle)
                total[field] += hierarchy.grids[n].cell_volume * np.sum(parts, axis=0)
        return world().sum(total).T

    _, along, across, squares, _ = sums(np.zeros(len(means)))
    error, _, _, squares, contrast = sums(np.arctan2(across, along + squares)).sum(axis=1)
    scale = contrast + _LEAST_CONTRAST**2 * squares
    return 2 * math.sqrt(error / scale) if error > 0 and scale > 0 else 0.0


@kernel
def _sums(
    part: int,
    parts: int,
    psi: np.ndarray,
    other: np.ndarray,
    weights: np.ndarray,
    field: int,
    mean: float,
    angle: float,
) -> tuple[float, ...]:
    """With δΨ = exp(−i angle) other − Ψ: Σρ|δΨ|², the two parts of Σρ Ψ*δΨ, Σρ² and Σ(ρ − ρ̄)²."""
    cos, sin = math.cos(angle), math.sin(angle)
    error = stretch = turn = squares = contrast = splat(0.0)
    for b in range(len(psi)):
        for k in share(psi[b, NZ], part, parts):
            for j in range(psi[b, NY]):
                row, beside = row_address(psi, b, 2 * field, j, k), row_address(other, b, 2 * field, j, k)
                for i in range(0, psi[b, NX], LANES):
                    left = psi[b, NX] - i
                    re, im = load_first(row, i, left), load_first(row, psi[b, STRIDE_COMPONENT] + i, left)
                    one, two = (
                        load_first(beside, i, left),
                        load_first(beside, other[b, STRIDE_COMPONENT] + i, left),
                    )
                    d_re, d_im = cos * one + sin * two - re, cos * two - sin * one - im
                    rho, weight = re * re + im * im, point_weight(optional_row(weights, b, j, k), i, left)
                    error = error + weight * rho * (d_re * d_re + d_im * d_im)
                    stretch = stretch + weight * rho * (re * d_re + im * d_im)
                    turn = turn + weight * rho * (re * d_im - im * d_re)
                    squares, contrast = (
                        squares + weight * rho * rho,
                        contrast + weight * (rho - mean) * (rho - mean),
                    )
    return lane_sum(error), lane_sum(stretch), lane_sum(turn), lane_sum(squares), lane_sum(contrast)
