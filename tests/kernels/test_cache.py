"""Compiled kernels follow their sources, and jobs can share them."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

JOB = """
import sys
import numpy as np
from amrex_gpp.probe import scaled
print(*(scaled(np.dtype(kind).type(2)) for kind in sys.argv[1:]), sum(scaled.stats.cache_hits.values()))
"""


@pytest.fixture(autouse=True)
def package():
    """A copy with one more kernel, whose constant is two imports away."""
    shutil.copytree(ROOT / "amrex_gpp", "amrex_gpp", ignore=shutil.ignore_patterns("__pycache__"))
    Path("amrex_gpp/constants.py").write_text("FACTOR = 3\n")
    Path("amrex_gpp/helpers.py").write_text(
        "from amrex_gpp import (\n    constants as c,\n)\nGAIN = c.FACTOR\n"
    )
    Path("amrex_gpp/probe.py").write_text(
        "from amrex_gpp.helpers import GAIN\nfrom amrex_gpp.kernels.simd import kernel\n"
        "@kernel\ndef scaled(x):\n    return GAIN * x\n"
    )


def start(*kinds):
    environment = os.environ | {"NUMBA_CACHE_DIR": "kernels", "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.Popen(
        [sys.executable, "-c", JOB, *kinds], env=environment, stdout=subprocess.PIPE, text=True
    )


def job(*kinds):
    return start(*kinds).communicate()[0].split()


def entries():
    return list(Path("kernels").rglob("*.nbc"))


def test_a_changed_helper_is_compiled_again_even_with_its_old_date_and_size():
    assert job("i8") == ["6", "0"]
    assert job("i8") == ["6", "1"]
    changed = Path("amrex_gpp/constants.py")
    before = changed.stat()
    changed.write_text("FACTOR = 5\n")
    os.utime(changed, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert job("i8") == ["10", "0"]
    assert len(entries()) == 1


def test_a_change_to_the_table_of_keys_leaves_the_kernels_of_the_mesh_compiled():
    Path("amrex_gpp/helpers.py").write_text("import amrex_gpp.mesh.prolong\nGAIN = 3\n")
    assert job("i8") == ["6", "0"]
    with open("amrex_gpp/inputs/table.py", "a") as table:
        table.write("# changed\n")
    assert job("i8") == ["6", "1"]


def test_jobs_that_compile_at_once_each_keep_their_own_code_and_damage_is_mended():
    kinds = "i8", "f8", "c16"
    for each in [start(kind) for kind in kinds]:
        each.communicate()
    assert job(*kinds) == ["6", "6.0", "(6+0j)", "3"]
    damaged = entries()[0]
    damaged.write_bytes(damaged.read_bytes()[:-100])
    assert job(*kinds) == ["6", "6.0", "(6+0j)", "2"]
