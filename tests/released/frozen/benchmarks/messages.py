"""Count what a rank sends in one step on a 512³ root, from the solver's own copy plans.

Nothing is allocated or run, so this needs no MPI. These rank counts cut the root evenly, so
rank 0 stands for all.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.grid import root_layout
from amrex_gpp.mesh.layout import process_grid
from amrex_gpp.mesh.pencils import pencil_layouts
from amrex_gpp.mesh.plan import CopyPlan, ghost_plan

SHAPE = np.full(3, 512)


def sent(plans: list[CopyPlan], calls: int, components: int) -> np.ndarray:
    """Messages and bytes."""
    sends = [plan.sends for plan in plans if plan.sends]
    return calls * np.array([sum(len(s.peers) for s in sends), 8 * components * sum(s.points for s in sends)])


def per_step(ranks: int) -> dict[str, np.ndarray]:
    layouts = [layout for layout, _, _ in pencil_layouts(bx.whole(SHAPE), SHAPE, ranks)]
    onward = [CopyPlan(a, b, rank=0) for a, b in pairwise(layouts)]
    both = onward + [CopyPlan(b, a, rank=0) for a, b in pairwise(layouts)]
    return {
        "`rk4` ghosts": sent([ghost_plan(root_layout(SHAPE, 512, ranks), 4, rank=0)], 4, 2),
        "`rk4` transposes": sent(both, 4, 1),
        "`split4` transposes": sent(both, 6, 1) + sent(both, 6, 2) + sent(onward, 1, 2),
    }


if __name__ == "__main__":
    print("| ranks | z × y cuts | " + " | ".join(per_step(8)) + " |\n|---|---|---|---|---|")
    for ranks in (8, 64, 512):
        cells = " | ".join(
            f"{messages} messages, {size / 1e6:,.1f} MB" for messages, size in per_step(ranks).values()
        )
        print(f"| {ranks} | {' × '.join(map(str, process_grid(ranks, SHAPE)))} | {cells} |")
