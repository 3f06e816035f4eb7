"""Count what one rank sends in a step of a refined 512³ run, on 8, 64 and 512 ranks.

This process plays the rank that holds the box's centre, which is among the busiest. It takes a real step with
the solver's own copy plans, but each plan's messages are counted and not sent. It needs no MPI, and 3 GB.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import problems

from amrex_gpp.inputs import load_settings
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh import plan
from amrex_gpp.mesh.grid import root_layout
from amrex_gpp.parallel.ranks import world
from amrex_gpp.state import RunState
from amrex_gpp.stepping.method import Method

CELLS, LEVEL_SIDE = 512, 256
# Each of the two levels is a cube about the centre.
LEVELS = [bx.as_boxes([[n - LEVEL_SIDE // 2] * 3 + [n + LEVEL_SIDE // 2] * 3]) for n in (CELLS, 2 * CELLS)]
# The finest cells have a side of 1, and the splitting's step is as long as on *swarm*.
METHODS = {
    "split4": {"gpp.fixed_dt": 6},
    "rk4": {"gpp.fixed_dt": 0.2, "gpp.stencil": "fd4", "gpp.subcycle": 2, "poisson.solver": "direct"},
}


def per_step(ranks: int, keys: problems.Keys) -> tuple[dict[str, np.ndarray], int]:
    """Messages and bytes for each task, and the points that this rank advances."""
    shape, counts, waiting = np.full(3, CELLS), defaultdict(lambda: np.zeros(2)), np.zeros(2)
    root = root_layout(shape, CELLS, ranks)
    centre = bx.overlaps(bx.grow(bx.as_boxes([CELLS // 2] * 6), 0, 1), root.boxes, shape)[0, 1]
    world().rank, world().size = int(root.owners[centre]), ranks

    class Counted:
        requests = ()

        def __init__(self, copies: plan.CopyPlan, source: plan.BoxData, *rest: object) -> None:
            if copies.sends:
                waiting[:] += len(copies.sends.peers), 8 * source.components * copies.sends.points

        def finish(self) -> None:
            pass

    def lap(task: str) -> None:
        counts[task] += waiting
        waiting[:] = 0

    plan._Transfer = Counted
    mesh = {"amr.max_level": len(LEVELS), "amr.regrid_int": 0, "amr.max_grid_size": CELLS}
    settings = load_settings(None, problems.smooth(CELLS, 4.0 * CELLS) | mesh | keys | {"stop_time": 100})
    state = RunState(settings, Method.from_settings(settings, None))
    state.stopwatch.lap = lap
    state.system.remesh(LEVELS)
    state.synchronize()
    counts.clear()
    state.advance()
    substeps = [state.next_step.steps_of_level(grid.level) for grid in state.hierarchy.grids]
    return counts, int(np.dot(substeps, [grid.layout.local_points for grid in state.hierarchy.grids]))


if __name__ == "__main__":
    print("| method | ranks | task | messages | MB |\n|---|---|---|---|---|")
    for name, keys in METHODS.items():
        for ranks in (8, 64, 512):
            counts, points = per_step(ranks, keys)
            total = {f"all, for {points / 1e6:.3g} million points": sum(counts.values())}
            for task, (messages, size) in (counts | total).items():
                if messages:
                    print(f"| {name} | {ranks} | {task} | {messages:,.0f} | {size / 1e6:,.1f} |", flush=True)
