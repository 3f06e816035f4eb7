"""Two runs and one directory."""

import errno
import fcntl
import os
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from driver.runs import ENVIRONMENT, UNIFORM, column, command, finish, names, python, run, words

import amrex_gpp as gpp
from amrex_gpp.cli import main

KEYS = UNIFORM | {"gpp.fixed_dt": 0.04, "amr.check_int": 2, "max_step": 4}
# It stops at step 3 with its output open, and leaves a forked child that would outlive it.
PAUSING = """
import os, sys
import amrex_gpp as gpp
from amrex_gpp.inputs import load_settings

sim = gpp.Simulation(load_settings(None, sys.argv[1:]))

@sim.on_step
def pause(sim):
    if sim.step_number == 3:
        if os.fork():
            print("paused", flush=True)
        sys.stdin.read()
        os._exit(0)

sim.run()
"""


@contextmanager
def live_run():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(
        python("-c", PAUSING, *words(KEYS)), env=ENVIRONMENT, text=True, **pipes
    ) as process:
        assert process.stdout.readline() == "paused\n"
        yield process


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def test_a_live_writer_refuses_a_second_and_a_killed_one_does_not(capsys):
    with live_run() as first:
        before = contents()
        assert main(words(KEYS | {"gpp.g": 0})) == 2
        assert f"diag.file: a live run (process {first.pid} on " in capsys.readouterr().err
        with pytest.raises(gpp.InputError, match=r"amr\.check_file: a live run"):
            run(KEYS | {"diag.file": "new/place/diag.csv", "amr.check_file": f"{Path.cwd()}/./chk"})
        assert main([*words(KEYS | {"amr.restart": "latest"}), "--check"]) == 0
        assert contents() == before

        run(KEYS | {"diag.file": "other.csv", "amr.check_file": "other"})
        first.kill()
        first.wait()
        assert main(words(KEYS | {"amr.restart": "latest"})) == 0
    assert list(column("step")) == [0, 1, 2, 3, 4]
    assert names(".*") == []


def test_simulations_hold_their_names_only_while_they_run():
    one, two = gpp.Simulation(KEYS), gpp.Simulation(KEYS)
    one.run(until=0.04)
    two.run()
    assert finish(command(KEYS | {"amr.restart": "latest", "max_step": 5})).returncode == 0
    one.on_step(lambda sim: run(KEYS))
    with pytest.raises(gpp.InputError, match="another simulation in this"):
        one.run()
    assert names(".*") == []


def test_a_file_system_that_cannot_lock_gets_one_warning(monkeypatch, capsys):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(fcntl, "lockf", no_locks)
    assert main(words(KEYS)) == 0
    (warning,) = capsys.readouterr().err.splitlines()
    assert "cannot lock diagnostics.csv: No locks available" in warning
    assert column("step")[-1] == 4
    assert names(".*") == []


def test_ranks_under_pmi_port_are_one_run():
    mpiexec, *rest = command(KEYS | {"verbose": True}, ranks=2)
    result = finish([mpiexec, "-pmi-port", *rest])
    assert result.returncode == 0, result.stderr
    assert result.stdout.count("on 2 ranks") == 1
    assert names("*.old.*") == []


def test_of_two_ranks_with_a_cleaned_environment_one_is_refused():
    mpiexec, *rest = command(KEYS | {"max_step": 10**6, "amr.check_int": 0}, ranks=2)
    kept = 'OMP_NUM_THREADS=1 PYTHONPATH="$PYTHONPATH" NUMBA_CACHE_DIR="$NUMBA_CACHE_DIR"'
    # Each rank notes its status, so that the launcher does not end the other.
    wrapper = ["sh", "-c", f'env -i {kept} "$@" 2>> errors; echo $? >> statuses', "sh"]
    with subprocess.Popen([mpiexec, *rest[:2], *wrapper, *rest[2:]]) as job:
        deadline = time.monotonic() + 120
        while not os.path.exists("statuses") and time.monotonic() < deadline:
            time.sleep(0.05)
        Path("stop_run").touch()
        job.wait(120)
    assert Path("statuses").read_text().split() == ["2", "0"]
    assert "launcher" in Path("errors").read_text()
    assert names() == ["diagnostics.csv", "errors", "resolved.inputs", "statuses"]
