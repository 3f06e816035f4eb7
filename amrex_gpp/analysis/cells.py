"""The finest stored points at each place, a slab at a time."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from amrex_gpp.snapshots.snapshot import Snapshot

_SLAB_POINTS = 1 << 19


@dataclass(frozen=True)
class Cells:
    """A block of one level's points. `counted` is the share of each one's cell that no finer level covers."""

    snapshot: Snapshot
    level: int
    indices: list[np.ndarray]
    positions: list[np.ndarray]
    counted: np.ndarray

    @property
    def spacing(self) -> np.ndarray:
        return self.snapshot.spacing(self.level)

    def values(self, name: str, margin: int = 0) -> np.ndarray:
        wider = [np.arange(each[0] - margin, each[-1] + margin + 1) for each in self.indices]
        return self.snapshot.at_points(name, self.level, wider)


def finest_cells(
    snapshot: Snapshot, lo: np.ndarray | None = None, hi: np.ndarray | None = None
) -> Iterator[Cells]:
    """Those with lo ≤ position < hi, the whole box by default. Positions go on across a periodic edge."""
    lo, hi = snapshot.lo if lo is None else lo, snapshot.hi if hi is None else hi
    for level in range(snapshot.finest_level + 1):
        spacing, offset = snapshot.spacing(level), 0.5 * snapshot.cell_centred
        first, end = np.ceil((np.array([lo, hi]) - snapshot.lo) / spacing - offset - 1e-9).astype(int)
        period = np.rint(snapshot.extent / spacing).astype(int)
        images = itertools.product(*map(range, first // period, (end - 1) // period + 1))
        shifts = [period * image for image in images] if snapshot.periodic else [0 * period]
        for block, shift in itertools.product(snapshot.blocks(level), shifts):
            low, high = np.maximum(block.lo, first - shift), np.minimum(block.end, end - shift)
            if (high <= low).any():
                continue
            x, y, planes = map(np.arange, low, high)
            for z in np.array_split(planes, min(len(planes), 1 + (high - low).prod() // _SLAB_POINTS)):
                counted = 1 - _covered(snapshot, level, (x, y, z), period)
                if counted.any():
                    at = [
                        snapshot.lo[d] + spacing[d] * (n + shift[d] + offset) for d, n in enumerate((x, y, z))
                    ]
                    yield Cells(snapshot, level, [x, y, z], at, counted)


def _covered(
    snapshot: Snapshot, level: int, indices: tuple[np.ndarray, ...], period: np.ndarray
) -> np.ndarray:
    """A vertex's cell lies about it, so a child's edge cuts a quarter off the parent's cells there."""
    covered, start = np.zeros([len(each) for each in indices]), 0.0 if snapshot.cell_centred else -0.25
    for child in snapshot.blocks(level + 1):
        shares = []
        for d, index in enumerate(indices):
            images = index + start + period[d] * np.arange(1 + snapshot.periodic)[:, None]
            shares.append(
                (np.minimum(images + 1, child.end[d] / 2) - np.maximum(images, child.lo[d] / 2))
                .clip(0)
                .sum(axis=0)
            )
        near = np.ix_(*map(np.flatnonzero, shares))
        covered[near] += shares[0][near[0]] * shares[1][near[1]] * shares[2][near[2]]
    return covered
