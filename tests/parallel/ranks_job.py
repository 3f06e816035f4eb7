"""Run by test_ranks.py on any number of ranks: rank 0 saves each case's results."""

import os
import sys

import numpy as np
from support import fixed_box, packet, simulate, steps

from amrex_gpp.mesh import plan, transposes
from amrex_gpp.parallel.ranks import world
from amrex_gpp.parallel.shared_memory import shared_memory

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
ONE_SMALL_BOX = fixed_box(0, 5)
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
# On two ranks, two of its clusters stay whole and the third is cut.
THREE_CLUSTERS = {"amr.max_level": 1, "amr.n_error_buf": 0, "amr.refinement_indicators": "a b c"}
for name, corner in zip("abc", ([-10, -10, -10], [-2.5, -2.5, -2.5], [-10, 2.5, 2.5]), strict=True):
    THREE_CLUSTERS |= {f"amr.refine.{name}.in_box_lo": corner}
    THREE_CLUSTERS |= {f"amr.refine.{name}.in_box_hi": [each + 2.4 for each in corner]}
TWO_FIELDS = {"gpp.fields": "x y", "init.objects": "a b", "init.a.field": "x", "init.b.field": "y"}
TWO_FIELDS |= {"init.b.type": "gaussian", "init.b.width": 2, "init.b.mass": 5, "init.b.center": [1, 0, -1]}
CASES = {
    "direct": (24, MOVING | {"poisson.solver": "direct"}),
    "mlmg": (24, MOVING | {"poisson.solver": "mlmg", "poisson.rtol": 1e-8}),
    "lazy": (24, MOVING | {"poisson.solver": "direct", "poisson.direct_rtol": 1e-3}),
    "more ranks than boxes": (16, ONE_SMALL_BOX | packet(2, 20) | {"gpp.integrator": "rk4"}),
    "split4 with more ranks than boxes": (16, ONE_SMALL_BOX | packet(2, 20)),
    "split4 on wrapping levels": (24, MOVING | {"gpp.subcycle": None, "gpp.stencil": None}),
    "split4 by the tolerance": ((32, 24, 24), TWO_CORES),
    "split4 on three clusters": (32, THREE_CLUSTERS | packet(2, 20)),
    "rk4 on three clusters": (32, THREE_CLUSTERS | packet(2, 20) | {"poisson.solver": "direct"}),
    "two isolated fields": ((24, 20, 18), TWO_FIELDS | packet(1.7, 20) | {"geometry.is_periodic": [0, 0, 0]}),
    "rk4 on pencils": ((20, 15, 18), packet(2, 20) | {"gpp.integrator": "rk4"}),
    "split4 on pencils": (
        (20, 15, 18),
        packet(2, 20) | {"init.a.velocity": [0.3, 0.2, 0.1], "init.a.center": [1, 2, -1]},
    ),
}

if __name__ == "__main__":
    if os.environ.get("SHORT_MESSAGES"):
        # These small meshes then send their transposes in parts, and split their messages, as huge ones do.
        plan.LONGEST_MESSAGE, transposes._SHORTEST_MESSAGE = 1000, 100
    results = {}
    for name, (n, keys) in CASES.items():
        sim = simulate(n, **keys)
        first_mesh = sim._state.hierarchy.grids[-1].boxes
        row = steps(sim, 3).diagnostics()
        results[f"{name} psi"] = sim.sample("psi", row["finest_level"], field=keys.get("init.b.field"))
        results[f"{name} row"] = list(row.values())
        results[f"{name} regridded"] = not np.array_equal(first_mesh, sim._state.hierarchy.grids[-1].boxes)
    if world().size > 1:
        results |= {"machines": len(set(shared_memory().machines)), "shared": len(shared_memory().values)}
    if world().rank == 0:
        np.savez(sys.argv[1], ranks=world().size, **results)
