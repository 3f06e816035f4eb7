"""The benchmark problems and their errors: the relative L2 difference of the density."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

import numpy as np

import amrex_gpp as gpp

Keys = dict[str, Any]

PAPER_SCHEME: Keys = {
    "gpp.stencil": "fd4",
    "gpp.cfl": 0.256,
    "gpp.subcycle": 2,
    "gpp.time_interpolation": "linear",
    "gpp.parent_source": "injected",
    "gpp.ko_epsilon": 1,
}

# K and W of the merger, from an independent spectral solver.
MERGER_TABLE = {
    10: (24.221, -87.201),
    20: (32.218, -95.139),
    30: (73.295, -152.474),
    40: (21.421, -72.485),
    50: (41.571, -117.216),
}
_REFERENCE = Path(__file__).parent.parent / "runs/smooth_reference.npy"


def smooth(n: int = 64, box: float = 40.0) -> Keys:
    """A soliton with v = 1, to t = 10."""
    return {
        "stop_time": 10,
        "geometry.prob_lo": [-box / 2] * 3,
        "geometry.prob_hi": [box / 2] * 3,
        "amr.n_cell": [n] * 3,
        "init.objects": "a",
        "init.a.type": "soliton",
        "init.a.velocity": [1, 0, 0],
        "diag.int": 0,
        "verbose": False,
    }


def deep(n: int = 24, levels: int = 5) -> Keys:
    return smooth(n, 320.0) | {"amr.max_level": levels}


def merger(levels: int = 2) -> Keys:
    return smooth() | {
        "stop_time": 100,
        "amr.max_level": levels,
        "gpp.g": 1,
        "init.objects": "a b",
        "init.a.center": [-7, -7, 0],
        "init.a.velocity": [0.2, 0, 0],
        "init.b.type": "soliton",
        "init.b.center": [7, 7, 0],
        "init.b.velocity": [-0.2, 0, 0],
    }


@functools.cache
def smooth_reference() -> np.ndarray:
    """A converged periodic run (split4, 128³, 90 steps) on the 64³ vertices, kept under runs/."""
    if not _REFERENCE.exists():
        sim = gpp.Simulation(smooth(128) | {"gpp.fixed_dt": 10 / 90})
        sim.run()
        _REFERENCE.parent.mkdir(exist_ok=True)
        np.save(_REFERENCE, sim.sample("density")[::2, ::2, ::2])
    return np.load(_REFERENCE)


def relative_error(values: np.ndarray, reference: np.ndarray) -> float:
    return float(np.linalg.norm(values - reference) / np.linalg.norm(reference))


def smooth_error(sim: gpp.Simulation) -> float:
    """On the 64³ vertices, for a root of 64³ or 32³."""
    return relative_error(
        sim.sample("density", 0 if sim.settings["amr.n_cell"][0] == 64 else 1), smooth_reference()
    )


def deep_error(sim: gpp.Simulation) -> float:
    """From the translated profile, on the finest level's vertices within 5 of its centre."""
    from amrex_gpp.initial import isolated_soliton

    level, centre = sim.settings["amr.max_level"], np.array([sim.time, 0, 0])
    spacing = 320 / (sim.settings["amr.n_cell"][0] << level)
    density = sim.sample("density", level, centre - 5, centre + 5)
    first = np.ceil((centre - 5 + 160) / spacing - 1e-9) * spacing - 160 - centre
    x, y, z = np.ix_(*(start + spacing * np.arange(n) for start, n in zip(first, density.shape, strict=True)))
    return relative_error(density, isolated_soliton(central_density=1.0).density(np.sqrt(x**2 + y**2 + z**2)))
