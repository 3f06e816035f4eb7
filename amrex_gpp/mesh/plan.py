"""Moving data by lists of box-to-box copies, which are made once per regrid and run many times."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from amrex_gpp.kernels.simd import LANES, evens, kernel, load_first, share, store_first
from amrex_gpp.kernels.tables import STRIDE_Y, STRIDE_Z, row_address
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh import runtime
from amrex_gpp.mesh.data import BoxData, LevelData
from amrex_gpp.mesh.layout import Layout
from amrex_gpp.parallel import threads
from amrex_gpp.parallel.ranks import world

# A copy's row: source box, target box, offset in the source, offset in the target, size, and its place
# in a message. Box −1 is the message.
_SOURCE, _TARGET, _FROM, _TO, _SIZE, _PLACE = 0, 1, 2, 5, 8, 11
# MPI counts values, and some libraries bytes, in 32 bits. A longer message goes as several.
LONGEST_MESSAGE = 1 << 27


@kernel
def _copy(
    part: int,
    parts: int,
    copies: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
    buffer: np.ndarray,
    components: int,
    stride: int,
    add: bool,
) -> None:
    message = np.int64(buffer.ctypes.data)
    for c in range(len(copies)):
        s, t = copies[c, _SOURCE], copies[c, _TARGET]
        nx, ny, nz = copies[c, _SIZE], copies[c, _SIZE + 1], copies[c, _SIZE + 2]
        for component in range(components):
            start = to = message + 8 * (components * copies[c, _PLACE] + component * nx * ny * nz)
            from_y, from_z, to_y, to_z, step = nx, nx * ny, nx, nx * ny, 1
            if s >= 0:
                j, k, step = stride * copies[c, _FROM + 1], stride * copies[c, _FROM + 2], stride
                start = row_address(source, s, component, j, k) + 8 * stride * copies[c, _FROM]
                from_y, from_z = stride * source[s, STRIDE_Y], stride * source[s, STRIDE_Z]
            if t >= 0:
                to = row_address(target, t, component, copies[c, _TO + 1], copies[c, _TO + 2])
                to, to_y, to_z = to + 8 * copies[c, _TO], target[t, STRIDE_Y], target[t, STRIDE_Z]
            for k in share(nz, part, parts):
                for j in range(ny):
                    read, write = j * from_y + k * from_z, j * to_y + k * to_z
                    for i in range(0, nx, LANES):
                        left = nx - i
                        value = load_first(start, read + step * i, step * left)
                        if step == 2:
                            value = evens(value, load_first(start, read + 2 * i + LANES, 2 * left - LANES))
                        if add and t >= 0:
                            value = value + load_first(to, write + i, left)
                        store_first(to, write + i, left, value)


class _Messages:
    """This rank's copies to or from other ranks, as one message per peer.

    `box` and `offset` name the columns of a copy that describe this rank's side.
    """

    def __init__(self, copies: np.ndarray, peers: np.ndarray, layout: Layout, box: int, offset: int) -> None:
        order = np.argsort(peers, kind="stable")
        self.copies = copies = copies[order]
        places = np.concatenate([[0], np.cumsum(copies[:, _SIZE:_PLACE].prod(axis=1))])
        copies[:, _PLACE] = places[:-1]
        ranks, firsts = np.unique(peers[order], return_index=True)
        self.peers: list[int] = ranks.tolist()
        self._spans = list(pairwise([*places[firsts].tolist(), int(places[-1])]))
        self.points = int(places[-1])
        whole_planes = (copies[:, _SIZE : _SIZE + 2] == bx.sizes(layout.boxes[copies[:, box]])[:, :2]).all()
        copies[:, box], copies[:, _SOURCE + _TARGET - box] = layout.local_index[copies[:, box]], -1
        one_piece = whole_planes and len(copies) == len(self.peers)
        self._planes = copies[:, [box, offset + 2, _SIZE + 2]].tolist() if one_piece else None

    def in_place(self, field: BoxData) -> list[np.ndarray] | None:
        """The messages as views of the field, if each is contiguous there, as on one side of a transpose."""
        if self._planes is None or field.ghost or field.components > 1:
            return None
        return [field.arrays[box][0, first : first + count].ravel() for box, first, count in self._planes]

    def packed(self, buffer: np.ndarray, components: int) -> list[np.ndarray]:
        return [buffer[components * start : components * end] for start, end in self._spans]

    def post(self, call: Callable[..., Any], messages: list[np.ndarray]) -> list[Any]:
        return [
            call(message[start : start + LONGEST_MESSAGE], peer)
            for message, peer in zip(messages, self.peers, strict=True)
            for start in range(0, len(message), LONGEST_MESSAGE)
        ]


_buffer = np.empty(0)


def _shared_buffer(size: int) -> np.ndarray:
    """Plans run one at a time, so all share one buffer."""
    global _buffer
    if len(_buffer) < size:
        _buffer = np.empty(size)
    return _buffer


class CopyPlan:
    """Copies from a layout's valid points, or their periodic images, to regions of another's boxes.

    `regions` default to the target's boxes; region r lies in the grown target box `box_of_region[r]`.
    With `stride` 2 the source is one level finer, and every second point is taken. `offered` narrows each
    of the source's boxes to the part that is copied. `rank` asks for another rank's plan, to count it.
    """

    def __init__(
        self,
        source: Layout,
        target: Layout,
        regions: np.ndarray | None = None,
        box_of_region: np.ndarray | None = None,
        *,
        stride: int = 1,
        between_ranks_only: bool = False,
        rank: int | None = None,
        offered: np.ndarray | None = None,
    ) -> None:
        rank = world().rank if rank is None else rank
        if regions is None or box_of_region is None:
            regions, box_of_region = target.boxes, np.arange(len(target.boxes))
        source_boxes = source.boxes // stride
        parts = source_boxes if offered is None else offered
        self.stride, filled = stride, (parts[:, 3:] > parts[:, :3]).all(axis=1)

        def copies_between(wanted: np.ndarray, given: np.ndarray) -> np.ndarray:
            wanted, given = np.flatnonzero(wanted), np.flatnonzero(given & filled)
            found = bx.overlaps(regions[wanted], parts[given], target.period)
            s, t, lo = given[found[:, 1]], box_of_region[wanted[found[:, 0]]], found[:, 2:5]
            offsets = [lo - found[:, 8:] - source_boxes[s, :3], lo - target.boxes[t, :3]]
            return np.column_stack([s, t, *offsets, found[:, 5:8] - lo, np.zeros_like(s)])

        to_me, from_me = target.owners[box_of_region] == rank, source.owners == rank
        self.local = copies_between(to_me & (not between_ranks_only), from_me)
        self.local[:, _SOURCE] = source.local_index[self.local[:, _SOURCE]]
        self.local[:, _TARGET] = target.local_index[self.local[:, _TARGET]]
        self.local_points = int(self.local[:, _SIZE:_PLACE].prod(axis=1).sum())
        self.sends = self.receives = None
        if not (to_me.all() and from_me.all()):
            out, back = copies_between(~to_me, from_me), copies_between(to_me, ~from_me)
            receivers, senders = target.owners[out[:, _TARGET]], source.owners[back[:, _SOURCE]]
            self.sends = _Messages(out, receivers, source, _SOURCE, _FROM)
            self.receives = _Messages(back, senders, target, _TARGET, _TO)
        self.message_points = sum(each.points for each in (self.sends, self.receives) if each)

    def run(self, source: BoxData, target: BoxData, add: bool = False) -> None:
        """Copy, or add, all components. Every rank that sends or receives must call this."""
        _Transfer(self, source, target, add, _shared_buffer(source.components * self.message_points)).finish()


class _Transfer:
    """A plan under way: its messages are posted, and its local copies are done."""

    def __init__(
        self, plan: CopyPlan, source: BoxData, target: BoxData, add: bool, buffer: np.ndarray
    ) -> None:
        self._arguments, self._stride, self._add = (source.table, target.table), plan.stride, add
        self._components = count = source.components
        self.requests: list[Any] = []
        self._to_unpack = None
        if (sends := plan.sends) and (receives := plan.receives):
            outgoing = sends.in_place(source) if plan.stride == 1 else None
            incoming = None if add else receives.in_place(target)
            inbox = buffer[0 if outgoing else count * sends.points :]
            self.requests += receives.post(world().comm.Irecv, incoming or receives.packed(inbox, count))
            if not outgoing:
                self._move(sends.copies, sends.points, buffer)
            self.requests += sends.post(world().comm.Isend, outgoing or sends.packed(buffer, count))
            self._to_unpack = None if incoming else (receives.copies, receives.points, inbox)
        self._move(plan.local, plan.local_points, buffer)

    def _move(self, copies: np.ndarray, points: int, message: np.ndarray) -> None:
        if points:
            # Copies that add may overlap, so they stay on one thread.
            work = 0 if self._add else points * self._components // 2
            threads.run(
                _copy, work, copies, *self._arguments, message, self._components, self._stride, self._add
            )

    def finish(self) -> None:
        for request in self.requests:
            request.Wait()
        if self._to_unpack:
            self._move(*self._to_unpack)


def run_overlapped(
    plans: Sequence[CopyPlan], prepare: Callable[[int], None], source: BoxData, target: BoxData
) -> None:
    """Run each plan after prepare(its number), so that its messages travel while the next is prepared."""
    sizes = np.cumsum([0, *(source.components * plan.message_points for plan in plans)])
    buffer, transfers = _shared_buffer(sizes[-1]), []
    for number, plan in enumerate(plans):
        prepare(number)
        transfers.append(_Transfer(plan, source, target, False, buffer[sizes[number] : sizes[number + 1]]))
        # Most MPI libraries answer a peer's offer of a long message only while they are being called.
        if requests := [request for each in transfers for request in each.requests]:
            requests[0].Testall(requests)
    for each in transfers:
        each.finish()


def ghost_plan(
    layout: Layout, ghost: int, rank: int | None = None, between_ranks_only: bool = True
) -> CopyPlan:
    """The face ghosts that lie in other ranks' boxes, or in any of the layout's."""
    box_of_slab = np.repeat(np.arange(len(layout.boxes)), 6)
    slabs = bx.face_slabs(layout.boxes, ghost)
    return CopyPlan(layout, layout, slabs, box_of_slab, between_ranks_only=between_ranks_only, rank=rank)


class GhostExchange:
    """Fills the face ghosts that lie in the level's own boxes: by AMReX where it can, and else by a plan."""

    def __init__(self, layout: Layout, ghost: int) -> None:
        self.layout, self.ghost = layout, ghost
        slabs = bx.face_slabs(layout.boxes, ghost)
        self.needed = len(layout.boxes) > 1 or len(bx.overlaps(slabs, layout.boxes, layout.period)) > 0

    @functools.cached_property
    def _between_ranks(self) -> Any:
        alone = world().size == 1 or runtime.amrex_spans_ranks()
        return None if alone else ghost_plan(self.layout, self.ghost)

    @functools.cached_property
    def _everywhere(self) -> CopyPlan:
        return ghost_plan(self.layout, self.ghost, between_ranks_only=False)

    def run(self, field: BoxData) -> None:
        if not self.needed:
            return
        if not isinstance(field, LevelData):
            self._everywhere.run(field, field)
            return
        field.multifab.fill_boundary(field.periodicity, True)
        if self._between_ranks:
            self._between_ranks.run(field, field)
