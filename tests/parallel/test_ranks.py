"""Real MPI ranks and threads give the serial result."""

import os

import numpy as np
import pytest
from driver.runs import ENVIRONMENT, finish, python
from support import ROOT, mlmg_spans_ranks, mpiexec, needs_two_cores, open_mpi

JOB = ROOT / "tests/parallel/ranks_job.py"
# For Ψ, and for the row of diagnostics. The lazy solver works in single precision here.
TOLERANCES = {
    "direct": (1e-14, 2e-12),
    "mlmg": (2e-10, 2e-8) if mlmg_spans_ranks() else (1e-14, 2e-12),
    "lazy": (1e-10, 3e-9),
    "more ranks than boxes": (1e-14, 2e-13),
    "split4 with more ranks than boxes": (1e-14, 2e-13),
    "split4 on wrapping levels": (3e-14, 2e-12),
    "split4 by the tolerance": (3e-14, 2e-11),
    "split4 on three clusters": (1e-14, 2e-13),
    "rk4 on three clusters": (1e-14, 2e-13),
    "two isolated fields": (1e-14, 2e-13),
    "rk4 on pencils": (1e-14, 2e-13),
    "split4 on pencils": (1e-14, 2e-13),
}


def results_on(ranks, folder=".", **options):
    finished = mpiexec(ranks, JOB, f"{folder}/{ranks}.npz", **options)
    assert finished.returncode == 0, finished.stderr
    results = np.load(f"{folder}/{ranks}.npz")
    assert results["ranks"] == ranks
    return results


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    return results_on(1, tmp_path_factory.mktemp("serial"))


def assert_agree(parallel, serial):
    for case, tolerances in TOLERANCES.items():
        for what, tolerance in zip(("psi", "row"), tolerances, strict=True):
            name = f"{case} {what}"
            assert np.abs(parallel[name] - serial[name]).max() < tolerance, name


def test_the_cases_regrid(serial):
    assert serial["direct regridded"] and serial["mlmg regridded"]
    assert serial["split4 on wrapping levels regridded"] and serial["split4 by the tolerance regridded"]


# Three ranks share memory in the test of Open MPI.
@pytest.mark.parametrize("ranks", [2, 4])
def test_ranks_that_share_memory_agree_with_one(serial, ranks):
    parallel = results_on(ranks)
    assert parallel["machines"] == 1 and parallel["shared"]
    assert_agree(parallel, serial)


@pytest.mark.parametrize(("ranks", "machines"), [(2, 2), (4, 2)])
def test_ranks_on_several_machines_agree_with_one(serial, ranks, machines):
    # MPICH then treats groups of ranks as separate machines.
    groups = {"MPIR_CVAR_NUM_CLIQUES": str(machines), "MPIR_CVAR_CLIQUES_BY_BLOCK": "1"}
    parallel = results_on(ranks, SHORT_MESSAGES="1", **groups)
    if parallel["machines"] != machines:
        pytest.skip("only MPICH can treat one machine as several")
    assert bool(parallel["shared"]) == (ranks > machines)
    assert_agree(parallel, serial)


def test_ranks_of_open_mpi_agree_with_one(serial):
    assert_agree(results_on(3, launcher=open_mpi), serial)


@needs_two_cores
def test_two_threads_agree_with_one():
    code = """
from support import *
from amrex_gpp.parallel.threads import thread_count
runs = simulate(64, 30), simulate(48, 30, **fixed_box(-7.5, 7.5))
np.savez(f"{thread_count()}.npz", *(steps(sim, 1).sample("psi") for sim in runs))
"""
    for count in "12":
        finish(python("-c", code), env=ENVIRONMENT | {"OMP_NUM_THREADS": count}, check=True)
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
    assert finish(python("-c", code), check=True).stdout.strip() == "until"
