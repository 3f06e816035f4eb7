"""Run by test_heffte.py on any number of ranks: prints how far heFFTe's Ψ is from the built-in FFT's."""

import json

import numpy as np
from support import fixed_box, packet, simulate, steps

from amrex_gpp.mesh.heffte import HeffteTransform
from amrex_gpp.parallel.ranks import world

MOVING = packet(1.7, 20) | {"init.a.velocity": [0.3, 0.2, 0.1], "init.a.center": [1, 0.5, -1], "gpp.g": 0.5}
ISOLATED = {"geometry.is_periodic": [0, 0, 0]}
CASES = {
    "slabs": ((24, 32, 36), {}),
    "odd pencils": ((21, 19, 25), {}),
    "isolated": ((24, 21, 26), ISOLATED),
    "rk4": ((24, 32, 36), {"gpp.integrator": "rk4"}),
    "isolated rk4": (24, ISOLATED | {"gpp.integrator": "rk4"}),
    "a root in many boxes": (32, {"amr.max_grid_size": 16}),
    "refined": (32, fixed_box(-2.5, 2.5)),
    "a level that fills the box": (16, fixed_box(-10, 10)),
    "idle ranks": ((10, 12, 10), {"init.a.width": 2.5, "init.a.velocity": [0, 0, 0]}),
    "two fields": (24, {"gpp.fields": "x y", "init.a.field": "y"}),
}

if __name__ == "__main__":
    distances = {}
    for name, (n, keys) in CASES.items():
        runs = [steps(simulate(n, **MOVING | keys, fft__engine=each), 3) for each in ("builtin", "heffte")]
        state = runs[1]._state
        assert isinstance(state.gravity._root_solver.transform, HeffteTransform)
        assert isinstance(state.waves.transform(state.hierarchy.base), HeffteTransform)
        own, theirs = (sim.sample("psi", len(sim.levels) - 1, field=keys.get("init.a.field")) for sim in runs)
        distances[name] = np.abs(own - theirs).max() / np.abs(own).max()
    if world().rank == 0:
        print(json.dumps(distances))
