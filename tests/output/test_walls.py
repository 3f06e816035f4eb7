"""What a criterion and `sample` see at the walls of an isolated box."""

import numpy as np
from support import packet, simulate, vertices

from amrex_gpp.refinement.patch import LevelQuantities, Patch

ISOLATED = {"geometry.is_periodic": [0, 0, 0]}


def test_a_criterion_sees_the_potential_beyond_a_wall():
    sim = simulate(32, **ISOLATED, **packet(1.0), gpp__stencil="fd8", init__a__center=[3, 0, 0])
    patch = Patch(LevelQuantities(sim._state.system, 0, sim._state.survey), 0)
    for step, wall in ((-1, 0), (1, -1)):
        r = np.sqrt((patch.x + step * patch.spacing[0] - 3) ** 2 + patch.y**2 + patch.z**2)
        assert np.abs(patch.values("potential", (step, 0, 0)) * 4 * np.pi * r + 1)[wall].max() < 1e-5


def test_psi_wraps_where_no_layer_absorbs_it():
    k = 2 * np.pi * 3 / 20
    np.save("psi.npy", np.exp(1j * k * np.linspace(-10, 10, 24, endpoint=False)) * np.ones((24, 24, 1)))
    keys = {"init.a.type": "file", "init.a.path": "psi.npy", "gpp.poisson_coefficient": 0}
    sim = simulate(24, **ISOLATED, **keys, absorber__width=0)
    assert np.abs(sim.sample("psi", 1) - np.exp(1j * k * vertices(sim, 1)[2])).max() < 1e-4
    assert not sim.sample("potential", 1).any()
