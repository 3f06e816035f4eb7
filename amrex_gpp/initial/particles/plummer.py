"""The `plummer` source of particles."""

from __future__ import annotations

import numpy as np

from amrex_gpp.initial.contract import Setup
from amrex_gpp.initial.particles.contract import Draw, Potential, own_ids
from amrex_gpp.initial.particles.galaxies import Dice, no_well, sizes
from amrex_gpp.inputs import PARTICLE_SOURCES
from amrex_gpp.physics.spheres import sphere_rule

# Its usual radius, in scale radii.
_SCALES = 20.0
_SHELLS, _SPEEDS = 160, 512
# The share of the particles that an equilibrium may misplace without a warning.
_MISFIT = 0.03


@PARTICLE_SOURCES.register("plummer")
def plummer(setup: Setup, *, count: int, scale_radius: float | None, radius: float | None, seed: int) -> Draw:
    """ν ∝ (1 + r²/b²)^(−5/2), less its value at the radius, with the isotropic f(E) that keeps it so."""
    scale, end = sizes(setup, scale_radius, radius, _SCALES)

    def density(r: np.ndarray) -> np.ndarray:
        return (1 + (r / scale) ** 2) ** -2.5 - (1 + (end / scale) ** 2) ** -2.5

    def spaced(number: int) -> np.ndarray:
        return scale * np.sinh(np.linspace(0, np.arcsinh(end / scale), number + 1))

    dice = Dice(setup, seed, ids := own_ids(setup, count))
    distance = dice.following(fine := spaced(4096), fine**2 * density(fine))

    def velocities(potential: Potential) -> np.ndarray:
        from scipy.ndimage import map_coordinates

        radii, (directions, weights) = spaced(_SHELLS), sphere_rule(8)
        points = setup.center[:, None, None] + directions[:, None] * radii[:, None]
        mean = potential(points.reshape(3, -1)).reshape(len(radii), -1) @ weights
        depth = _depth(setup, mean, radii)
        quantiles = _speeds(depth, _distribution(setup, radii, depth, density(radii)))
        shell = np.interp(distance, radii[:-1], np.arange(_SHELLS))
        share = map_coordinates(
            quantiles, [shell, np.cbrt(dice.uniform()) * _SPEEDS], order=1, mode="nearest"
        )
        return share * np.sqrt(2 * np.interp(distance, radii, depth)) * dice.direction()

    return Draw(ids, setup.center[:, None] + distance * dice.direction(), velocities)


def _depth(setup: Setup, potential: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """How far the mean potential on each sphere is below that on the last. It must fall outwards."""
    depth = potential[-1] - potential
    if not depth[0] > 1e-9 * np.abs(potential).max():
        raise no_well(setup)
    falling = np.maximum(np.maximum.accumulate(depth[::-1])[::-1], 0.0)
    if (falling - depth).max() > _MISFIT * falling[0]:
        setup.warn("center", "is not at the bottom of a well, so there is no equilibrium", "move it")
    return falling + 1e-9 * falling[0] * (1 - radii / radii[-1])


def _distribution(setup: Setup, radii: np.ndarray, depth: np.ndarray, density: np.ndarray) -> np.ndarray:
    """f ≥ 0 between each two depths D, fitted to ν ∝ Σ_j f_j [(D − D_(j+1))^(3/2) − (D − D_j)^(3/2)].

    This is Eddington's inversion, in a form that bears a noisy potential and shows when it has no solution.
    """
    from scipy.optimize import nnls

    volumes = np.diff(np.maximum(depth[:-1, None] - depth, 0.0) ** 1.5) / density[:-1, None]
    sizes = np.linalg.norm(volumes, axis=0)
    values = nnls(volumes / sizes, np.ones(_SHELLS), maxiter=100 * _SHELLS)[0] / sizes
    numbers = density[:-1] * np.diff(radii**3)
    if (misfit := np.abs(volumes @ values - 1) @ numbers / numbers.sum()) > _MISFIT:
        problem = f"no isotropic equilibrium has this profile in this potential: {misfit:.0%} of it will move"
        setup.warn("scale_radius", problem, "try another, or a larger box")
    return values


def _speeds(depth: np.ndarray, distribution: np.ndarray) -> np.ndarray:
    """[shell, n]: the speed, over the highest there, below which lies the share (n/_SPEEDS)³."""
    table, shares = np.empty((_SHELLS, _SPEEDS + 1)), np.linspace(0, 1, _SPEEDS + 1) ** 3
    for shell in range(_SHELLS):
        cubes = (1 - depth[shell:] / depth[shell]) ** 1.5
        below = np.cumsum([0.0, *(np.diff(cubes) * (distribution[shell:] + 1e-12 * distribution.max()))])
        table[shell] = np.cbrt(np.interp(shares * below[-1], below, cubes))
    return table
