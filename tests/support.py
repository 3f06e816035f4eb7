"""Problems and measures that many tests share."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import amrex_gpp as gpp

ROOT = Path(__file__).parent.parent


def problem(n=32, box=20.0, **keys):
    """Inputs for a centred box with a soliton in it. `a__b=1` stands for the key `a.b`."""
    half = 0.5 * np.broadcast_to(box, 3)
    inputs = {
        "amr.n_cell": np.broadcast_to(n, 3).tolist(),
        "geometry.prob_lo": (-half).tolist(),
        "geometry.prob_hi": half.tolist(),
        "init.objects": "a",
        "init.a.type": "soliton",
        "verbose": False,
        "diag.int": 0,
    }
    return inputs | {key.replace("__", "."): value for key, value in keys.items()}


def simulate(n=32, box=20.0, **keys):
    return gpp.Simulation(problem(n, box, **keys))


def packet(width=1.5, mass=1.0):
    return {"init.a.type": "gaussian", "init.a.width": width, "init.a.mass": mass}


def fixed_box(lo, hi):
    """Keys that refine one region."""
    return {
        "amr.max_level": 1,
        "amr.n_error_buf": 0,
        "amr.refinement_indicators": "b",
        "amr.refine.b.in_box_lo": np.broadcast_to(lo, 3).tolist(),
        "amr.refine.b.in_box_hi": np.broadcast_to(hi, 3).tolist(),
    }


def steps(sim, count):
    for _ in range(count):
        sim.step()
    return sim


def vertices(sim, level=0):
    """x, y and z of a whole level, broadcasting to [x, y, z]."""
    lo, hi, cells = (sim.settings[key] for key in ("geometry.prob_lo", "geometry.prob_hi", "amr.n_cell"))
    return np.ix_(
        *(np.linspace(a, b, n << level, endpoint=False) for a, b, n in zip(lo, hi, cells, strict=True))
    )


def relative_error(values, reference):
    return np.linalg.norm(values - reference) / np.linalg.norm(reference)


def order_of(coarse_error, fine_error):
    return np.log2(coarse_error / fine_error)


def mpiexec(ranks, *arguments, timeout=280):
    """Run Python on real MPI ranks."""
    command = [
        str(Path(sys.executable).with_name("mpiexec")),
        "-n",
        str(ranks),
        sys.executable,
        *map(str, arguments),
    ]
    environment = os.environ | {"PYTHONPATH": str(ROOT / "tests")}
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, env=environment)
