"""Real MPI ranks and threads give the serial result."""

import os
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT, mpiexec

JOB = ROOT / "tests/parallel/ranks_job.py"
# For Ψ, and for the row of diagnostics. The lazy solver works in single precision here.
TOLERANCES = {
    "direct": (1e-14, 2e-12),
    "mlmg": (1e-14, 2e-12),
    "lazy": (1e-10, 3e-9),
    "more ranks than boxes": (1e-14, 2e-13),
    "split4 with more ranks than boxes": (1e-14, 2e-13),
    "split4 on wrapping levels": (3e-14, 2e-12),
    "split4 by the tolerance": (3e-14, 2e-11),
    "split4 on pencils": (1e-14, 2e-13),
}


def results_on(ranks):
    finished = mpiexec(ranks, JOB, f"{ranks}.npz")
    assert finished.returncode == 0, finished.stderr
    return np.load(f"{ranks}.npz")


def test_one_to_four_ranks_agree():
    serial = results_on(1)
    assert serial["direct regridded"] and serial["mlmg regridded"]
    assert serial["split4 on wrapping levels regridded"] and serial["split4 by the tolerance regridded"]
    for ranks in (2, 3, 4):
        parallel = results_on(ranks)
        assert parallel["ranks"] == ranks
        for case, tolerances in TOLERANCES.items():
            for what, tolerance in zip(("psi", "row"), tolerances, strict=True):
                name = f"{case} {what}"
                assert np.abs(parallel[name] - serial[name]).max() < tolerance, (ranks, name)


def python(code, **environment):
    environment = os.environ | {"PYTHONPATH": str(ROOT / "tests")} | environment
    return subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=True
    )


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")
def test_two_threads_agree_with_one():
    code = """
from support import *
from amrex_gpp.parallel.threads import thread_count
runs = simulate(64, 30), simulate(48, 30, **fixed_box(-7.5, 7.5))
np.savez(f"{thread_count()}.npz", *(steps(sim, 1).sample("psi") for sim in runs))
"""
    for count in "12":
        python(code, OMP_NUM_THREADS=count)
    one, two = np.load("1.npz"), np.load("2.npz")
    for name in ("arr_0", "arr_1"):
        assert np.abs(one[name] - two[name]).max() < 1e-13


def test_ranks_share_the_cores_whatever_is_asked(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1000")
    code = (
        "import os; from amrex_gpp.parallel.threads import thread_count; os.write(1, b'%d ' % thread_count())"
    )
    counts = [int(word) for word in mpiexec(2, "-c", code).stdout.split()]
    assert counts == [max(1, len(os.sched_getaffinity(0)) // 2)] * 2


def test_a_serial_run_needs_no_mpi():
    code = "import sys; sys.modules['mpi4py'] = None; from support import *; print(simulate(16).run(1))"
    assert python(code).stdout.strip() == "until"
