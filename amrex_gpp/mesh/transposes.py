"""The two ways from one cut of a block to the next: through shared memory, and by messages."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from amrex_gpp.kernels.simd import LANES
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.layout import Layout
from amrex_gpp.mesh.plan import CopyPlan, run_overlapped
from amrex_gpp.mesh.teams import Axes, Cut, part_of
from amrex_gpp.parallel.shared_memory import SharedMemory

# A pass is cut into parts, so that one part travels while the next is worked on. Shorter messages than
# this many values would cost more in latency than the overlap saves.
_MOST_PARTS, _SHORTEST_MESSAGE = 4, 1 << 14


class Piece(NamedTuple):
    """Values [component, z, y, x] with whole lines along `axes`. `box` counts from its block's corner.

    Work on a piece reads `source` and leaves its result in `target`, which may be the same array.
    """

    source: np.ndarray
    target: np.ndarray
    block: int
    box: tuple[int, ...]
    axes: Axes


Work = Callable[[Piece], None]
# The number of a cut, the axes to work along there, and the work.
Pass = tuple[int, Axes, Work]
# A box's index in its rank's field, its block, and its corners within that block.
Place = tuple[int, int, tuple[int, ...]]


def places(cut: Cut, blocks: np.ndarray, chosen: np.ndarray, boxes: np.ndarray | None = None) -> list[Place]:
    """The places of this rank's boxes in the `chosen` blocks, or of `boxes`, which hold one part of each."""
    local = cut.layout.local
    boxes, block = (cut.layout.boxes if boxes is None else boxes)[local], cut.blocks[local]
    within = (boxes - np.tile(blocks[block, :3], 2)).tolist()
    wanted = np.flatnonzero(chosen[block] & (bx.volumes(boxes) > 0)).tolist()
    return [(index, int(block[index]), tuple(within[index])) for index in wanted]


def shared_size(size: Sequence[int], components: int) -> int:
    """The odd number of cache lines in a plane keeps a line along z out of one set of the cache."""
    return components * size[2] * ((-(-size[0] * size[1] // LANES) | 1) * LANES)


class SharedRoute:
    """Each block lies whole in its machine's memory, so a transpose is only a barrier.

    The first pass writes there as it works, and the last reads from there.
    """

    def __init__(
        self,
        memory: SharedMemory,
        cuts: Sequence[Cut],
        blocks: np.ndarray,
        starts: np.ndarray,
        components: int,
    ) -> None:
        """`starts` holds each block's place in the memory, or −1 for one that takes another route."""
        self._memory = memory

        def view(block: int, box: tuple[int, ...]) -> np.ndarray:
            nx, ny, nz = size = bx.sizes(blocks)[block].tolist()
            values = memory.values[starts[block] :][: shared_size(size, components)]
            whole = values.reshape(components, nz, -1)[:, :, : nx * ny].reshape(components, nz, ny, nx)
            return whole[:, box[2] : box[5], box[1] : box[4], box[0] : box[3]]

        self._pieces = [[(*at, view(*at[1:])) for at in places(cut, blocks, starts >= 0)] for cut in cuts]

    def run(self, field: BoxData, passes: Sequence[Pass]) -> None:
        for number, (cut, axes, work) in enumerate(passes):
            self._memory.barrier()
            for index, block, box, shared in self._pieces[cut]:
                source = shared if number else field.arrays[index]
                work(Piece(source, field.arrays[index] if number and not cut else shared, block, box, axes))


class MessageRoute:
    """Each later cut has its own copy of the values. A part is sent as soon as its work is done."""

    def __init__(self, cuts: Sequence[Cut], blocks: np.ndarray, chosen: np.ndarray, components: int) -> None:
        self._cuts = [cuts[0], *(_only(cut, chosen[cut.blocks]) for cut in cuts[1:])]
        self._later = [BoxData(cut.layout, components) for cut in self._cuts[1:]]
        # A rank's peers are those whose boxes lie in line with its own along z.
        first, last = cuts[0].layout.boxes[chosen[cuts[0].blocks]], self._cuts[-1].layout.boxes
        message = (
            components * bx.volumes(last).max() * bx.sizes(first)[:, 2].max() // bx.sizes(last)[:, 2].max()
        )
        count = int(np.clip(message // _SHORTEST_MESSAGE, 1, _MOST_PARTS))
        self._parts = [
            [
                part_of(cut.layout.boxes, 1 if 2 in cut.axes else 2, part, count) * chosen[cut.blocks, None]
                for part in range(count)
            ]
            for cut in self._cuts
        ]
        self._places = [
            [places(cut, blocks, chosen, boxes) for boxes in parts]
            for cut, parts in zip(self._cuts, self._parts, strict=True)
        ]
        self._corners = [
            (c.layout.boxes - np.tile(blocks[c.blocks, :3], 2))[c.layout.local] for c in self._cuts
        ]
        self._plans: dict[tuple[int, int], list[CopyPlan]] = {}

    def _between(self, source: int, target: int) -> list[CopyPlan]:
        if (source, target) not in self._plans:
            layouts = self._cuts[source].layout, self._cuts[target].layout
            self._plans[source, target] = [CopyPlan(*layouts, offered=boxes) for boxes in self._parts[source]]
        return self._plans[source, target]

    def _work_on(self, data: BoxData, task: Pass, part: int) -> None:
        cut, axes, work = task
        for index, block, box in self._places[cut][part]:
            values = data.arrays[index][bx.window(box, self._corners[cut][index, :3])]
            work(Piece(values, values, block, box, axes))

    def run(self, field: BoxData, passes: Sequence[Pass]) -> None:
        fields = [field, *self._later]
        for task, (onward, _, _) in pairwise(passes):
            data = fields[task[0]]
            work = functools.partial(self._work_on, data, task)
            run_overlapped(self._between(task[0], onward), work, data, fields[onward])
        for part in range(len(self._parts[0])):
            self._work_on(fields[passes[-1][0]], passes[-1], part)


def _only(cut: Cut, kept: np.ndarray) -> Cut:
    layout = cut.layout
    return Cut(Layout(layout.boxes[kept], layout.owners[kept], layout.period), cut.blocks[kept], cut.axes)
