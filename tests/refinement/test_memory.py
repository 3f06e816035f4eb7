"""Meshes that the memory cannot hold, under real ulimits and under cgroup trees made here."""

import gc
import os
import re
import resource
from pathlib import Path

import numpy as np
import pytest
from driver.runs import REFINED, SCHEMES, UNIFORM, column, command, finish, names, psi, python, run, words
from support import fixed_box, problem, simulate

import amrex_gpp as gpp
from amrex_gpp.cli import main
from amrex_gpp.parallel import cgroups

MIB = 2**20
FULL_LEVELS = fixed_box(-10, 10) | {"amr.max_level": 8}


def limited(kind, size):
    return {"preexec_fn": lambda: resource.setrlimit(kind, (size, size))}


def write_tree(folder, version, group="/slurm/job_7/step_0/task_0", mounted="/"):
    """A process in nested groups, none of which has a limit. Returns the job's limit file."""
    kind, name, none, line = {
        1: ("cgroup cgroup rw,memory", "memory.limit_in_bytes", 2**63 - 4096, f"4:memory:{group}"),
        2: ("cgroup2 cgroup2 rw", "memory.max", "max", f"0::{group}"),
    }[version]
    own = Path(group).relative_to(mounted)
    (folder / "fs" / own).mkdir(parents=True)
    for each in (own, *own.parents):
        (folder / "fs" / each / name).write_text(f"{none}\n")
    (folder / "cgroup").write_text(f"3:cpu,cpuacct:/other\n{line}\n")
    (folder / "mountinfo").write_text(f"36 32 0:33 {mounted} {folder}/fs rw shared:9 - {kind}\n")
    return folder / "fs" / own.parents[1] / name


@pytest.fixture
def job_limit(tmp_path_factory, monkeypatch):
    monkeypatch.setattr(cgroups, "PROCESS", folder := tmp_path_factory.mktemp("process"))
    return write_tree(folder, 2)


@pytest.mark.parametrize("mounted", ["/", "/slurm"])
@pytest.mark.parametrize("version", [1, 2])
def test_the_limit_of_a_group_above_the_process_counts(version, mounted, tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "PROCESS", tmp_path)
    limit = write_tree(tmp_path, version, mounted=mounted)
    simulate(16)
    limit.write_text(f"{1024 * MIB}\n")
    with pytest.raises(gpp.InputError, match=r"amr.n_cell.*needs about 5 GiB.*job_7 leaves .* of its 1 GiB"):
        simulate(512)


def test_a_root_beyond_any_machine_is_refused_with_the_estimate():
    with pytest.raises(gpp.InputError, match=r"amr.n_cell.*needs about 256 TiB"):
        simulate(16384)


@pytest.mark.parametrize(
    ("limit", "keys", "options", "expected"),
    [
        (resource.RLIMIT_AS, problem(640), [], "amr.n_cell.*GiB.*ulimit -v"),
        (
            resource.RLIMIT_DATA,
            problem(200, geometry__is_periodic=[0, 0, 0]),
            ["--check"],
            "n_cell.*ulimit -d",
        ),
        (resource.RLIMIT_AS, problem(16, **FULL_LEVELS), ["--check"], "amr.max_level.*GiB.*ulimit -v"),
    ],
    ids=["root", "isolated", "levels"],
)
def test_what_a_ulimit_cannot_hold_is_bad_input(limit, keys, options, expected):
    result = finish(command(keys | {"max_step": 1}, *options), **limited(limit, 1500 * MIB))
    assert result.returncode == 2
    assert re.fullmatch(f"error: .*{expected}.*\n", result.stderr)
    assert os.listdir() == []


def test_tags_are_counted_before_they_are_clustered():
    refinement = simulate(16, amr__max_level=14, init__a__type="uniform", init__a__density=1)._state.regridder
    everything = [np.array([[0, 0, 0, *[4 << level] * 3]]) for level in range(14)]
    with pytest.raises(gpp.InputError, match=r"amr.max_level.*levels up to 14, needs about .* PiB"):
        refinement.boxes_from_blocks(everything)


UNCOUNTED = """
import sys
from amrex_gpp.cli import main
from amrex_gpp.driver import start

start.check_root = lambda *arguments: None
sys.exit(main(sys.argv[1:]))
"""


def test_an_allocation_that_fails_all_the_same_is_a_message():
    arguments = python("-c", UNCOUNTED, *words(problem(512, max_step=1)))
    result = finish(arguments, **limited(resource.RLIMIT_AS, 1500 * MIB))
    assert result.returncode == 1
    assert result.stderr.startswith("error: out of memory (Unable to allocate 1 GiB")


