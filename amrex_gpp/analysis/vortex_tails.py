"""Telling vortices from the zeros of Ψ in the faint tails between objects, round which no matter turns."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

# Below this part of the box's mean density there is no matter to speak of.
_VOID = 1e-2
# Round a vortex the density stays above this part of the nearby peak. Between two objects it dips lower.
_LEAST_RIM = 2e-2
# In a tangle, lines are close together and dark fringes join them.
_LEAST_RIM_IN_TANGLE = 2e-4
_ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)


def in_tails(psi: np.ndarray, spacing: np.ndarray, periodic: bool, lines: Sequence[np.ndarray]) -> list[bool]:
    """Whether each line, given in cells, runs out into empty space and is nowhere ringed by matter.

    With l = 1/(the spread of Ψ's wavenumbers), a ring is a circle of radius l or 2l about a point of the
    line, and its least ρ is compared with the largest within 5l. The lines of random waves cross
    (h/l)²/2π faces for each cell, and those of a tangle at least half as many.
    """
    from scipy import ndimage

    density, mode = np.abs(psi) ** 2, "grid-wrap" if periodic else "nearest"
    # The modulus takes out the mean flow.
    coherence = [abs(np.vdot(psi, np.roll(psi, 1, axis))) / density.sum() for axis in range(3)]
    spread = np.sqrt(np.sum(2 * np.subtract(1, coherence) / spacing**2))
    cells = np.maximum(1 / (spread * spacing), 1)
    mean = ndimage.uniform_filter(density, 2 * np.rint(cells).astype(int) + 1, mode=mode)
    window = 2 * np.rint(5 * cells).astype(int) + 1
    crossings = np.zeros_like(density)
    np.add.at(crossings, tuple((np.concatenate(lines).astype(int) % psi.shape).T), 1)
    tangled = ndimage.uniform_filter(crossings, window, mode=mode) > np.mean(cells**-2) / (4 * np.pi)
    least = ndimage.maximum_filter(density, window, mode=mode)
    least *= np.where(tangled, _LEAST_RIM_IN_TANGLE, _LEAST_RIM)
    circle = np.array([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES])
    circles = np.stack([radius * np.roll(circle, plane, 0) for plane in range(3) for radius in (1, 2)], 1)
    offsets, void = (cells[:, None, None] * circles)[:, None], _VOID * density.mean()

    def is_in_tails(points: np.ndarray) -> bool:
        if ndimage.map_coordinates(mean, points, order=0, mode=mode).min() > void:
            return False
        around = ndimage.map_coordinates(psi, points[..., None, None] + offsets, order=1, mode=mode)
        rim = (np.abs(around) ** 2).min(axis=-1).max(axis=-1)
        needed = ndimage.map_coordinates(least, points, order=0, mode=mode)
        return bool(rim.max() < needed[rim.argmax()])

    return [is_in_tails(line.T) for line in lines]
