"""A quantity on a block of one level's vertices, as a NumPy array."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from amrex_gpp.inputs import InputError
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.layout import Layout
from amrex_gpp.output.plot_tiles import potential_on, psi_on
from amrex_gpp.parallel.ranks import world
from amrex_gpp.state import RunState

_QUANTITIES = ("psi", "density", "potential")


def sample(
    state: RunState,
    name: str,
    level: int,
    lo: Sequence[float] | None,
    hi: Sequence[float] | None,
    field: str | None,
) -> np.ndarray:
    """The vertices with lo ≤ x < hi, indexed [x, y, z], on every rank."""
    names, ranks = state.equation.field_names, world().size
    if name not in _QUANTITIES:
        raise InputError(f"sample: no quantity {name!r}. Use one of {', '.join(_QUANTITIES)}.")
    if not (isinstance(level, int | np.integer) and 0 <= level <= 24):
        raise InputError(f"sample: level is {level!r}. Use a whole number from 0 up.")
    if (field is not None and field not in names) or (field is None and name == "psi" and len(names) > 1):
        raise InputError(f"sample: field is {field!r}. Pass field= one of {', '.join(names)}.")
    boxes = np.repeat(_box(state, level, lo, hi), ranks, axis=0)
    layout = Layout(boxes, np.arange(ranks), state.domain.shape(level))
    values = (potential_on if name == "potential" else psi_on)(state, level, layout)[0].transpose(0, 3, 2, 1)
    if name == "potential":
        return values[0] / state.equation.speed_unit**2
    if field is not None:
        values = values[2 * names.index(field) :][:2]
    return values[0] + 1j * values[1] if name == "psi" else np.einsum("cxyz,cxyz->xyz", values, values)


def _box(state: RunState, level: int, lo: Sequence[float] | None, hi: Sequence[float] | None) -> np.ndarray:
    domain = state.domain
    corners = [domain.lo if lo is None else lo, domain.hi if hi is None else hi]
    if any(np.shape(corner) != (3,) or not np.isfinite(corner).all() for corner in corners):
        raise InputError(f"sample: lo is {lo} and hi is {hi}. Give three finite numbers for each.")
    # The margin counts a vertex that is on a bound, up to rounding, as exactly on it.
    box = bx.as_boxes(np.ceil((np.array(corners) - domain.lo) / domain.spacing(level) - 1e-9))
    if (bx.sizes(box) <= 0).any():
        raise InputError(f"sample: level {level} has no vertex from {lo} up to {hi}. Widen the range.")
    if not domain.periodic and ((box[0, :3] < 0).any() or (box[0, 3:] > domain.shape(level)).any()):
        raise InputError(
            f"sample: {lo} to {hi} leaves the isolated box. Stay within {domain.lo} to {domain.hi}."
        )
    return box
