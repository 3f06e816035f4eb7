"""Run under mpiexec by test_ranks.py: each scheme whole and in parts, with Ψ saved for comparison."""

import sys

import numpy as np
from driver.runs import SCHEMES, psi, run

from amrex_gpp.parallel.ranks import world

FILES = {"amr.check_file": "chk", "amr.plot_file": "plt", "hdf5.file": "snapshot", "diag.file": "diag.csv"}


def parts(task, scheme):
    if task == "read":
        return {"second half": {"amr.restart": "latest", "diag.file": "other.csv", "diag.int": 0}}
    return {
        "whole": {"diag.file": f"{scheme}/whole.csv"},
        "first half": {"max_step": 10, "amr.check_int": 4, "amr.plot_int": 7, "hdf5.int": 9},
        "second half": {"amr.restart": "latest"},
        "from the start": {"amr.restart": f"{scheme}/chk00000", "diag.file": "other.csv", "diag.int": 0},
    }


results = {}
for scheme, problem in SCHEMES.items():
    files = {key: f"{scheme}/{name}" for key, name in FILES.items()}
    for name, keys in parts(sys.argv[1], scheme).items():
        sim = run(problem | files | {"max_step": 20} | keys)
        results[f"{scheme} {name}"] = psi(sim)
        results[f"{scheme} {name} boxes"] = sim._state.hierarchy.grids[-1].boxes
if world().rank == 0:
    np.savez(sys.argv[1], **results)
