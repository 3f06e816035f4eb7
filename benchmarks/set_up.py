"""Print how the time to set up a run grows with its objects, as ratios of CPU times within this run.

python benchmarks/set_up.py [SECTION ...]
"""

from __future__ import annotations

import time
import warnings

import numpy as np
from reporting import main, report

import amrex_gpp as gpp


def seconds(count: int, cells: int, g: float = 0.0) -> float:
    """To start `count` solitons of different masses at random places, in a box of unit cells."""
    random, names = np.random.default_rng(count), [f"s{n}" for n in range(count)]
    keys = {"amr.n_cell": [cells] * 3, "geometry.prob_hi": [cells] * 3, "gpp.g": g, "verbose": False}
    for name in names:
        keys |= {
            f"init.{name}.type": "soliton",
            f"init.{name}.mass": random.uniform(30, 40),
            f"init.{name}.center": random.uniform(0, cells, 3).tolist(),
        }
    began = time.process_time()
    with warnings.catch_warnings(action="ignore", category=gpp.InputWarning):
        gpp.Simulation(keys | {"init.objects": names})
    return time.process_time() - began


def each(count: int, cells: int, g: float = 0.0) -> float:
    """Seconds per soliton, without the cost of the mesh and of the first."""
    first = min(seconds(1, cells, g) for _ in range(2))
    return (seconds(count + 1, cells, g) - first) / count


def solitons() -> None:
    """The cost of one more soliton."""
    usual = each(100, 80)
    report("among 999, over that among 100", each(999, 80) / usual, at_most=1.3)
    report("in a box of 8 times the volume, over that in 80³", each(100, 160) / usual, at_most=1.5)
    report(
        "with g = 0.01, so that each needs its own solve, over g = 0", each(100, 80, 0.01) / usual, at_most=2
    )


if __name__ == "__main__":
    main(__doc__, [solitons])
