"""Open MPI's own ways, task farms, CPU quotas and a full /dev/shm."""

import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from driver.runs import ENVIRONMENT, UNIFORM, column, command, finish, mounted, names, python, words
from support import launcher, mpiexec, needs_two_cores, open_mpi, packet, simulate, steps


def test_open_mpi_passes_on_the_signal_that_the_banner_names():
    arguments = [*open_mpi(2), *command(UNIFORM | {"max_step": 10**6, "verbose": 1})]
    with subprocess.Popen(arguments, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True) as job:
        try:
            assert "SIGUSR1" in next(line for line in job.stdout if line.startswith("  to stop"))
            # Progress comes in lines, although Open MPI poses as a terminal.
            assert next(line for line in job.stdout if "% step 1," in line).endswith("left]\n")
            job.send_signal(signal.SIGUSR1)
            assert "(SIGUSR1)" in job.communicate(timeout=100)[0]
        finally:
            job.terminate()
    assert job.returncode == 0
    assert names("chk*") == [f"chk{column('step')[-1]:05.0f}"]


def test_a_failure_on_one_rank_of_open_mpi_ends_all_with_one_message():
    code = "from support import *; from amrex_gpp.parallel.ranks import world; "
    result = mpiexec(2, "-c", code + "simulate(16); 1 / world().rank; simulate(16)", launcher=open_mpi)
    assert result.returncode == 1
    assert result.stderr.count("ZeroDivisionError") == 1


@needs_two_cores
def test_a_binding_that_cancels_the_threads_is_named():
    def warnings_with(binding):
        arguments = [*open_mpi(1, "--bind-to", binding), *command(UNIFORM | {"max_step": 1}, "--check")]
        return finish(arguments, env=ENVIRONMENT | {"OMP_NUM_THREADS": "2"}, check=True).stderr

    assert "OMP_NUM_THREADS is 2, but a rank can run only 1: the launcher has bound" in warnings_with(
        "hwthread"
    )
    assert warnings_with("none") == ""


@needs_two_cores
@pytest.mark.parametrize(
    ("kind", "controller", "files", "threads"),
    [
        ("cgroup2 cgroup2 rw", "", {"cpu.max": "100000 100000"}, 1),
        ("cgroup2 cgroup2 rw", "", {"cpu.max": "150000 100000"}, 2),
        ("cgroup2 cgroup2 rw", "", {"cpu.max": "max 100000"}, 2),
        ("cgroup cgroup rw,cpu,cpuacct", "cpu,cpuacct", {"cpu.cfs_quota_us": "50000"}, 1),
        ("cgroup cgroup rw,cpu,cpuacct", "cpu,cpuacct", {"cpu.cfs_quota_us": "-1"}, 2),
    ],
)
def test_the_quota_of_a_group_above_the_process_limits_its_threads(kind, controller, files, threads):
    Path("fs/job/task").mkdir(parents=True)
    for name, text in (files | {"cpu.cfs_period_us": "100000"}).items():
        Path("fs/job", name).write_text(f"{text}\n")
    Path("cgroup").write_text(f"3:{controller}:/job/task\n")
    Path("mountinfo").write_text(f"36 32 0:33 / {Path.cwd()}/fs rw shared:9 - {kind}\n")
    code = (
        "import pathlib; from amrex_gpp.parallel import cgroups, threads; cgroups.PROCESS = pathlib.Path(); "
    )
    code += "print(threads.thread_count(), *threads.thread_warnings())"
    said = finish(python("-c", code), env=ENVIRONMENT | {"OMP_NUM_THREADS": "2"}, check=True).stdout
    assert int(said.split()[0]) == threads
    assert ("fs/job has a quota" in said) == (threads == 1)


FARM = """
import os, sys
from amrex_gpp.cli import main

os.chdir(os.environ.get("PMI_RANK") or os.environ["OMPI_COMM_WORLD_RANK"])
sys.exit(main([*sys.argv[1:], f"max_step={1 + int(os.path.basename(os.getcwd()))}"]))
"""


@pytest.mark.parametrize("start", [launcher, open_mpi])
def test_a_farm_runs_separate_serial_jobs_under_one_launcher(start):
    for folder in "01":
        os.mkdir(folder)
    result = mpiexec(2, "-c", FARM, *words(UNIFORM), launcher=start, AMREX_GPP_SERIAL="1")
    assert result.returncode == 0, result.stderr
    assert [list(column("step", f"{folder}/diagnostics.csv")) for folder in "01"] == [[0, 1], [0, 1, 2]]


@pytest.mark.parametrize(
    ("environment", "message"),
    [
        ({"SLURM_STEP_NUM_TASKS": "4"}, "started 4 ranks, but MPI sees 1"),
        ({"AMREX_GPP_SERIAL": "yes"}, "AMREX_GPP_SERIAL is 'yes'"),
    ],
)
def test_a_farm_that_is_not_declared_is_told_how(environment, message):
    result = finish(command(UNIFORM | {"max_step": 1}), env=ENVIRONMENT | environment)
    assert result.returncode == 2
    assert message in result.stderr and "AMREX_GPP_SERIAL" in result.stderr


CRAMPED = """
import sys
from support import *
from amrex_gpp.parallel import shared_memory

shared_memory.FOLDER = sys.argv[1]
psi = [steps(simulate(n, **packet(2, 20)), 1).sample("psi") for n in (24, 48, 40)]
np.savez(f"{shared_memory.world().rank}", *psi)
"""


def test_a_full_shared_folder_is_named_once_and_messages_take_over(tmp_path):
    with mounted(tmp_path / "small", "size=400k") as folder:
        result = mpiexec(2, "-c", CRAMPED, folder)
        assert result.returncode == 0, result.stderr
        assert result.stderr.count("--shm-size") == 1 and os.listdir(folder) == []
    for n, psi in zip((24, 48, 40), np.load("0.npz").values(), strict=True):
        assert np.abs(psi - steps(simulate(n, **packet(2, 20)), 1).sample("psi")).max() < 1e-14
