"""Print what it costs to set up a run, as ratios of CPU times within this run, and how well a halo is built.

python benchmarks/set_up.py [SECTION ...]
"""

from __future__ import annotations

import time
import warnings

import numpy as np
from reporting import main, report

import amrex_gpp as gpp


def start(keys: dict) -> tuple[gpp.Simulation, float]:
    began = time.process_time()
    with warnings.catch_warnings(action="ignore", category=gpp.InputWarning):
        return gpp.Simulation(keys | {"verbose": False, "diag.int": 0}), time.process_time() - began


def seconds(count: int, cells: int, g: float = 0.0) -> float:
    """To start `count` solitons of different masses at random places, in a box of unit cells."""
    random, names = np.random.default_rng(count), [f"s{n}" for n in range(count)]
    keys = {"amr.n_cell": [cells] * 3, "geometry.prob_hi": [cells] * 3, "gpp.g": g}
    for name in names:
        keys |= {
            f"init.{name}.type": "soliton",
            f"init.{name}.mass": random.uniform(30, 40),
            f"init.{name}.center": random.uniform(0, cells, 3).tolist(),
        }
    return start(keys | {"init.objects": names})[1]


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


def spectrum() -> None:
    """The start of a cosmological box on 256³, against its steps."""
    keys = {
        "gpp.boson_mass": "1e-22 eV",
        "cosmology.hubble": 70,
        "cosmology.initial_redshift": 99,
        "gpp.fixed_dt": 1,
    }
    keys |= {"geometry.prob_hi": [4000] * 3, "init.objects": "a", "init.a.type": "spectrum"}
    start(keys | {"amr.n_cell": [32] * 3})[0].step()
    sim, seconds = start(keys | {"amr.n_cell": [256] * 3})
    began = time.process_time()
    sim.step()
    sim.step()
    report("start-up, in steps", 2 * seconds / (time.process_time() - began), at_most=3)


def halo_keys(profile: str, scale: float, radius: float, boson_mass: float, cells: int) -> dict:
    """With G = M = 1, alone in an isolated box."""
    keys = {
        "geometry.prob_hi": [2.8 * radius] * 3,
        "amr.n_cell": [cells] * 3,
        "geometry.is_periodic": [0] * 3,
    }
    keys |= {"gpp.boson_mass": boson_mass, "gpp.poisson_coefficient": 4 * np.pi, "gpp.tolerance": 1e-3}
    own = {"type": "halo", "profile": profile, "mass": 1, "scale_radius": scale, "radius": radius}
    return keys | {"init.objects": "a"} | {f"init.a.{name}": value for name, value in own.items()}


def modes() -> None:
    """A halo of 1e5 modes on 128³."""
    start(halo_keys("nfw", 5, 10, 6, 32))
    sim, seconds = start(halo_keys("nfw", 5, 10, 35, 128) | {"geometry.prob_hi": [22] * 3})
    print(" ", *sim._runner._start.notes)
    report("seconds to the first step", seconds, at_most=60)


def halos() -> None:
    """From five core radii out, over five dynamical times, π √(r³/2GM) at the half-mass radius r."""
    profiles = {"plummer": lambda x: x**3 / (1 + x * x) ** 1.5, "nfw": lambda x: np.log1p(x) - x / (1 + x)}
    for profile, scale, radius, boson_mass, inner in (("plummer", 1, 5, 16, 1.1), ("nfw", 2, 8, 14, 1.6)):
        sim, _ = start(halo_keys(profile, scale, radius, boson_mass, 80))
        print(" ", profile, *sim._runner._start.notes)
        r = np.sqrt(sum(x**2 for x in np.ix_(*[2.8 * radius * (np.arange(80) / 80 - 0.5)] * 3)))
        edges, fine = np.geomspace(inner, 0.9 * radius, 6), np.linspace(0, radius, 1000)
        wanted, curve = (
            profiles[profile](each / scale) / profiles[profile](radius / scale) for each in (edges, fine)
        )
        row, found = sim.diagnostics(), []
        for moment in np.pi * np.sqrt(np.interp(0.5, curve, fine) ** 3 / 2) * np.arange(6):
            sim.run(until=moment)
            density = sim.sample("density") * (2.8 * radius / 80) ** 3
            found.append([density[r < edge].sum() for edge in edges])
        report("error of the enclosed mass at the start", np.abs(found[0] / wanted - 1).max(), at_most=0.1)
        report("|2K/W + 1| at the start", abs(2 * row["kinetic"] / row["potential"] + 1), at_most=0.05)
        report("largest error of the enclosed mass later", np.abs(found / wanted - 1).max(), at_most=0.15)
        shells = np.abs(np.diff(found) / np.diff(wanted) - 1).max()
        report("largest error of the density in five shells", shells, at_most=0.15)


if __name__ == "__main__":
    main(__doc__, [solitons, spectrum, modes, halos])
