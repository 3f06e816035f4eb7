"""Separable transforms of boxes that are spread over the ranks, with transposes between the axes."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.layout import Layout, process_grid
from amrex_gpp.mesh.plan import CopyPlan

# transform(values [component, z, y, x], the index of their block, the axes that are whole here), in place.
Transform = Callable[[np.ndarray, int, tuple[int, ...]], None]

# A rank's share of a block is worth its messages only from this many points.
_FEWEST_POINTS = 512


def _rank_ranges(blocks: np.ndarray, ranks: int) -> list[range]:
    """Ranks for each block in proportion to its size; small blocks share a rank."""
    volumes = bx.volumes(blocks)
    edges = np.concatenate([[0], np.cumsum(volumes)]) * ranks / volumes.sum()
    ranges = []
    for volume, low, high in zip(volumes, edges[:-1], edges[1:], strict=True):
        count = min(round(high) - round(low), volume // _FEWEST_POINTS)
        ranges.append(
            range(round(low), round(low) + count) if count else range(mid := int((low + high) / 2), mid + 1)
        )
    return ranges


def pencil_layouts(
    blocks: np.ndarray, period: np.ndarray, ranks: int, unit: int = 1
) -> list[tuple[Layout, np.ndarray, tuple[int, ...]]]:
    """For each stage of a transform: its layout, the block of each box, and the axes done in it.

    Blocks are cut at multiples of `unit`.
    """
    teams = _rank_ranges(blocks, ranks)
    grids = [process_grid(len(team), size) for team, size in zip(teams, bx.sizes(blocks), strict=True)]
    # (the axis cut by the grid's first number, by its second, and the axes to transform)
    stages: list[tuple[int, int, tuple[int, ...]]] = [(2, 1, (0,)), (2, 0, (1,)), (1, 0, (2,))]
    if all(second == 1 for _, second in grids):
        stages = [(2, 1, (0, 1)), stages[2]] if max(map(len, teams)) > 1 else [(2, 1, (0, 1, 2))]
    layouts = []
    for first_axis, second_axis, axes in stages:
        pieces, owners, parents = [], [], []
        for index, (block, team, grid) in enumerate(zip(blocks, teams, grids, strict=True)):
            for position, rank in enumerate(team):
                piece = block.copy()
                for axis, part, parts in zip(
                    (first_axis, second_axis), divmod(position, grid[1]), grid, strict=True
                ):
                    units = (block[axis + 3] - block[axis]) // unit
                    piece[[axis, axis + 3]] = block[axis] + units * np.array([part, part + 1]) // parts * unit
                if (piece[3:] > piece[:3]).all():
                    pieces.append(piece)
                    owners.append(rank)
                    parents.append(index)
        layouts.append((Layout(bx.as_boxes(pieces), owners, period), np.array(parents), axes))
    return layouts


class Pencils:
    """Each block is whole along x in the first layout, along y in the same or the next, and then along z."""

    def __init__(
        self, blocks: np.ndarray, period: np.ndarray, ranks: int, components: int = 1, unit: int = 1
    ) -> None:
        self.layouts, self.blocks, self._axes = zip(*pencil_layouts(blocks, period, ranks, unit), strict=True)
        self._work = [BoxData(layout, components) for layout in self.layouts[1:]]
        pairs = list(zip(self.layouts[:-1], self.layouts[1:], strict=True))
        self._onward = [CopyPlan(a, b) for a, b in pairs]
        self._back = [CopyPlan(b, a) for a, b in pairs]

    def local_blocks(self, stage: int) -> list[int]:
        return self.blocks[stage][self.layouts[stage].local].tolist()

    def sweep(self, field: BoxData) -> Iterator[tuple[int, BoxData, tuple[int, ...]]]:
        """Move a field on the first layout through all the stages: (stage, its data, its axes)."""
        fields = [field, *self._work]
        for stage, axes in enumerate(self._axes):
            if stage:
                self._onward[stage - 1].run(fields[stage - 1], fields[stage])
            yield stage, fields[stage], axes

    def _apply(self, transform: Transform, stage: int, field: BoxData) -> None:
        for array, block in zip(field.arrays, self.local_blocks(stage), strict=True):
            transform(array, block, self._axes[stage])

    def forward(self, field: BoxData, transform: Transform) -> BoxData:
        """The transformed values, on the last layout. `field` is overwritten."""
        for stage, data, _ in self.sweep(field):
            self._apply(transform, stage, data)
        return data

    def backward(self, field: BoxData, transform: Transform) -> None:
        """Undo `forward` on what it returned, into `field`."""
        fields = [field, *self._work]
        for stage in reversed(range(len(fields))):
            self._apply(transform, stage, fields[stage])
            if stage:
                self._back[stage - 1].run(fields[stage], fields[stage - 1])
