"""From tagged vertices to properly nested boxes, through AMReX's AmrCore."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh import runtime
from amrex_gpp.mesh.domain import Domain

if TYPE_CHECKING:
    from amrex_gpp.inputs import Settings


@dataclass(frozen=True)
class MeshRules:
    """AMReX's mesh keys. `nesting` is the least number of parent cells around a child."""

    max_level: int
    blocking_factor: tuple[int, ...]
    max_grid_size: tuple[int, ...]
    n_error_buf: tuple[int, ...]
    grid_eff: float
    n_proper: int
    nesting: int

    @classmethod
    def from_settings(cls, settings: Settings, nesting: int) -> MeshRules:
        names = ("max_level", "blocking_factor", "max_grid_size", "n_error_buf", "grid_eff", "n_proper")
        return cls(**{name: settings[f"amr.{name}"] for name in names}, nesting=nesting)

    def block(self, level: int) -> int:
        """The cells of this level, per side, that are refined together."""
        return self.blocking_factor[level + 1] // 2

    def nesting_blocks(self, level: int) -> int:
        return max(self.n_proper, math.ceil(self.nesting / self.block(level)))


def tagged_blocks(tags: np.ndarray, box: np.ndarray, buffer: int, block: int) -> np.ndarray:
    """The blocks within `buffer` cells of the eight cells around each tagged vertex, as boxes in blocks.

    `tags` is indexed [z, y, x] over the box.
    """
    if not tags.any():
        return bx.as_boxes([])
    first = (box[:3] - 1 - buffer) // block
    for axis in (2, 1, 0):
        starts = block * np.arange(first[axis], (box[axis + 3] - 1 + buffer) // block + 1) - box[axis]
        planes = [tags[max(0, start - buffer) : start + block + buffer + 1].any(axis=0) for start in starts]
        tags = np.stack(planes, axis=-1)
    z, y, x = np.nonzero(np.diff(tags, axis=2, prepend=False, append=False))
    return np.column_stack([x[::2], y[::2], z[::2], x[1::2], y[::2] + 1, z[::2] + 1]) + np.tile(first, 2)


@functools.cache
def _core_type() -> Any:
    amr = runtime.amrex()

    class Core(amr.AmrCore):  # type: ignore[name-defined]
        """Takes ready tags, and keeps the boxes that AMReX makes of them."""

        def __init__(self, tags: list[np.ndarray]) -> None:
            super().__init__()
            self.tags = tags
            self.grids: dict[int, np.ndarray] = {}

        def error_est(self, level: int, tags: Any, time: float, ngrow: int) -> None:
            if len(self.tags[level]):
                tags.set_val(runtime.box_array(self.tags[level]), amr.TagBox.SET)

        def make_new_level_from_scratch(self, level: int, time: float, grids: Any, mapping: Any) -> None:
            self.grids[level] = runtime.boxes_of(grids)

    return Core


def cluster(
    domain: Domain, rules: MeshRules, blocks: list[np.ndarray], allowed: np.ndarray
) -> list[np.ndarray]:
    """The boxes of each refined level, from all the ranks' tagged blocks on each level.

    `allowed` is the box of root cells that may be refined. A new AmrCore serves each call, so the mesh
    depends on the tags alone and a restart needs none of its state. It counts in units of the smallest
    block, not in cells, which makes its tag arrays that much smaller.
    """
    levels = range(len(blocks))
    unit = min(rules.block(level) for level in levels)
    tags = [blocks[level] * rules.block(level) for level in levels]
    # AmrCore has one n_proper, counted in each level's own blocks.
    n_proper = max(rules.nesting_blocks(level) for level in levels)
    for level in reversed(levels):
        block, period = rules.block(level), domain.shape(level)
        inside = bx.grow(allowed << level, -n_proper * block * (level > 0 and not domain.periodic))
        inside = np.concatenate([-(-inside[:, :3] // block), inside[:, 3:] // block], axis=1) * block
        tags[level] = bx.as_boxes(bx.overlaps(inside, tags[level], period)[:, 2:8])
        if level > 0:
            # Make room for the child, so that one pass from the root up gives the final mesh.
            room = bx.coarsen(bx.grow(tags[level], n_proper * block), 2 * rules.block(level - 1))
            room = np.unique(room, axis=0) * rules.block(level - 1)
            tags[level - 1] = np.concatenate([tags[level - 1], room])

    factors = [factor // unit for factor in rules.blocking_factor[: len(blocks) + 1]]
    keys = {
        "geometry.prob_lo": [0.0] * 3,
        "geometry.prob_hi": [1.0] * 3,
        "geometry.is_periodic": [1] * 3,
        "amr.n_cell": (domain.shape(0) // unit).tolist(),
        "amr.max_level": [len(blocks)],
        "amr.ref_ratio": [2] * len(blocks),
        "amr.blocking_factor": [factors[1] // 2, *factors[1:]],
        "amr.max_grid_size": [1 << 24] * len(factors),
        "amr.n_error_buf": [0] * len(blocks),
        "amr.n_proper": [n_proper],
        "amr.grid_eff": [float(rules.grid_eff)],
        "amr.refine_grid_layout": [0],
        "amr.check_input": [0],
    }
    table = runtime.amrex().ParmParse("")
    try:
        for key, values in keys.items():
            table.addarr(key, values)
        core = _core_type()([level_tags // unit for level_tags in tags])
    finally:
        for key in keys:
            table.remove(key)
    core.init_from_scratch(0.0)
    return [
        np.concatenate([_chopped(box * unit, rules, level) for box in core.grids[level]])
        for level in range(1, core.finest_level + 1)
    ]


def filled_hulls(domain: Domain, rules: MeshRules, level: int, boxes: np.ndarray) -> np.ndarray:
    """A level's boxes with each cluster grown to its bounding box. Levels that were nested stay so."""
    period = domain.shape(level)
    return np.concatenate(
        [_chopped(box, rules, level) for box in bx.wrapped(bx.hulls(boxes, period), period)]
    )


def _chopped(box: np.ndarray, rules: MeshRules, level: int) -> np.ndarray:
    # Cutting after clustering keeps the refined region independent of max_grid_size.
    return bx.chop(box, rules.max_grid_size[level], rules.blocking_factor[level])
