"""The cost of particles: the time of a step at 128³, over that of the same problem without them.

python benchmarks/particles.py                     on all the cores
OMP_NUM_THREADS=1 python benchmarks/particles.py   on one
"""

from __future__ import annotations

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from probes import measure, step_cost
from reporting import main, report

import amrex_gpp as gpp

SOLITON = {
    "amr.n_cell": [128] * 3,
    "geometry.prob_hi": [40] * 3,
    "init.objects": "a",
    "init.a.type": "soliton",
    "gpp.fixed_dt": 0.15,
    "verbose": False,
}
# A round of this many steps holds its share of the sorts and of the checks of the energy.
STEPS, ROUNDS = 4, 4
# The last commit that had no particles.
WITHOUT = "3e1f21f"


def stars(count: int, mass: float | None) -> dict[str, Any]:
    """A galaxy around the soliton, which reaches a quarter of the way across the box."""
    keys = {"type": "plummer", "count": count, "mass": mass, "scale_radius": 2.0, "radius": 10.0}
    return {"particles.species": "p"} | {f"particles.p.{name}": value for name, value in keys.items()}


def scattered(count: int, directory: str) -> dict[str, Any]:
    """Massive particles that fill the box. The fastest cross more than a cell in a step."""
    rng, path = np.random.default_rng(0), Path(directory) / f"{count}.npy"
    columns = rng.uniform(0, 40, (count, 3)), rng.normal(0, 0.5, (count, 3)), np.full(count, 1 / count)
    np.save(path, np.column_stack(columns))
    return {"particles.species": "p", "particles.p.type": "file", "particles.p.path": path}


def step_times(*cases: dict[str, Any]) -> np.ndarray:
    """The cases take turns, so that the machine's moods are shared. Returns each one's median."""
    sims, times = [gpp.Simulation(SOLITON | keys) for keys in cases], []
    for sim in sims * (ROUNDS + 1):
        began = time.perf_counter()
        for _ in range(STEPS):
            sim.step()
        times.append(time.perf_counter() - began)
    return np.median(np.reshape(times, (-1, len(sims)))[1:], axis=0)


def million() -> None:
    """A step with a million particles, over one with none."""
    with tempfile.TemporaryDirectory() as directory:
        without, *others = step_times({}, stars(10**6, None), stars(10**6, 1.0), scattered(10**6, directory))
    names = "tracers in a galaxy", "massive, in a galaxy", "massive, throughout the box"
    for name, seconds in zip(names, others, strict=True):
        report(name, seconds / without, at_most=2)


def ten_million() -> None:
    """What ten million add to a step, over what one million do."""
    with tempfile.TemporaryDirectory() as directory:
        for name, case in (
            ("in a galaxy", lambda n: stars(n, 1.0)),
            ("throughout the box", lambda n: scattered(n, directory)),
        ):
            without, one, ten = step_times({}, case(10**6), case(10**7))
            report(f"massive, {name}", (ten - without) / (one - without), at_most=12)


def none() -> None:
    """A step with no particles, over that of the code without them. Each is the least of three."""
    refined = {"amr.n_cell": [48] * 3, "amr.max_level": 2}
    for name, keys in (("128³", SOLITON), ("48³ and two levels", SOLITON | refined)):
        steps = [
            [measure(step_cost, keys, 12, release=tree)["step"] for tree in (False, WITHOUT)]
            for _ in range(3)
        ]
        report(name, np.divide(*np.min(steps, axis=0)), at_most=1.03)


if __name__ == "__main__":
    main(__doc__, [million, ten_million, none])
