"""The part of the point masses' gravity that is summed over waves: erf(αr)/r with its periodic images."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from amrex_gpp.mesh.domain import Domain
from amrex_gpp.parallel import threads

LEAST_SPLIT = 6.0  # α times the shortest side, for the rest to vanish within half of it
_BATCH = 32  # points whose products of waves stay in the cache


class FarGravity:
    """F(x) = Re Σ_k C_k S_k e^(ik·x), with C_k = 4π exp(−k²/4α²)/(V k²) and S_k = Σ mass e^(−ik·x).

    The modes S are indexed [k_z, k_y, k_x ≥ 0]. Every sum is a product over the axes, so it is done one axis
    at a time, and a pass over the mesh serves all the masses.
    """

    def __init__(self, domain: Domain, split: float) -> None:
        self._center = domain.center
        # The error in the force goes as α² exp(−k²/4α²), and is held to that of the least α.
        growth = max(1.0, split * float(domain.extent.min()) / LEAST_SPLIT)
        highest = 2 * split * math.sqrt(math.pi**2 + 2 * math.log(growth))
        steps = 2 * np.pi / domain.extent
        counts = np.ceil(highest / steps - 1e-9).astype(int)
        self._k = [steps[d] * np.arange(-counts[d] if d else 0, counts[d] + 1) for d in range(3)]
        k2 = self._k[2][:, None, None] ** 2 + self._k[1][:, None] ** 2 + self._k[0] ** 2
        series = np.exp(-0.25 * k2 / split**2) / np.where(k2 > 0, k2, np.inf)
        self._series = 4 * np.pi / domain.extent.prod() * np.where(self._k[0] > 0, 2, 1) * series
        self.at_source = float(self._series.sum())

    def waves(self, coordinates: Sequence[np.ndarray]) -> list[np.ndarray]:
        """e^(ikx) for each axis, indexed [coordinate, k]."""
        return [np.exp(1j * np.outer(coordinates[d] - self._center[d], self._k[d])) for d in range(3)]

    def modes_of_mesh(self, mass: np.ndarray, coordinates: Sequence[np.ndarray]) -> np.ndarray:
        x, y, z = (each.conj() for each in self.waves(coordinates))
        return np.tensordot(z.T, y.T @ (mass @ x.view(float)).view(complex), 1)

    def on_mesh(self, modes: np.ndarray, coordinates: Sequence[np.ndarray]) -> np.ndarray:
        x, y, z = self.waves(coordinates)
        return (y @ np.tensordot(z, self._series * modes, 1)).view(float) @ x.conj().view(float).T

    def modes_of_points(self, masses: np.ndarray, waves: list[np.ndarray]) -> np.ndarray:
        def add_up(part: int, parts: int) -> np.ndarray:
            modes = np.zeros(self._series.shape, dtype=complex)
            for batch in _batches(len(masses), part, parts):
                x, y, z = (each[batch] for each in waves)
                modes += np.tensordot(z.T * masses[batch], y[:, :, None] * x[:, None], 1)
            return modes

        return np.sum(threads.run(add_up, self._work(len(masses))), axis=0).conj()

    def at_points(self, modes: np.ndarray, waves: list[np.ndarray]) -> np.ndarray:
        """F and its gradient, indexed [point, 4]."""
        found, terms = np.empty((len(waves[0]), 4)), self._series * modes

        def evaluate(part: int, parts: int) -> None:
            for batch in _batches(len(found), part, parts):
                # Each axis's waves and their derivatives, indexed [point, which, k].
                x, y, z = (
                    np.stack([each[batch], 1j * k * each[batch]], axis=1)
                    for each, k in zip(waves, self._k, strict=True)
                )
                sums = (y[:, None] @ np.tensordot(z, terms, 1) @ x[:, None].swapaxes(2, 3)).real
                found[batch] = sums[:, [0, 0, 0, 1], [0, 0, 1, 0], [0, 1, 0, 0]]

        threads.run(evaluate, self._work(len(found)))
        return found

    def _work(self, points: int) -> int:
        return points * self._series.size // _BATCH


def _batches(count: int, part: int, parts: int) -> list[slice]:
    return [slice(start, start + _BATCH) for start in range(part * _BATCH, count, parts * _BATCH)]
