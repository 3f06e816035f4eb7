"""The `disc` source of particles."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from amrex_gpp.initial.contract import Setup
from amrex_gpp.initial.particles.contract import Draw, Potential, own_ids
from amrex_gpp.initial.particles.galaxies import Dice, no_well, sizes
from amrex_gpp.inputs import PARTICLE_SOURCES

# Its usual radius and thickness in scale radii, and its end along the axis in scale heights.
_SCALES, _THINNESS, _HEIGHTS = 8.0, 0.1, 6.0
# The points at which the potential is sampled.
_RINGS, _LAYERS, _ANGLES = 96, 48, 16
# The share of the particles that may lack support without a warning.
_MISFIT = 0.03


@PARTICLE_SOURCES.register("disc")
def disc(
    setup: Setup,
    *,
    count: int,
    scale_radius: float | None,
    scale_height: float | None,
    radius: float | None,
    anisotropy: float,
    axis: Sequence[float],
    seed: int,
) -> Draw:
    """ν ∝ exp(−R/R_d) sech²(z/z_d), with Gaussian velocities whose moments solve Jeans's equations."""
    scale, end = sizes(setup, scale_radius, radius, _SCALES)
    height, frame = scale_height or _THINNESS * scale, _frame(np.array(axis, dtype=float))
    if height > scale:
        raise setup.error("scale_height", "is above the scale radius", "use a thinner disc, or a plummer")
    dice, fine = Dice(setup, seed, ids := own_ids(setup, count)), np.linspace(0, end, 4097)
    ring, angle = dice.following(fine, fine * np.exp(-fine / scale)), 2 * np.pi * dice.uniform()
    z = height * np.arctanh(np.tanh(min(_HEIGHTS, end / height)) * (2 * dice.uniform() - 1))

    def turned(
        outward: np.ndarray, around: np.ndarray | float, up: np.ndarray, angle: np.ndarray
    ) -> np.ndarray:
        cos, sin = np.cos(angle), np.sin(angle)
        parts = np.broadcast_arrays(outward * cos - around * sin, outward * sin + around * cos, up)
        return np.tensordot(frame, parts, 1)

    def velocities(potential: Potential) -> np.ndarray:
        from scipy.ndimage import map_coordinates

        rings, layers = end * (np.arange(_RINGS) + 0.5) / _RINGS, np.linspace(0, _HEIGHTS * height, _LAYERS)
        r, up, side, phi = np.ix_(
            rings, layers, np.array([-1.0, 1.0]), 2 * np.pi * (np.arange(_ANGLES) + 0.5) / _ANGLES
        )
        points = setup.center[:, None] + turned(r, 0.0, up * side, phi).reshape(3, -1)
        mean = potential(points).reshape(_RINGS, _LAYERS, -1).mean(axis=2)
        at = [ring * _RINGS / end - 0.5, np.abs(z) / layers[1]]
        vertical, azimuthal, rotation = (
            map_coordinates(each, at, order=1, mode="nearest")
            for each in _moments(setup, mean, rings, layers, scale, height, anisotropy)
        )
        around = rotation + azimuthal * dice.normal()
        return turned(anisotropy * vertical * dice.normal(), around, vertical * dice.normal(), angle)

    return Draw(ids, setup.center[:, None] + turned(ring, 0.0, z, angle), velocities)


def _frame(axis: np.ndarray) -> np.ndarray:
    """Its columns are two directions in the disc, and the axis."""
    axis = axis / np.abs(axis).max()
    axis /= np.linalg.norm(axis)
    second = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
    second /= np.linalg.norm(second)
    return np.column_stack([np.cross(second, axis), second, axis])


def _moments(
    setup: Setup,
    potential: np.ndarray,
    rings: np.ndarray,
    layers: np.ndarray,
    scale: float,
    height: float,
    anisotropy: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """σ_z, σ_φ and the mean v_φ, each as [ring, layer], with σ_R = β σ_z.

    ν σ_z² = ∫_z ν ∂U/∂z dz, ⟨v_φ²⟩ = R ∂U/∂R + σ_R² + (R/ν) ∂(ν σ_R²)/∂R, and σ_φ² = σ_R² κ²/4Ω².
    """
    radius, shape = rings[:, None], np.cosh(layers / height) ** -2
    weight = np.diff(potential, axis=1) * np.cosh(0.5 * (layers[1:] + layers[:-1]) / height) ** -2
    # Above the last layer ν falls as exp(−2z/z_d).
    tail = np.diff(potential[:, -2:]) / layers[1] * shape[-1] * height / 2
    vertical = np.maximum(np.cumsum(np.hstack([weight, tail])[:, ::-1], axis=1)[:, ::-1] / shape, 0.0)
    radial, circular = anisotropy**2 * vertical, radius * np.gradient(potential, rings, axis=0, edge_order=2)
    numbers = radius * np.exp(-radius / scale) * shape
    if not (circular * numbers).sum() > 1e-9 * np.abs(potential).max() * numbers.sum():
        raise no_well(setup)
    circular = np.maximum(circular, 1e-9 * circular.max())
    epicyclic = np.clip(0.5 + radius * np.gradient(circular, rings, axis=0) / (4 * circular), 0.25, 1.0)
    squared = circular + radial * (1 - radius / scale) + radius * np.gradient(radial, rings, axis=0)
    if (misfit := numbers[squared < 0].sum() / numbers.sum()) > _MISFIT:
        problem = f"{misfit:.0%} of the disc is too hot for this potential, and will spread"
        setup.warn("scale_height", problem, "lower it, or the anisotropy")
    if mass := setup._settings[f"{setup._prefix}.mass"]:
        ring, end = np.searchsorted(rings, min(2 * scale, rings[-1])), rings[-1] / scale
        surface = (
            mass * np.exp(-rings[ring] / scale) / (2 * np.pi * scale**2 * (1 - (1 + end) * np.exp(-end)))
        )
        support = np.sqrt(4 * epicyclic * circular * radial)[ring, 0] / rings[ring]
        _report_stability(setup, support, surface)
    squared = np.maximum(squared, 0.0)
    azimuthal = np.minimum(epicyclic * radial, squared)
    return np.sqrt(vertical), np.sqrt(azimuthal), np.sqrt(squared - azimuthal)


def _report_stability(setup: Setup, support: float, surface: float) -> None:
    """Toomre's Q = σ_R κ/(3.36 G Σ)."""
    pull = 3.36 * setup.poisson_coefficient / (4 * np.pi * setup.scale_factor) * surface
    if pull > 0:
        setup.note(text := f"Toomre's Q is {support / pull:.2g} at two scale radii")
        if support < pull:
            setup.warn(
                "anisotropy", f"{text}, so the disc will break into rings", "raise it, or lower the mass"
            )
