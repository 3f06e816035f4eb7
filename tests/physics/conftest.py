import pytest
from support import fixed_box


@pytest.fixture(params=["split4", "refined"])
def method(request):
    """method(lo, hi) gives the keys of the default integrator, or of rk4 with that region refined."""

    def keys(lo, hi):
        return {**fixed_box(lo, hi), "amr.blocking_factor": 4} if request.param == "refined" else {}

    keys.refined = request.param == "refined"
    keys.bound = lambda uniform, refined: refined if keys.refined else uniform
    return keys
