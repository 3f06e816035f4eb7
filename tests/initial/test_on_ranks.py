"""The same seed, or the same file, gives the same field on any ranks."""

import runpy
import sys
from pathlib import Path

import numpy as np
from support import mpiexec


def test_three_ranks_make_the_field_that_one_does(monkeypatch):
    job = str(Path(__file__).with_name("states_job.py"))
    monkeypatch.setattr(sys, "argv", [job, "1.npz"])
    runpy.run_path(job, run_name="__main__")
    result = mpiexec(3, job, "3.npz")
    assert result.returncode == 0, result.stderr
    one, three = np.load("1.npz"), np.load("3.npz")
    assert len(one) == 6
    for kind, psi in one.items():
        assert np.abs(three[kind] - psi).max() < 1e-14 * np.abs(psi).max(), kind
