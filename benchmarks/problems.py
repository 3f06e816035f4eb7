"""The benchmark problems and their errors: the relative L2 difference of the density."""

from __future__ import annotations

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
# Each soliton's centre, central density and phase.
_SWARM = {
    "a": ([6, 1, 0], 1.0, 0.537877),
    "b": ([-5, 3, 1], 0.5, 1.487170),
    "c": ([0, -6, 2], 0.7, 5.032004),
    "d": ([1, 4, -6], 0.3, 3.655978),
    "e": ([-2, -2, -5], 0.6, 0.591128),
    "f": ([1, 2, 7], 0.4, 2.720037),
}
# K and W at the end of physics/halo, from split4 on 96³.
COSMOS = {"kinetic": 1.0710e12, "potential": -1.3643e12}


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


def swarm(n: int = 48, levels: int = 2, end: float = 30) -> Keys:
    """Six solitons at rest, which merge into a halo with a core."""
    keys = smooth(n, 48.0) | {"amr.max_level": levels, "stop_time": end, "init.objects": list(_SWARM)}
    for name, (center, density, phase) in _SWARM.items():
        own = {"type": "soliton", "center": center, "central_density": density, "phase": phase}
        keys |= {f"init.{name}.{key}": value for key, value in (own | {"velocity": [0, 0, 0]}).items()}
    return keys


def lattice() -> Keys:
    """27 solitons far apart, each in a refined cluster of its own."""
    keys = smooth(96, 120.0) | {"amr.max_level": 1, "gpp.fixed_dt": 0.5, "amr.n_error_buf": 0}
    keys = {key: value for key, value in keys.items() if not key.startswith("init.")}
    names = {f"s{n}": 40.0 * (np.array(at) - 1) for n, at in enumerate(np.ndindex(3, 3, 3))}
    for name, center in names.items():
        keys |= {f"init.{name}.type": "soliton", f"init.{name}.center": center.tolist()}
        keys |= {f"amr.refine.{name}.in_box_lo": (center - 9).tolist()}
        keys |= {f"amr.refine.{name}.in_box_hi": (center + 9).tolist()}
    return keys | {"init.objects": list(names), "amr.refinement_indicators": list(names)}


def cloud(n: int = 64, levels: int = 1) -> Keys:
    """A random cloud that condenses into a soliton."""
    keys = {"init.a.type": "cloud", "init.a.mass": 1005.3, "init.a.seed": 1, "init.a.velocity": [0, 0, 0]}
    return smooth(n, 18.0) | keys | {"stop_time": 100, "amr.max_level": levels}


def collision(n: int = 64) -> Keys:
    """Two repulsive solitons meet near t = 11."""
    return (
        merger(0)
        | smooth(n, 32.0)
        | {
            "stop_time": 15,
            "init.objects": "a b",
            "init.a.center": [-5, -3.5, 0],
            "init.a.velocity": [0.25, 0, 0],
            "init.b.center": [5, 3.5, 0],
            "init.b.velocity": [-0.25, 0, 0],
        }
    )


def crossing() -> Keys:
    """A soliton that goes round the box many times, on two levels that follow it."""
    keys = {"init.a.velocity": [np.pi / 4, np.pi / 8, 0], "stop_time": None, "max_step": 2000}
    return smooth(48, 96.0) | keys | {"amr.max_level": 2}


def collision_error(sim: gpp.Simulation) -> float:
    """From a run on 128³ with Δt = 0.1, on the 64³ vertices."""
    return relative_error(
        sim.sample("density"), _kept("collision", collision(128) | {"gpp.fixed_dt": 0.1}, 2)
    )


def core_error(sim: gpp.Simulation) -> float:
    """The largest distance of the spherical profile from the soliton's fit, inside the core's radius."""
    from amrex_gpp import analysis
    from amrex_gpp.output.hdf5 import write_hdf5

    write_hdf5(sim._state, "end.h5")
    return analysis.fit_soliton(analysis.radial_profile(analysis.load("end.h5"))).deviation


def swarm_error(sim: gpp.Simulation) -> float:
    """On the 24³ vertices of spacing ½ with −6 ≤ x, y, z < 6, at t = 10, 20 or 30.

    The reference is `split4` of the first release on 192³ with Δt = 0.125. A mesh that lacks those vertices
    is uniform, and is interpolated by its Fourier series.
    """
    reference = np.load(Path(__file__).with_name("swarm_reference.npz"))[f"t{sim.time:.0f}"]
    n, level = sim.settings["amr.n_cell"][0], sim.settings["amr.max_level"]
    if (n << level) % 96 == 0:
        step = (n << level) // 96
        return relative_error(
            sim.sample("density", level, [-6] * 3, [6] * 3)[::step, ::step, ::step], reference
        )
    psi, k = np.fft.fftn(sim.sample("psi", level)), 2 * np.pi * np.fft.fftfreq(n << level, 48 / (n << level))
    waves = np.exp(1j * np.outer(np.arange(-6, 6, 0.5) + 24, k)) / len(k)
    return relative_error(
        abs(np.einsum("ai,bj,ck,ijk->abc", waves, waves, waves, psi, optimize=True)) ** 2, reference
    )


def _kept(name: str, keys: Keys, stride: int) -> np.ndarray:
    """A run's last density on every so many vertices, kept under runs/."""
    path = Path(__file__).parents[1] / f"runs/{name}_reference.npy"
    if not path.exists():
        sim = gpp.Simulation(keys | {"diag.file": "reference.csv"})
        sim.run()
        path.parent.mkdir(exist_ok=True)
        np.save(path, sim.sample("density")[::stride, ::stride, ::stride])
    return np.load(path)


def smooth_reference() -> np.ndarray:
    """A converged periodic run (split4, 128³, 90 steps) on the 64³ vertices."""
    return _kept("smooth", smooth(128) | {"gpp.fixed_dt": 10 / 90}, 2)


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
