"""Run by test_ranks.py on any number of ranks: rank 0 saves each case's results."""

import sys

import numpy as np
from support import packet, simulate, steps

from amrex_gpp.parallel.ranks import world

MOVING = {
    "amr.max_level": 2,
    "amr.regrid_int": 1,
    "amr.n_error_buf": 1,
    "amr.refinement_indicators": "w",
    "amr.refine.w.criterion": "potential",
    "amr.refine.w.threshold": 0.9,
    "gpp.g": 0.5,
    "gpp.subcycle": [2, 1],
    "gpp.stencil": "fd4",
    "init.a.center": [9.3, -0.6, -9.5],
    "init.a.velocity": [1.5, 1.0, -1.0],
}
ONE_SMALL_BOX = {
    "amr.max_level": 1,
    "amr.n_error_buf": 0,
    "amr.refinement_indicators": "b",
    "amr.refine.b.in_box_lo": [0, 0, 0],
    "amr.refine.b.in_box_hi": [5, 5, 5],
}
TWO_CORES = {
    "geometry.prob_lo": [-32, -24, -24],
    "geometry.prob_hi": [32, 24, 24],
    "amr.max_level": 2,
    "gpp.tolerance": 2e-3,
    "init.objects": "a b",
    "init.a.center": [-16, 1, 22],
    "init.a.velocity": [0.5, 0, 0.8],
    "init.b.type": "soliton",
    "init.b.center": [15, 0, 0],
}
CASES = {
    "direct": (24, MOVING | {"poisson.solver": "direct"}),
    "mlmg": (24, MOVING | {"poisson.solver": "mlmg", "poisson.rtol": 1e-8}),
    "lazy": (24, MOVING | {"poisson.solver": "direct", "poisson.direct_rtol": 1e-3}),
    "more ranks than boxes": (16, ONE_SMALL_BOX | packet(2, 20) | {"gpp.integrator": "rk4"}),
    "split4 with more ranks than boxes": (16, ONE_SMALL_BOX | packet(2, 20)),
    "split4 on wrapping levels": (24, MOVING | {"gpp.subcycle": None, "gpp.stencil": None}),
    "split4 by the tolerance": ((32, 24, 24), TWO_CORES),
    "split4 on pencils": (
        (20, 15, 18),
        packet(2, 20) | {"init.a.velocity": [0.3, 0.2, 0.1], "init.a.center": [1, 2, -1]},
    ),
}

if __name__ == "__main__":
    results = {}
    for name, (n, keys) in CASES.items():
        sim = simulate(n, **keys)
        first_mesh = sim._state.hierarchy.grids[-1].boxes
        row = steps(sim, 3).diagnostics()
        results[f"{name} psi"] = sim.sample("psi", row["finest_level"])
        results[f"{name} row"] = list(row.values())
        results[f"{name} regridded"] = not np.array_equal(first_mesh, sim._state.hierarchy.grids[-1].boxes)
    if world().rank == 0:
        np.savez(sys.argv[1], ranks=world().size, **results)
