import os

import pytest

# The tests run side by side and start MPI ranks; those that check threads set this themselves.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# There are more ranks than cores, so a rank that waits must give way.
os.environ.setdefault("MPIR_CVAR_ENABLE_HEAVY_YIELD", "1")


@pytest.fixture(autouse=True)
def _own_directory(tmp_path, monkeypatch):
    """Runs write to the working directory."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["split4", "refined split4", "refined rk4"])
def method(request):
    """method(lo, hi) gives the keys of an integrator, on one level or with that region refined.

    `method.refined` and `method.is_rk4` tell which case this is, and `method.bound(uniform, refined)` picks
    the tolerance that goes with it.
    """

    from support import fixed_box

    def keys(lo, hi):
        mesh = {**fixed_box(lo, hi), "amr.blocking_factor": 4, "gpp.integrator": request.param.split()[-1]}
        return mesh if keys.refined else {}

    keys.refined, keys.is_rk4 = request.param.startswith("refined"), request.param.endswith("rk4")
    keys.bound = lambda uniform, refined: refined if keys.refined else uniform
    return keys