def test_a_regrid_that_cannot_fit_leaves_a_checkpoint_that_goes_on_exactly(job_limit):
    keys = SCHEMES["direct"] | {"max_step": 20}
    whole = run(keys | {"diag.file": "whole.csv"})
    sim = gpp.Simulation(keys)
    job_limit.write_text("1000")
    with pytest.raises(gpp.RunError, match=r"at step \d+.*amr.max_level.*job_7.*amr.restart=chk000"):
        sim.run()
    assert names("*chk*") == [f"chk{sim.step_number:05d}"]
    assert 0 < column("step")[-1] == sim.step_number < 20
    job_limit.write_text("max")
    assert np.array_equal(psi(run(keys | {"amr.restart": "latest"})), psi(whole))
    assert list(column("step")) == list(range(21))
    sim.run()
    assert np.array_equal(psi(sim), psi(whole))


ONE_RANK_IS_SHORT = """
import sys
from pathlib import Path
from amrex_gpp.cli import main
from amrex_gpp.driver.recorder import Recorder
from amrex_gpp.parallel import cgroups, memory_limits
from amrex_gpp.parallel.ranks import world

def open_and_shrink(self, open=Recorder.open):
    open(self)
    if world().rank == 1:
        cgroups.PROCESS = Path("process").absolute()

Recorder.open = open_and_shrink
sys.exit(main(sys.argv[1:]))
"""


def test_all_ranks_stop_when_one_is_short(tmp_path):
    write_tree(tmp_path / "process", 1).write_text("1000")
    keys = REFINED | {"max_step": 20}
    result = finish(python("-c", ONE_RANK_IS_SHORT, *words(keys), ranks=2))
    assert result.returncode == 1
    (checkpoint,) = re.findall(r"(?m)^error: at step .*amr.restart=(chk\d+)\.$", result.stderr)
    assert main(words(keys | {"amr.restart": checkpoint})) == 0


def test_the_levels_of_a_checkpoint_are_counted_before_they_are_loaded(job_limit):
    keys = problem(48, **fixed_box(-10, 10), max_step=0, amr__check_int=1, gpp__stencil="fd8")
    run(keys)
    gc.collect()
    job_limit.write_text("1000000000000")
    root_alone = gpp.Simulation(keys | {"amr.max_level": 0})._state.regridder.memory.room()
    job_limit.write_text(str(int(root_alone.limit.size - root_alone.free + 60 * MIB)))
    with pytest.raises(gpp.InputError, match=r"amr.max_level: the mesh of the checkpoint"):
        gpp.Simulation(keys | {"amr.restart": "latest"})


def test_a_sample_that_cannot_fit_is_refused():
    sim = gpp.Simulation(UNIFORM)
    with pytest.raises(gpp.InputError, match=r"sample: .*65536 x 65536 x 65536.*PiB.*lower level"):
        sim.sample("density", level=12)
    assert sim.sample("density", 12, [8, 8, 8], [8.001] * 3).shape == (5, 5, 5)


PEAK = """
import gc, sys
import amrex_gpp as gpp
from amrex_gpp.inputs import load_settings

def status(name):
    return next(1024 * int(line.split()[1]) for line in open("/proc/self/status") if line.startswith(name))

gpp.Simulation(load_settings(None, [*sys.argv[1:], "amr.n_cell=32 32 32"])).run()
gc.collect()
before = status("VmSize")
sim = gpp.Simulation(load_settings(None, sys.argv[1:]))
sim.run()
print(sim._state.regridder.memory.peak() / (status("VmPeak") - before))
"""


@pytest.mark.parametrize(
    "keys",
    [
        {"amr.n_cell": [80] * 3, "geometry.is_periodic": [0, 0, 0], "gpp.integrator": "split2"},
        {"amr.n_cell": [96] * 3, "gpp.stencil": "fd8", "gpp.fields": ["p", "q"], "init.a.field": "p"},
        {"amr.n_cell": [64] * 3, "gpp.subcycle": 2, "poisson.solver": "direct", **fixed_box(2, 14)},
        {"amr.n_cell": [64] * 3, "gpp.subcycle": 2, "poisson.solver": "mlmg", **fixed_box(2, 14)},
    ],
    ids=["isolated", "two fields", "direct", "mlmg"],
)
def test_the_estimate_is_near_the_measured_peak(keys):
    output = {"max_step": 1, "amr.plot_int": 1, "amr.check_int": 1, "poisson.rtol": 1e-2}
    result = finish(python("-c", PEAK, *words(UNIFORM | output | keys)))
    assert 0.95 < float(result.stdout) < 1.3
