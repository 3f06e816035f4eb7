"""Small problems, and ways to launch and compare them, for the tests of the driver."""

import csv
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from support import PYTHONPATH, launcher

import amrex_gpp as gpp

UNIFORM = {
    "amr.n_cell": [16, 16, 16],
    "geometry.prob_hi": [16, 16, 16],
    "init.objects": ["a"],
    "init.a.type": "gaussian",
    "init.a.mass": 20,
    "init.a.width": 1.5,
    "init.a.velocity": [0.4, 0, 0],
    "gpp.g": 0.5,
    "verbose": False,
}
# The packet starts on the periodic boundary, and is fast enough to change the mesh within 20 steps.
REFINED = UNIFORM | {
    "amr.n_cell": [24, 24, 24],
    "amr.max_level": 1,
    "amr.blocking_factor": 4,
    "amr.n_error_buf": 1,
    "amr.refinement_indicators": ["deep"],
    "amr.refine.deep.criterion": "potential",
    "amr.refine.deep.threshold": 0.8,
    "gpp.stencil": "fd4",
    "init.a.center": [0, 8, 8],
    "init.a.velocity": [2, 0, 0],
}
POINT_MASS = {
    "point_masses.objects": ["hole"],
    "point_masses.hole.mass": 1,
    "point_masses.hole.position": [10, 8, 8],
    "point_masses.hole.velocity": [0, 0.5, 0],
    "point_masses.hole.softening": 1,
}
SCHEMES = {
    "split4": UNIFORM | {"gpp.integrator": "split4", "gpp.dt_scale": 0.2},
    "direct": REFINED | {"poisson.solver": "direct", "gpp.subcycle": 2},
    "mlmg": REFINED | {"poisson.solver": "mlmg"},
}
ENVIRONMENT = os.environ | {"OMP_NUM_THREADS": "1", "PYTHONPATH": PYTHONPATH}


def run(keys, **more):
    sim = gpp.Simulation(keys | more)
    sim.run()
    return sim


def psi(sim):
    """On the finest level, over the whole box."""
    return sim.sample("psi", level=len(sim.levels) - 1)


def column(name, path="diagnostics.csv"):
    with open(path, newline="", encoding="utf-8") as stream:
        return np.array([float(row[name]) for row in csv.DictReader(stream)])


def names(pattern="*"):
    return sorted(path.name for path in Path().glob(pattern))


def words(keys):
    return [f"{key}={' '.join(map(str, np.atleast_1d(value)))}" for key, value in keys.items()]


def python(*arguments, ranks=1):
    return [*(launcher(ranks) if ranks > 1 else []), sys.executable, *map(str, arguments)]


def command(keys, *arguments, ranks=1):
    return python("-m", "amrex_gpp", *arguments, *words(keys), ranks=ranks)


def finish(arguments, **options):
    """A hang fails the test."""
    options = {"env": ENVIRONMENT, "timeout": 600} | options
    return subprocess.run(arguments, capture_output=True, text=True, **options)


@contextmanager
def mounted(path, options):
    path.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", options, "tmpfs", path], capture_output=True).returncode:
        pytest.skip("mounting is not allowed here")
    try:
        yield path
    finally:
        subprocess.run(["umount", path], check=True)
