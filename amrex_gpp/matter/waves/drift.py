"""The free flow U = exp(iτ∇²/2m) on one level, with its parent's help."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from amrex_gpp.kernels import fft
from amrex_gpp.mesh import filters, stencils, upsample
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.engines import Engine
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.hierarchy import Hierarchy
from amrex_gpp.mesh.low_pass import LowPass
from amrex_gpp.mesh.patches import Patches
from amrex_gpp.mesh.prolong import Prolongation
from amrex_gpp.mesh.transform import LevelTransform, angles

# The largest τ/(m h²) of one drift on a refined level: it then reads about 24 parent cells beyond the level.
LONGEST_SPREAD = 10.0
_DAMPING, _DAMPED_POWER = 0.3, 32
_TAP_ERROR, _MOST_TAPS = 1e-6, 32


def symbol(spread: float, damped: bool, angle: np.ndarray) -> np.ndarray:
    """U along one axis: exp(−i s θ²/2), with s = τ/(m h²).

    A level with a child is `damped` by exp(−0.3 |s| sin³²(θ/2)), or a wave near its Nyquist limit would
    grow as it passes between the two. Its θ² is that of a difference of order 32, which errs on those waves
    alone. The exact θ² has a corner at the limit, which would scatter them far along the axes.
    """
    if not damped:
        return np.exp(-0.5j * spread * angle**2)
    curvature = stencils.symbol(stencils.widest_stencil(_DAMPED_POWER // 2).weights, angle)
    return np.exp(0.5j * spread * curvature - _DAMPING * abs(spread) * np.sin(angle / 2) ** _DAMPED_POWER)


def padded_length(length: int, period: int, spread: float) -> int:
    """A line that does not go round the box gets room for its fastest wave, which moves π|s| points."""
    return length if length == period else fft.quick_length(length + math.ceil(math.pi * abs(spread)) + 4)


@functools.lru_cache(maxsize=512)
def parent_taps(spread: float, damped: bool, order: int) -> np.ndarray:
    """Of U P along one axis."""
    return filters.shortest_taps(functools.partial(symbol, spread, damped), order, _TAP_ERROR, _MOST_TAPS)


class WholeDrift:
    """Ψ ← U Ψ by FFT, on a level that fills the box."""

    def __init__(self, grid: Grid, transform: LevelTransform, masses: np.ndarray) -> None:
        self._grid, self._transform = grid, transform
        self._rates = (1 / np.outer(masses, grid.spacing**2)).tolist()

    def _spreads(self, duration: float) -> list[list[float]]:
        """s, indexed [field][axis]."""
        return [[duration * rate for rate in rates] for rates in self._rates]

    def _convolve(self, data: BoxData, duration: float, damped: bool) -> None:
        engine, periods = self._transform.engine, self._grid.shape.tolist()
        symbols = [
            [
                [
                    _prepared(engine, padded_length(length, period, spread), spread, damped)
                    for length, period, spread in zip(size, periods, spreads, strict=True)
                ]
                for spreads in self._spreads(duration)
            ]
            for size in self._transform.sizes
        ]
        self._transform.convolve(data, symbols)

    def run(self, psi: Sequence[BoxData], duration: float, damped: bool) -> None:
        with self._transform.changing(psi[self._grid.level]) as data:
            self._convolve(data, duration, damped)


@functools.lru_cache(maxsize=1024)
def _prepared(engine: Engine, length: int, spread: float, damped: bool) -> np.ndarray:
    return engine.prepared(symbol(spread, damped, angles(length)))


class ChildDrift(WholeDrift):
    """Ψ ← (U P) Ψ_parent + U (Ψ − P Ψ_parent), from the parent's values before its own drift.

    U acts as on an endless line. The detail Ψ − P Ψ_parent is zero outside the level, and what leaves is
    lost. Prolonging the drifted parent would be wrong near its Nyquist limit, where U and P do not commute.
    """

    def __init__(
        self, hierarchy: Hierarchy, level: int, transform: LevelTransform, masses: np.ndarray
    ) -> None:
        super().__init__(hierarchy.grids[level], transform, masses)
        self._order, self._components = hierarchy.needs.prolongation_order, 2 * len(masses)
        self._coarser, self._reach = hierarchy.grids[:level], 0
        self._low_pass = LowPass(transform, self._coarser[-1].layout, self._components, self._order)
        self._prolongation = Prolongation(transform.layout, 0, self._order)
        self._parent: Patches

    def restrict(self, psi: Sequence[BoxData]) -> None:
        """Give the parent the part of this level that it can carry."""
        level = self._grid.level
        self._low_pass.run(self._transform.on_pencils(psi[level]), psi[level - 1])

    def run(self, psi: Sequence[BoxData], duration: float, damped: bool) -> None:
        taps = [_paired_taps(tuple(each), damped, self._order) for each in self._spreads(duration)]
        if (reach := max(each.shape[-1] for each in taps)) > self._reach:
            self._reach, patches = reach, self._transform.layout.coarsened(0, reach)
            self._parent = Patches(self._coarser, patches, self._components, self._order)
        parent = self._parent.gather(psi)
        with self._transform.changing(psi[self._grid.level]) as data:
            self._prolongation.run(parent, data, sign=-1.0)
            self._convolve(data, duration, damped)
            for field, own in enumerate(taps):
                upsample.add_product(parent, data, field, own)


@functools.lru_cache(maxsize=256)
def _paired_taps(spreads: tuple[float, ...], damped: bool, order: int) -> np.ndarray:
    taps = [parent_taps(spread, damped, order) for spread in spreads]
    return upsample.paired_taps([each.real for each in taps], [each.imag for each in taps])
