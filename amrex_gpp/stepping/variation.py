"""How an external potential changes in time where the matter is."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from amrex_gpp.parallel.ranks import world
from amrex_gpp.physics.expansion import gauss_rule
from amrex_gpp.stepping.system import System

_QUANTILES = (np.arange(8) + 0.5) / 8
_MOST_SHORTENINGS = 60


class Variation:
    """Φ(t) on 8³ points that follow the matter: the octiles of the root's density along each axis."""

    def __init__(self, system: System, time: float) -> None:
        self._forces, self._equation, self._time = system.forces, system.equation, time
        grid = system.hierarchy.grids[0]
        profiles = np.zeros((3, grid.shape.max()))
        for array, box in zip(system.waves.psi[0].arrays, grid.layout.local_boxes, strict=True):
            for axis, name in enumerate("xyz"):
                profiles[axis, box[axis] : box[axis + 3]] += np.einsum(f"czyx,czyx->{name}", array, array)
        axes = []
        for axis, profile in enumerate(world().sum(profiles) + np.finfo(float).tiny):
            below = np.cumsum([0.0, *profile[: grid.shape[axis]]])
            place = np.interp(_QUANTILES * below[-1], below, np.arange(len(below)) - 0.5)
            axes.append(grid.domain.lo[axis] + grid.spacing[axis] * np.maximum(place, 0.0))
        self._points = np.ix_(*axes)
        self._first_mean = self._values(time).mean()

    def _values(self, time: float) -> np.ndarray:
        x, y, z = self._points
        return self._forces.values(x, y, z, time).ravel()

    def frequencies(self, time: float) -> np.ndarray:
        """What each field's uniform rotation has gained since the start of the step."""
        rise = self._values(time).mean() - self._first_mean
        return self._equation.masses * rise / self._equation.scale_factor(time)

    def longest_step(
        self, dt: float, nodes: Sequence[float], weights: Sequence[float], turn: float, error: float
    ) -> float:
        """Shorten dt until the phase m∫(Φ − ⟨Φ⟩)dt/a is below `turn` in rms, and the integrator's own
        quadrature of it is within `error`."""
        for _ in range(_MOST_SHORTENINGS):
            times, gauss = gauss_rule(self._time, dt)
            times = np.concatenate([times, self._time + dt * np.array(nodes)])
            rates = np.array([self._values(t) / self._equation.scale_factor(t) for t in times])
            rates *= self._equation.masses.max()
            missed = np.concatenate([gauss, -dt * np.array(weights)]) @ (rates - rates.mean(axis=1)[:, None])
            if rates.std(axis=1).max() * dt <= turn and missed.std() <= error:
                break
            dt *= 0.75
        return dt
