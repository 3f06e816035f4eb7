"""Handing the mass of the finest levels to the coarser ones, before they are dropped."""

from __future__ import annotations

import numpy as np

from amrex_gpp.matter.waves.component import Waves
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.plan import GhostExchange
from amrex_gpp.parallel.ranks import world

# Below this the sum over the levels may itself be the worse count, so Ψ keeps its exact values.
_RESOLVED = 1e-3
_SWEEPS, _MAKE_UPS = 2, 4
_LARGEST_GAIN = 1e3


def hand_down_mass(waves: Waves, last: int) -> None:
    """Collective. Rescale Ψ on level `last`, so that with no finer level each field keeps its mass.

    That level's Ψ holds every second value of the next, so it miscounts what it does not resolve. With Δ the
    change that conservative restriction makes to its ρ, and S a smoothing over two cells, ρ is multiplied
    by 1 + S(SΔ/Sρ). As S is symmetric this adds ΣΔ, near where Δ is, and keeps Ψ's phase and its zeros.
    """
    hierarchy, psi = waves.hierarchy, waves.psi
    for field in range(waves.equation.field_count):
        restricted = _density(psi[-1], field)
        for number in reversed(range(last, hierarchy.finest)):
            parent = _density(psi[number], field)
            hierarchy.restrictions[number].measure(restricted, parent)
            hierarchy.restrictions[number].apply(parent)
            restricted = parent
        density = _density(psi[last], field)
        wanted = _sum(restricted)
        if abs(wanted - _sum(density)) > _RESOLVED * wanted:
            _rescale(psi[last], field, density, restricted)


def _density(level: BoxData, field: int) -> BoxData:
    density = BoxData(level.layout, ghost=1)
    for target, psi in zip(density.arrays, level.arrays, strict=True):
        target[0] = psi[2 * field] ** 2 + psi[2 * field + 1] ** 2
    return density


def _sum(field: BoxData) -> float:
    return float(world().sum(sum(array.sum() for array in field.arrays)))


def _smooth(field: BoxData, exchange: GhostExchange) -> None:
    for axis in (1, 2, 3) * _SWEEPS:
        exchange.run(field)
        for grown, array in zip(field.grown, field.arrays, strict=True):
            sides = np.roll(grown, 1, axis) + np.roll(grown, -1, axis)
            array[:] = 0.5 * array + 0.25 * sides[:, 1:-1, 1:-1, 1:-1]


def _rescale(level: BoxData, field: int, density: BoxData, gain: BoxData) -> None:
    """`gain` comes in as the restricted ρ. Both are overwritten."""
    exchange, missing = GhostExchange(level.layout, 1), _sum(gain) - _sum(density)
    for new, old in zip(gain.arrays, density.arrays, strict=True):
        new -= old
    _smooth(gain, exchange)
    _smooth(density, exchange)
    for change, smooth in zip(gain.arrays, density.arrays, strict=True):
        # Restriction rings beside a sharp peak, where it may ask for less than nothing or fill a void.
        change[:] = np.clip(change, -smooth, _LARGEST_GAIN * smooth) / np.where(smooth > 0, smooth, 1.0)
    _smooth(gain, exchange)
    # What the clipping left out is made up where the gain is. That may empty a point, so it is repeated.
    densities, factors = _density(level, field).arrays, [1 + each for each in gain.arrays]
    parts = list(zip(gain.arrays, densities, factors, strict=True))
    for _ in range(_MAKE_UPS):
        added = world().sum(sum(((factor - 1) * rho).sum() for _, rho, factor in parts))
        room = world().sum(sum((np.abs(each) * factor * rho).sum() for each, rho, factor in parts))
        for each, _, factor in parts if room else ():
            factor[:] = np.maximum(factor * (1 + (missing - added) / room * np.abs(each)), 0.0)
    for factor, psi in zip(factors, level.arrays, strict=True):
        psi[2 * field : 2 * field + 2] *= np.sqrt(factor)
