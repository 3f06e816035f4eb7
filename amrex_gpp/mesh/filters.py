"""The one-dimensional filters that take a parent's points to a child's, and back."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from amrex_gpp.mesh.prolong import midpoint_weights

# An operator's eigenvalue on exp(iθj), for the child's points j. It is even in θ.
Symbol = Callable[[np.ndarray], np.ndarray]

# The parent's angles at which a filter is fitted, and the weight of an error at each.
_ANGLES = np.pi * np.linspace(0, 1, 257)
_IMPORTANCE = (_ANGLES / np.pi + 0.02) ** -4.0


@functools.cache
def _basis(reach: int) -> tuple[np.ndarray, np.ndarray]:
    """The responses [phase, angle, tap] of the taps, and the matrices that fit taps to a response."""
    offsets = np.arange(reach) + np.array([0.0, 0.5])[:, None, None]
    responses = 2 * np.cos(_ANGLES[:, None] * offsets)
    return responses, np.linalg.pinv(responses * _IMPORTANCE[:, None], rcond=0) * _IMPORTANCE


def _wanted(symbol: Symbol, order: int) -> np.ndarray:
    """A parent's wave θ becomes the child's θ/2 and its image π − θ/2, which add or cancel by the phase."""
    midpoint = _basis(order // 2)[0][1] @ midpoint_weights(order)
    wave, image = (
        0.5 * (1 + midpoint) * symbol(_ANGLES / 2),
        0.5 * (1 - midpoint) * symbol(np.pi - _ANGLES / 2),
    )
    return np.array([wave + image, wave - image])


def fitted_taps(symbol: Symbol, order: int, reach: int) -> np.ndarray:
    """w[phase, j] such that (S P f)_(2i + phase) ≈ Σ_j w_j (f_(i−j) + f_(i+j+phase)), for j below `reach`.

    P is midpoint interpolation of this order, and S the operator on an endless line. The fit is by least
    squares, with errors weighted as θ⁻⁴: long waves hold most of a field, and must stay all but exact.
    """
    return np.einsum("pja,pa->pj", _basis(reach)[1], _wanted(symbol, order))


def shortest_taps(symbol: Symbol, order: int, error: float, longest: int) -> np.ndarray:
    """The fewest taps that are within `error` on every wave, or else the `longest`."""
    wanted = _wanted(symbol, order)[..., None]
    for reach in range(order // 2, longest + 1):
        responses, fit = _basis(reach)
        if np.abs(responses @ (taps := fit @ wanted) - wanted).max() <= error:
            break
    return taps[..., 0]


def prolongation_taps(order: int) -> np.ndarray:
    """The taps of P itself, with no operator after it."""
    return np.array([0.5 * np.eye(order // 2)[0], midpoint_weights(order)])


def low_pass(start: int, end: int, length: int | None, order: int) -> tuple[int, np.ndarray]:
    """Restriction along one axis of a child of this `length`, which is None if it goes round the box.

    It is Pᵀ/2 where that filter fits inside the child, and injection nearer its edge. A filter that narrowed
    towards the edge would make the composite drift unstable. Returns the first parent point that the
    child's points from `start` up to `end` reach, and the matrix from them.
    """
    half = order // 2
    first, last = start // 2 - half + 1, end // 2 + half
    if length:
        first, last = max(first, 0), min(last, length // 2)
    rows = np.arange(first, last)
    distance = np.abs(np.arange(start, end) - 2 * rows[:, None])
    pulse = np.zeros(order + 1)
    pulse[0], pulse[1::2] = 0.5, 0.5 * np.array(midpoint_weights(order))
    fits = (half <= rows) & (rows < length // 2 - half + 1) if length else np.ones(len(rows), dtype=bool)
    return first, np.where(fits[:, None], pulse[np.minimum(distance, order)], distance == 0)
