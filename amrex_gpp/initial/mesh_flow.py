"""Whether the filled mesh carries each field's flow. The checks are collective, and answer by field."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from amrex_gpp.initial.limits import FAST_TURN, NOTABLE_SHARE
from amrex_gpp.initial.objects import InitialObject
from amrex_gpp.initial.windows import windows
from amrex_gpp.kernels.simd import kernel
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.layout import Layout
from amrex_gpp.mesh.plan import CopyPlan
from amrex_gpp.parallel.ranks import world
from amrex_gpp.state import RunState

# A level is copied with its neighbours in up to this many parts, to bound the memory.
_PARTS, _PART_POINTS = 16, 1 << 18
_REFINE_THERE = "Raise amr.n_cell, or add a refinement indicator that covers the flow"


def complaint(state: RunState, objects: Sequence[InitialObject], problem: str, cure: str) -> str:
    key = f"{objects[0].prefix}.type" if len(objects) == 1 else "init.objects"
    return state.settings.describe(key, problem, cure)


def of_field(state: RunState, field: int) -> str:
    return f" of the field {state.equation.field_names[field]}" if state.equation.field_count > 1 else ""


def check_stored_flow(state: RunState, objects: Sequence[InitialObject]) -> dict[int, str]:
    """By field, for a root that holds only the states defined on it: no finer level can mend their flow."""
    cure = "Lower the speed, or give the state on a finer root with a larger amr.n_cell"
    return _fast_flows(state, objects, [_fast_mass(state, 0, None)], [cure])


def _child(state: RunState, level: int) -> Grid | None:
    return state.hierarchy.grids[level + 1] if level < state.hierarchy.finest else None


def _uncovered(box: np.ndarray, child: Grid | None) -> np.ndarray:
    """Whether each vertex of a box, indexed [z, y, x], has no finer level on it."""
    mask = np.ones(tuple(bx.sizes(box[None])[0, ::-1]), dtype=bool)
    if child:
        for common in bx.overlaps(bx.as_boxes([box]), bx.coarsen(child.boxes), child.shape // 2)[:, 2:8]:
            mask[tuple(slice(common[d] - box[d], common[d + 3] - box[d]) for d in (2, 1, 0))] = False
    return mask


@kernel
def _add_fast_mass(psi: np.ndarray, counted: np.ndarray, sums: np.ndarray) -> None:
    """Σρ, and for each axis Σρ where Re Ψ*(Ψ₊ + Ψ₋) < 0. `psi` has one more vertex all round.

    That product is 2ρ cos kh for standing and travelling waves alike, so nodes do not count as flow.
    """
    for field in range(len(sums)):
        re, im = psi[2 * field], psi[2 * field + 1]
        for k in range(1, psi.shape[1] - 1):
            for j in range(1, psi.shape[2] - 1):
                for i in range(1, psi.shape[3] - 1):
                    if not counted[k - 1, j - 1, i - 1]:
                        continue
                    a, b = re[k, j, i], im[k, j, i]
                    density = a * a + b * b
                    x = a * (re[k, j, i + 1] + re[k, j, i - 1]) + b * (im[k, j, i + 1] + im[k, j, i - 1])
                    y = a * (re[k, j + 1, i] + re[k, j - 1, i]) + b * (im[k, j + 1, i] + im[k, j - 1, i])
                    z = a * (re[k + 1, j, i] + re[k - 1, j, i]) + b * (im[k + 1, j, i] + im[k - 1, j, i])
                    sums[field, 0] += density
                    for axis, product in enumerate((x, y, z)):
                        if product < -1e-6 * density:
                            sums[field, axis + 1] += density


def _fast_mass(state: RunState, number: int, child: Grid | None) -> np.ndarray:
    """[field, 4]: the mass outside `child`, and the parts that turn by over π/2 a cell along x, y and z."""
    grid, psi = state.hierarchy.grids[number], state.waves.psi[number]
    layout, sums = grid.layout, np.zeros((state.equation.field_count, 4))
    parts = min(_PARTS, 1 + layout.points // _PART_POINTS)
    for part in range(parts):
        slabs = layout.boxes.copy()
        slabs[:, [2, 5]] = slabs[:, [2]] + bx.sizes(slabs)[:, [2]] * np.array([part, part + 1]) // parts
        if not state.domain.periodic:
            slabs = np.clip(slabs, 1, np.tile(grid.shape, 2) - 1)
        kept = (bx.sizes(slabs) > 0).all(axis=1)
        if not kept.any():
            continue
        copy = BoxData(Layout(bx.grow(slabs[kept], 1), layout.owners[kept], layout.period), psi.components)
        CopyPlan(layout, copy.layout).run(psi, copy)
        for array, box in zip(copy.grown, bx.grow(copy.layout.local_boxes, -1), strict=True):
            _add_fast_mass(array, _uncovered(box, child), sums)
    return world().sum(sums) * grid.cell_volume


def _fast_flows(
    state: RunState, objects: Sequence[InitialObject], by_level: Sequence[np.ndarray], cures: Sequence[str]
) -> dict[int, str]:
    """A warning for each field with a flow too fast for its cells, with the cure for its worst level."""
    warnings = {}
    for field, sums in enumerate(np.stack(by_level, axis=1)):
        on_field = [each for each in objects if each.field == field]
        axis = int(sums[:, 1:].sum(axis=0).argmax())
        mass, fast = sums[:, 0].sum(), sums[:, axis + 1]
        if fast.sum() > NOTABLE_SHARE * mass and not any(each.known_to_be_fast for each in on_field):
            level = int(fast.argmax())
            problem = (
                f"the grid does not carry the initial flow{of_field(state, field)}: "
                f"{100 * fast.sum() / mass:.3g} % of its mass has fewer than four points a wavelength "
                f"along {'xyz'[axis]} on level {level}"
            )
            warnings[field] = complaint(state, on_field, problem, cures[level])
    return warnings


def check_flow(state: RunState, objects: Sequence[InitialObject]) -> dict[int, str]:
    sums = [_fast_mass(state, n, _child(state, n)) for n in range(state.hierarchy.finest + 1)]
    finer = "Lower the speed, or raise amr.n_cell or amr.max_level"
    cures = [_REFINE_THERE] * state.settings["amr.max_level"] + [finer]
    return _fast_flows(state, objects, sums, cures)


def check_hidden_flow(state: RunState, objects: Sequence[InitialObject]) -> dict[int, str]:
    """A flow that needs a refined level may alias to a smooth one below it, so that nothing is tagged."""
    grids = state.hierarchy.grids
    unreported = (each for each in objects if not each.known_to_be_fast)
    fast = [each for each in unreported if (each.flow * grids[0].spacing).max() > FAST_TURN]
    if not fast:
        return {}
    masses = np.zeros((len(fast), len(grids)))
    with world().together():
        for grid in grids:
            for index, _, box in windows(grid, fast):
                counted = _uncovered(box, _child(state, grid.level))
                values = fast[index].values(*grid.coordinates(box)).T[counted]
                masses[index, grid.level] += np.vdot(values, values).real * grid.cell_volume
    warnings = {}
    for each, by_level in zip(fast, world().sum(masses), strict=True):
        turns = np.array([(each.flow * grid.spacing).max() for grid in grids])
        lost = by_level * (turns > FAST_TURN)
        if lost.sum() > NOTABLE_SHARE * by_level.sum():
            level = int(lost.argmax())
            problem = (
                f"the grid does not carry this object's flow: {100 * lost.sum() / by_level.sum():.3g} % "
                f"of its mass is left on level {level}, where its phase turns by {turns[level]:.3g} rad "
                "a cell"
            )
            warnings[each.field] = state.settings.describe(each.flow_key, problem, _REFINE_THERE)
    return warnings
