"""The cost of point masses: the CPU time of a step, over that of the same problem without them.

OMP_NUM_THREADS=1 python benchmarks/point_masses.py
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from reporting import main, report

import amrex_gpp as gpp


def problem(n: int, count: int, is_periodic: bool) -> dict[str, Any]:
    """A soliton among masses that are scattered through the box, each softened over one cell."""
    keys: dict[str, Any] = {
        "amr.n_cell": [n] * 3,
        "geometry.prob_hi": [20] * 3,
        "geometry.is_periodic": [is_periodic] * 3,
        "init.objects": "a",
        "init.a.type": "soliton",
        "gpp.fixed_dt": 0.01,
        "verbose": False,
        "point_masses.objects": [f"p{index}" for index in range(count)],
    }
    for index, position in enumerate(np.random.default_rng(0).uniform(0, 20, (count, 3))):
        own = {"mass": 1 / count, "position": position, "softening": 20 / n}
        keys |= {f"point_masses.p{index}.{key}": value for key, value in own.items()}
    return keys


def step_time(keys: dict[str, Any]) -> float:
    sim, times = gpp.Simulation(keys), []
    for _ in range(4):
        began = time.process_time()
        sim.step()
        times.append(time.process_time() - began)
    return min(times)


def _compare(is_periodic: bool) -> None:
    for n in (32, 64):
        times = {count: step_time(problem(n, count, is_periodic)) for count in (0, 1, 10, 200, 1000)}
        for count in (1, 10, 200, 1000):
            report(f"{n}³: a step with {count}, over one with none", times[count] / times[0])
        report(f"{n}³: a step with 1000, over one with 200", times[1000] / times[200], at_most=5.5)


def periodic() -> None:
    """Ewald's sum."""
    _compare(is_periodic=True)


def isolated() -> None:
    """The direct sum."""
    _compare(is_periodic=False)


if __name__ == "__main__":
    main(__doc__, [periodic, isolated])
