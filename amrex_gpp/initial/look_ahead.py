"""Serves thin slabs from a thicker one, for states where each call reads a file or sums every mode."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from amrex_gpp.mesh.domain import Domain

_MOST_POINTS = 2**21


class LookAhead:
    """Evaluates the z planes above those asked for too, up to an eighth of the root's points."""

    def __init__(self, evaluate: Callable[..., np.ndarray], domain: Domain) -> None:
        self._evaluate = evaluate
        self._domain = domain
        self._budget = min(int(domain.shape(0).prod()) // 8, _MOST_POINTS)
        self._axes: list[np.ndarray] = []
        self._block: np.ndarray = np.empty(0)

    def __call__(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        start = self._find(x, y, z)
        if start is None:
            self._release()
            planes = self._extend(x, y, z)
            if len(planes) == len(z):
                return self._evaluate(x, y, z)
            self._block = self._evaluate(x, y, planes)
            self._axes, start = [np.array(x), np.array(y), planes], 0
        values = self._block[:, :, start : start + len(z)].copy()
        if start + len(z) == self._block.shape[2]:
            self._release()
        return values

    def _release(self) -> None:
        self._axes, self._block = [], np.empty(0)

    def _find(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> int | None:
        if not (self._axes and np.array_equal(x, self._axes[0]) and np.array_equal(y, self._axes[1])):
            return None
        planes = self._axes[2]
        tolerance = 1e-9 * (planes[1] - planes[0])
        start = int(np.searchsorted(planes, z[0] - tolerance))
        held = planes[start : start + len(z)]
        return start if len(held) == len(z) and np.abs(held - z).max() <= tolerance else None

    def _extend(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        if len(x) < 2:
            return z
        # The spacing along x tells the level even when there is one plane.
        root = self._domain.spacing(0)
        step = root[2] / 2 ** max(round(np.log2(root[0] / (x[1] - x[0]))), 0)
        count = min(
            self._budget // (len(x) * len(y)) - len(z), round((self._domain.hi[2] - z[-1]) / step) - 1
        )
        return np.concatenate([z, z[-1] + step * np.arange(1, count + 1)])
