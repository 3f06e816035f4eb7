"""Kills, full disks and read-only installations."""

import os
import resource
import subprocess
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from driver.kill_and_restart import trials
from driver.runs import (
    ENVIRONMENT,
    SCHEMES,
    UNIFORM,
    column,
    command,
    finish,
    mounted,
    names,
    psi,
    python,
    run,
)

import amrex_gpp as gpp

SAVING = UNIFORM | {"gpp.fixed_dt": 0.04, "amr.check_int": 2}


@contextmanager
def files_limited_to(size):
    former = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, former[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, former)


@pytest.mark.parametrize(("kills", "ranks", "scheme"), [(2, 1, "direct"), (1, 2, "levels")])
def test_a_killed_run_reaches_the_same_end(tmp_path, kills, ranks, scheme):
    assert len(list(trials(tmp_path, kills, ranks, scheme))) == kills


def test_a_full_disk_ends_all_ranks_clearly_and_spares_earlier_checkpoints(tmp_path):
    keys = SAVING | {"amr.check_file": "small/chk", "amr.check_keep": 2, "max_step": 9}
    # With a wall-time limit the run is warned at its start, and not refused.
    keys["max_wall_time"] = 3600
    # Room for two checkpoints of 96 KiB, and for one rank's half of a third.
    with mounted(tmp_path / "small", "size=270k") as disk:
        result = finish(command(keys, ranks=2))
        assert result.returncode == 1
        warning, error = result.stderr.splitlines()
        assert "amr.check_int: the run would write" in warning
        assert error.startswith("error: cannot write small/chk00004: No space left on device.")
        assert sorted(os.listdir(disk)) == ["chk00000", "chk00002"]
        assert gpp.Simulation(keys | {"amr.restart": "latest"}).step_number == 2


def test_a_checkpoint_that_cannot_be_written_can_be_tried_again():
    keys = SCHEMES["split4"] | {"amr.check_int": 2, "amr.check_keep": 1, "max_step": 4}
    sim = gpp.Simulation(keys)
    sim.run(until=0.01)
    with files_limited_to(50_000), pytest.raises(gpp.RunError, match="cannot write chk00002: File too large"):
        sim.run()
    assert names("*chk*") == ["chk00001"]
    restarted = gpp.Simulation(keys | {"amr.restart": "latest"})
    sim.run()
    for _ in range(3):
        restarted.step()
    assert np.array_equal(psi(restarted), psi(sim))


def test_a_series_that_cannot_grow_keeps_whole_rows():
    run(UNIFORM | {"diag.file": "first.csv"}, max_step=1)  # so that no kernel is saved under the limit
    with files_limited_to(4000), pytest.raises(gpp.RunError, match=r"cannot write diagnostics\.csv"):
        run(UNIFORM | {"gpp.fixed_dt": 0.04}, max_step=100)
    assert Path("diagnostics.csv").read_text().endswith(",4096\n")
    assert len(column("cells")) > 3


ONE_KERNEL = """
import numpy as np
from amrex_gpp.mesh.boxes import _doubled
_doubled(np.ones((1, 1), dtype=np.int64))
print(sum(_doubled.stats.cache_hits.values()), _doubled.stats.cache_path)
"""


def test_kernels_come_from_a_cache_that_is_read_only(tmp_path):
    with mounted(tmp_path / "kernels", "size=4m") as cache:
        environment = ENVIRONMENT | {"NUMBA_CACHE_DIR": str(cache), "TMPDIR": str(tmp_path)}
        assert finish(python("-c", ONE_KERNEL), env=environment).stdout.startswith("0 ")
        subprocess.run(["mount", "-o", "remount,ro", cache], check=True)
        result = finish(python("-c", ONE_KERNEL), env=environment)
    hits, place = result.stdout.split()
    assert hits == "1"
    assert place.startswith(str(tmp_path))
    assert names() == ["kernels"]
