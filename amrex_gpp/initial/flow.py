"""How fast a state's own phase turns, where that can be known beyond what the grid shows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from amrex_gpp.initial.limits import Sampler

# The probed flow is the one that this share of the mass exceeds.
_FASTEST_SHARE = 0.01


def steady_slope(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The smaller of two successive changes of phase, or 0 if their signs differ.

    A flow shows in both. A wrap by 2π, a branch cut or a node shows in one only.
    """
    return np.where(before * after > 0, np.where(np.abs(before) < np.abs(after), before, after), 0.0)


def probe_flow(
    sample: Sampler, probes: Sequence[np.ndarray], step: np.ndarray, boost: np.ndarray
) -> np.ndarray:
    """|∂S/∂x + boost| along each axis, from the phase a small step to either side of each probe."""
    flow = np.zeros(3)
    for axis in range(3):
        axes = list(probes)
        axes[axis] = np.add.outer(probes[axis], step[axis] * np.arange(-1, 2)).ravel()
        values = np.moveaxis(sample(*axes), axis, -1).reshape(-1, 3).astype(complex)
        density = np.abs(values[:, 1]) ** 2
        if density.any():
            turns = np.angle(values[:, 1:] * values[:, :-1].conj())
            slope = np.abs(steady_slope(*turns.T) / step[axis] + boost[axis])
            flow[axis] = np.quantile(slope, 1 - _FASTEST_SHARE, weights=density, method="inverted_cdf")
    return flow
