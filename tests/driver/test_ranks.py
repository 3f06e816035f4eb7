"""Restarts and failures under the real mpiexec."""

from pathlib import Path

import numpy as np
import pytest
from driver.runs import SCHEMES, UNIFORM, command, finish, python, words
from support import mlmg_spans_ranks

SCRIPT = Path(__file__).with_name("restart_on_ranks.py")


def test_restarts_are_exact_on_the_same_ranks_and_agree_on_others():
    for task, ranks in (("write", 2), ("read", 3)):
        result = finish(python(SCRIPT, task, ranks=ranks))
        assert result.returncode == 0, result.stderr
    two, three = np.load("write.npz"), np.load("read.npz")
    for scheme in SCHEMES:
        whole = two[f"{scheme} whole"]
        assert np.array_equal(two[f"{scheme} second half"], whole)
        assert np.array_equal(two[f"{scheme} from the start"], whole)
        bound = 3e-10 if scheme == "mlmg" and mlmg_spans_ranks() else 1e-14
        assert np.abs(three[f"{scheme} second half"] - whole).max() < bound
        assert Path(scheme, "diag.csv").read_bytes() == Path(scheme, "whole.csv").read_bytes()
        regridded = not np.array_equal(two[f"{scheme} first half boxes"], two[f"{scheme} whole boxes"])
        assert regridded == (scheme != "split4")


def test_bad_input_is_reported_once():
    result = finish(command(UNIFORM | {"max_stp": 1}, ranks=2))
    assert result.returncode == 2
    assert len(result.stderr.splitlines()) == 1
    assert "max_step" in result.stderr


FAULTY_COMMAND = """
import sys
from amrex_gpp.cli import main
from amrex_gpp.state import RunState
from amrex_gpp.parallel.ranks import world

def fail(*_):
    raise OverflowError("a fault in the step")

if world().rank > 0:
    RunState.advance = fail
sys.exit(main(sys.argv[1:]))
"""
FAULTY_SCRIPT = """
import sys
import amrex_gpp as gpp
from amrex_gpp.inputs import load_settings
from amrex_gpp.parallel.ranks import world

sim = gpp.Simulation(load_settings(None, sys.argv[1:]))
sim.on_step(lambda sim: 1 / world().rank)
sim.run()
"""


@pytest.mark.parametrize(
    ("code", "ranks", "message"),
    [(FAULTY_COMMAND, 3, "OverflowError: a fault"), (FAULTY_SCRIPT, 2, "ZeroDivisionError")],
    ids=["command", "script"],
)
def test_a_failure_on_some_ranks_ends_all_with_one_message(code, ranks, message):
    result = finish(python("-c", code, *words(UNIFORM | {"max_step": 3}), ranks=ranks))
    assert result.returncode == 1
    assert result.stderr.count(message) == 1
