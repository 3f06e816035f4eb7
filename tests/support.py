"""Problems and measures that many tests share."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import amrex_gpp as gpp

ROOT = Path(__file__).parent.parent
# For the tests' own scripts. A site's pyAMReX may be on the path already.
PYTHONPATH = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(ROOT / "tests")]))
needs_two_cores = pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")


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


def launcher(ranks):
    """MPIEXEC, or else the mpiexec beside this Python, or else the one on the PATH."""
    found = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    return [*(shlex.split(os.environ.get("MPIEXEC", "")) or [found]), "-n", str(ranks)]


def mlmg_spans_ranks():
    """Its result then depends on the cuts, within poisson.rtol."""
    import amrex.space3d

    return amrex.space3d.Config.have_mpi


def open_mpi(ranks, *options):
    """The system's Open MPI, with mpi4py told to load its library in place of MPICH's."""
    found = shutil.which("mpiexec.openmpi") or shutil.which("orterun") or shutil.which("prterun")
    if not found:
        pytest.skip("Open MPI is not installed: apt install openmpi-bin")
    beside = Path(found).resolve().parents[1] / "lib/libmpi.so.40"
    library = f"MPI4PY_LIBMPI={beside if beside.exists() else beside.name}"
    return [found, "--allow-run-as-root", "--oversubscribe", "-x", library, *options, "-n", str(ranks)]


def mpiexec(ranks, *arguments, timeout=280, launcher=launcher, **environment):
    """Run Python on real MPI ranks."""
    command = [*launcher(ranks), sys.executable, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": PYTHONPATH} | environment
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, env=environment)
