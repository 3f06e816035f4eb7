"""Seeded random mixtures of the mesh's and the scheme's options."""

from itertools import pairwise

import numpy as np
import pytest
from support import packet, simulate, steps

from amrex_gpp.mesh import boxes as bx


@pytest.mark.parametrize("seed", range(16))
def test_any_mesh_is_nested_and_keeps_the_mass(seed):
    chance = np.random.default_rng(seed)

    def pick(*options):
        return options[chance.integers(len(options))]

    factors = pick(None, [2], [4], [8], [8, 8, 4], [4, 4, 8])
    cells = chance.integers(20, 33, 3)
    cells += -cells % (factors[0] if factors else 1)
    keys = {
        "amr.max_level": 2,
        "amr.blocking_factor": factors,
        "amr.max_grid_size": pick(16, 512),
        "amr.grid_eff": pick(0.3, 0.7, 1.0),
        "amr.n_error_buf": pick(0, 1, 2),
        "amr.regrid_int": 1,
        "amr.refinement_indicators": "d",
        "amr.refine.d.field_name": "density",
        "amr.refine.d.value_greater": [0.1, 0.3],
        "gpp.stencil": pick("fd4", "fd6", "fd8"),
        "gpp.subcycle": [pick(1, 2), pick(1, 2, 4)],
        "gpp.parent_source": pick("conserved", "injected"),
        "poisson.solver": pick("direct", "mlmg"),
        "poisson.rtol": 1e-4,
        "init.a.center": chance.uniform(-9, 9, 3),
        "init.a.velocity": chance.uniform(-0.4, 0.4, 3),
    }
    sim = simulate(cells, 18, **packet(1.5, 20), **keys)
    row = steps(sim, 2).diagnostics()
    assert row["finest_level"] == 2
    assert row["mass"] == pytest.approx(20, rel=1e-4)
    grids = sim._state.hierarchy.grids
    for parent, child in pairwise(grids):
        assert not len(bx.uncovered(bx.grow(child.boxes // 2, 8), parent.boxes, parent.shape)[0])
        assert len(bx.overlaps(child.boxes, child.boxes, child.shape)) == len(child.boxes)
        assert bx.sizes(child.boxes).max() <= keys["amr.max_grid_size"]
