"""One species' particles on this rank."""

from __future__ import annotations

import math

import numpy as np

from amrex_gpp.kernels.simd import (
    LANES,
    keep_first,
    kernel,
    lane_max,
    lane_sum,
    larger,
    load_first,
    share,
    splat,
    store_first,
)
from amrex_gpp.parallel import threads
from amrex_gpp.parallel.ranks import world

# Particles that share one bounding box, by which a thread tells that none of them is its concern.
CHUNK = 256
# A particle's work, in points of a light kernel.
WORK = 8

Rows = dict[str, np.ndarray]


@kernel
def _move(
    part: int, parts: int, values: np.ndarray, duration: float, wraps: np.ndarray, bounds: np.ndarray
) -> None:
    count = values.shape[1]
    for axis in range(3):
        position, momentum = np.int64(values[axis].ctypes.data), np.int64(values[3 + axis].ctypes.data)
        lo, hi = wraps[0, axis], wraps[1, axis]
        for chunk in share(len(bounds), part, parts):
            first, end = chunk * CHUNK, min(count, (chunk + 1) * CHUNK)
            below = above = splat(-math.inf)
            spoilt = splat(0.0)
            for n in range(first, end, LANES):
                x = load_first(position, n, end - n) + duration * load_first(momentum, n, end - n)
                store_first(position, n, end - n, x)
                below = keep_first(end - n, larger(0.0 - x, below), below)
                above, spoilt = keep_first(end - n, larger(x, above), above), spoilt + 0.0 * x
            least, most = -lane_max(below), lane_max(above)
            if least < lo or most >= hi:
                least, most = math.inf, -math.inf
                for n in range(first, end):
                    place = values[axis, n]
                    if not lo <= place < hi:
                        values[axis, n] = place = lo + (place - lo) % (hi - lo)
                    least, most = min(least, place), max(most, place)
            # A position that is not finite leaves a NaN.
            bounds[chunk, axis], bounds[chunk, 3 + axis] = least + lane_sum(spoilt), most


class Species:
    """`values` has the rows x, y, z, p_x, p_y, p_z and mass, with p = a² dx/dt. Tracers have a mass of 0.

    `count`, `total_mass` and `largest_mass` are over all ranks. `bounds` holds each chunk's low and high
    corner. `wraps` holds the low and the high end into which each axis is wrapped, or infinities.
    """

    def __init__(self, name: str, ids: np.ndarray, values: np.ndarray, wraps: np.ndarray) -> None:
        self.name, self._wraps = name, wraps
        self.take(ids, values)
        self.count, self.largest_mass = (
            int(world().sum(len(ids))),
            float(world().max(self.mass.max(initial=0))),
        )
        self.total_mass = float(world().sum(self.mass.sum()))

    def take(self, ids: np.ndarray, values: np.ndarray) -> None:
        """Hold these in place of its own."""
        self.ids, self.values = ids, np.ascontiguousarray(values)
        self.position, self.momentum, self.mass = self.values[:3], self.values[3:6], self.values[6]
        self.bounds = np.empty((-(-len(ids) // CHUNK), 6))
        self.move(0.0)

    def move(self, duration: float) -> None:
        """x ← x + p ∫dt/a². Call it, with 0 if need be, after any change to the positions."""
        threads.run(_move, len(self.ids), self.values, duration, self._wraps, self.bounds)


def in_order(rows: Rows, first: int, end: int, everywhere: bool = False) -> Rows:
    """Collective. All ranks' rows with first ≤ id < end, sorted by id: on rank 0, or on every rank."""
    comm, chosen = world().comm, np.flatnonzero((first <= rows["id"]) & (rows["id"] < end))
    own = {name: values[chosen] for name, values in rows.items()}
    shares = [own] if not comm else comm.allgather(own) if everywhere else comm.gather(own)
    result = {
        name: np.empty((end - first if shares else 0, *v.shape[1:]), v.dtype) for name, v in own.items()
    }
    for each in shares or ():
        for name, values in each.items():
            result[name][each["id"] - first] = values
    found = sum(len(each["id"]) for each in shares or ())
    return {name: values[:found] for name, values in result.items()}
