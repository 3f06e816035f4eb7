"""Whether the filled root is periodic. The check is collective."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from amrex_gpp.initial.mesh_flow import complaint, of_field
from amrex_gpp.initial.objects import InitialObject
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.layout import Layout
from amrex_gpp.mesh.plan import CopyPlan
from amrex_gpp.parallel.ranks import world
from amrex_gpp.state import RunState

# A jump at the seam stands this far above the same measure beside it.
_SEAM_CONTRAST = 5.0
_LEAST_JUMP = 0.03


def check_seams(state: RunState, objects: Sequence[InitialObject]) -> list[str]:
    """Where a state that fills a periodic box meets itself, half a box from its centre."""
    seams: dict[tuple[int, int, int], list[InitialObject]] = {}
    for each in objects:
        if state.domain.periodic and each.fills_box:
            for axis, index in enumerate(each.seam()):
                seams.setdefault((each.field, axis, index), []).append(each)
    if not seams:
        return []
    means, warnings = state.survey.sums.mass / state.domain.extent.prod(), {}
    for (field, axis, index), meeting in seams.items():
        if field not in warnings and (jump := _jump(state, field, axis, index, means[field])):
            problem = (
                f"the initial state{of_field(state, field)} is not periodic along {'xyz'[axis]}: it "
                f"jumps by {jump:.2g} of its amplitude half a box from its centre, which makes short waves"
            )
            cure = "Make its density periodic and its phase periodic up to whole turns, or isolate the box"
            warnings[field] = complaint(state, meeting, problem, cure)
    return list(warnings.values())


def _jump(state: RunState, field: int, axis: int, index: int, mean_density: float) -> float:
    """The rms of |ΔΨ/Ψ| into the root's plane `index`, beyond the trend; 0 if it is of no account.

    q = Ψ*(Ψ₊ − Ψ) is constant in a plane wave, so a jump is q's excess over the mean of its two neighbours.
    """
    root = state.waves.psi[0]
    slab = bx.whole(root.layout.period)
    slab[0, [axis, axis + 3]] = index - 4, index + 4
    copy = BoxData(Layout(slab, [0], root.layout.period), root.components)
    CopyPlan(root.layout, copy.layout).run(root, copy)
    jump = 0.0
    for array in copy.arrays if mean_density else ():
        psi = np.moveaxis(array[2 * field] + 1j * array[2 * field + 1], 2 - axis, 0) / np.sqrt(mean_density)
        q = psi[:-1].conj() * np.diff(psi, axis=0)
        below, across, above = (np.linalg.norm(q[n] - 0.5 * (q[n - 1] + q[n + 1])) for n in (1, 3, 5))
        density = (np.abs(psi[3:5]) ** 2).max(axis=0)
        if across > _SEAM_CONTRAST * max(below, above) and density.any():
            size = float(across / np.linalg.norm(density))
            jump = size if size * np.sqrt(density.mean()) > _LEAST_JUMP else 0.0
    return world().broadcast(jump)
