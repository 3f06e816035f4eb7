"""Means over a sphere."""

from __future__ import annotations

import numpy as np


def sphere_rule(latitudes: int) -> tuple[np.ndarray, np.ndarray]:
    """Directions [axis, n] and weights that sum to 1: Gauss's rule in cos θ, and even steps in φ."""
    cosines, weights = np.polynomial.legendre.leggauss(latitudes)
    angles, sines = np.pi * np.arange(2 * latitudes)[:, None] / latitudes, np.sqrt(1 - cosines**2)
    directions = np.array(np.broadcast_arrays(sines * np.cos(angles), sines * np.sin(angles), cosines))
    return directions.reshape(3, -1), np.tile(weights, 2 * latitudes) / (4 * latitudes)
