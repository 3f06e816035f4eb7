"""Child to parent without aliasing, for a level whose clusters fill their bounding boxes."""

from __future__ import annotations

import functools

from amrex_gpp.mesh import banded, filters
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.layout import Layout
from amrex_gpp.mesh.plan import CopyPlan
from amrex_gpp.mesh.transform import LevelTransform


@functools.lru_cache(maxsize=256)
def _along_axis(start: int, end: int, length: int | None, order: int) -> tuple[int, int, banded.Sparse]:
    first, matrix = filters.low_pass(start, end, length, order)
    return first, first + len(matrix), banded.sparse(matrix)


class LowPass:
    """The parent's points beneath a cluster become (R_x ⊗ R_y ⊗ R_z) of it, with R from `filters.low_pass`.

    Each of the child's pencils finds its own share of that sum, so it needs no ghosts.
    """

    def __init__(self, child: LevelTransform, parent: Layout, components: int, order: int) -> None:
        pencils, reached, matrices = child.layout, [], []
        for box, block in zip(pencils.boxes, child.blocks[child.pencils.blocks], strict=True):
            start, end, size = box[:3] - block[:3], box[3:] - block[:3], block[3:] - block[:3]
            lengths = [
                None if n == period else int(n) for n, period in zip(size, pencils.period, strict=True)
            ]
            first, last, along = zip(
                *map(_along_axis, start.tolist(), end.tolist(), lengths, [order] * 3), strict=True
            )
            reached.append([*(block[:3] // 2 + first), *(block[:3] // 2 + last)])
            matrices.append(along)
        self._matrices = [matrices[index] for index in pencils.local]
        self._shares = BoxData(Layout(bx.as_boxes(reached), pencils.owners, parent.period), components)
        self._scatter = CopyPlan(self._shares.layout, parent)
        beneath = bx.overlaps(parent.local_boxes, child.blocks // 2, parent.period)
        self._beneath = [
            (box, bx.window(common, parent.local_boxes[box, :3]))
            for box, _, *common in beneath[:, :8].tolist()
        ]

    def run(self, child: BoxData, parent: BoxData) -> None:
        """Collective. `child` is on the transform's pencils."""
        banded.apply(self._matrices, child, self._shares)
        for box, window in self._beneath:
            parent.arrays[box][window] = 0.0
        self._scatter.run(self._shares, parent, add=True)
