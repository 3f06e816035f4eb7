import os

import pytest

# The tests run side by side and start MPI ranks; those that check threads set this themselves.
os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def _own_directory(tmp_path, monkeypatch):
    """Runs write to the working directory."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["split4", "refined"])
def method(request):
    """method(lo, hi) gives the keys of the default integrator, or of rk4 with that region refined."""

    from support import fixed_box

    def keys(lo, hi):
        return {**fixed_box(lo, hi), "amr.blocking_factor": 4} if request.param == "refined" else {}

    keys.refined = request.param == "refined"
    keys.bound = lambda uniform, refined: refined if keys.refined else uniform
    return keys
