"""All of the physics in one run, on real MPI ranks and across a restart."""

from pathlib import Path

import numpy as np
import pytest
from support import mpiexec, relative_error


def test_everything_together_is_the_same_on_two_ranks_and_after_a_restart():
    for ranks, tag in ((1, "one"), (2, "two")):
        result = mpiexec(ranks, Path(__file__).with_name("together.py"), tag)
        assert result.returncode == 0, result.stderr
    for name in ("expanding", "expanding_rk4", "isolated", "subcycled", "spectral"):
        one, two, restarted = (dict(np.load(f"{name}_{tag}.npz")) for tag in ("one", "two", "two_restarted"))
        assert (one["step"], one["finest_level"]) == (4, name != "spectral")
        assert one["redshift"] < 0.2 if "expanding" in name else one["absorbed_mass"] > 1
        for key in two:
            assert np.array_equal(two[key], restarted[key]), (name, key)
        assert relative_error(two.pop("psi"), one.pop("psi")) < 2e-14
        for key in one:
            scale = 10 * one["mass"] if "momentum" in key else 0
            assert two[key] == pytest.approx(one[key], rel=1e-10, abs=1e-12 * scale), (name, key)
