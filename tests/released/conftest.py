import pytest

from amrex_gpp.inputs import CRITERIA, INITIAL_STATES, POTENTIALS, STENCILS

collect_ignore = ["frozen"]


@pytest.fixture
def own_registries():
    """Forgets the plug-ins that a test registers."""
    before = {registry: registry.names() for registry in (CRITERIA, INITIAL_STATES, POTENTIALS, STENCILS)}
    yield
    for registry, names in before.items():
        for name in set(registry.names()) - set(names):
            del registry._functions[name]
