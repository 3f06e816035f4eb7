"""heFFTe against the built-in FFT, wherever the library is found."""

import functools
import json
import os
from pathlib import Path

import pytest
from driver.runs import ENVIRONMENT, UNIFORM, command, finish
from support import mpiexec


@functools.cache
def problem():
    """In a process of its own, because the check starts MPI."""
    code = "from amrex_gpp.mesh.heffte_binding import heffte_problem; print(heffte_problem() or '')"
    return mpiexec(1, "-c", code).stdout.strip()


@pytest.mark.parametrize("ranks", [1, 2, 3, 4])
def test_heffte_gives_the_same_field(ranks):
    if "does not load" in problem():
        pytest.skip(f"{problem()}; set HEFFTE_ROOT to test it")
    result = mpiexec(ranks, Path(__file__).with_name("heffte_job.py"))
    assert result.returncode == 0, result.stderr
    distances = json.loads(result.stdout)
    assert len(distances) == 10 and 0 < min(distances.values()) <= max(distances.values()) < 5e-14, distances


@pytest.mark.parametrize(("ranks", "content"), [(1, None), (2, None), (1, b"not a library")])
def test_a_missing_heffte_is_refused_with_the_way_to_get_it(tmp_path, ranks, content):
    (tmp_path / "site/lib").mkdir(parents=True)
    if content:
        (tmp_path / "site/lib/libheffte.so").write_bytes(content)
    environment = ENVIRONMENT | {"HEFFTE_ROOT": str(tmp_path / "site"), "Heffte_ROOT": ""}
    result = finish(command(UNIFORM | {"max_step": 1, "fft.engine": "heffte"}, ranks=ranks), env=environment)
    assert result.returncode == 2
    (line,) = result.stderr.splitlines()
    assert all(words in line for words in ("fft.engine", "site", "spack install heffte", "HEFFTE_ROOT"))
    assert os.listdir() == ["site"]
