"""Work along the lines of blocks that are spread over the ranks, one axis after another."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.teams import cuts_for, cuts_of, teams_for
from amrex_gpp.mesh.transposes import MessageRoute, Pass, Piece, SharedRoute, Work, places, shared_size
from amrex_gpp.parallel.ranks import world
from amrex_gpp.parallel.shared_memory import shared_memory

# Scripts of the first release import it from here.
pencil_layouts = cuts_for


def _copy(piece: Piece) -> None:
    if piece.target is not piece.source:
        piece.target[...] = piece.source


def shared_places(
    blocks: np.ndarray, teams: Sequence[range], components: int
) -> tuple[np.ndarray, np.ndarray]:
    """Where each block starts in its machine's shared memory, and the values that each machine then needs.

    The start is −1 for a block that is on one rank, or on several machines.
    """
    starts, sizes = np.full(len(blocks), -1), np.zeros(world().size, dtype=np.int64)
    for block, (team, size) in enumerate(zip(teams, bx.sizes(blocks).tolist(), strict=True)):
        if len(team) > 1 and world().comm and len(machines := set(shared_memory().machines[team])) == 1:
            starts[block] = sizes[machine := machines.pop()]
            sizes[machine] += shared_size(size, components)
    return starts, sizes


class Pencils:
    """Fields lie on `layout`, whose box b is in block `blocks[b]`. Everything here is collective."""

    def __init__(self, blocks: np.ndarray, period: np.ndarray, components: int = 1, unit: int = 1) -> None:
        teams = teams_for(bx.volumes(blocks), world().size)
        self._cuts = cuts = cuts_of(blocks, teams, period, unit)
        self.layout, self.blocks = cuts[0].layout, cuts[0].blocks
        self.largest = max(int(bx.volumes(cut.layout.local_boxes).max(initial=0)) for cut in cuts)
        split = np.array([len(team) > 1 for team in teams])
        self._whole, self._shared, self._sent = places(cuts[0], blocks, ~split), None, None
        starts, sizes = shared_places(blocks, teams, components)
        if sizes.any() and shared_memory().reserve(sizes):
            self._shared = SharedRoute(shared_memory(), cuts, blocks, starts, components)
            split &= starts < 0
        if split.any():
            self._sent = MessageRoute(cuts, blocks, split, components)

    def _outward(self, work: Work) -> list[Pass]:
        return [(number, cut.axes, work) for number, cut in enumerate(self._cuts)]

    def _run(self, field: BoxData, whole: Work, sent: Sequence[Pass], shared: Sequence[Pass] = ()) -> None:
        if self._sent:
            self._sent.run(field, sent)
        if self._shared:
            self._shared.run(field, shared or sent)
        for index, block, box in self._whole:
            whole(Piece(field.arrays[index], field.arrays[index], block, box, (0, 1, 2)))

    def visit(self, field: BoxData, look: Work) -> None:
        """Show `look` every line along each axis. It only reads its pieces."""

        def work(piece: Piece) -> None:
            look(piece)
            _copy(piece)

        self._run(field, work, self._outward(work))

    def along_each_axis(self, field: BoxData, work: Work) -> None:
        """For work whose axes commute. The values come home from the last cut in one transpose."""
        passes: list[Pass] = [*self._outward(work), (0, (), _copy)]
        # Left until last, the work along y brings the values out of shared memory in place of a copy.
        slabs: list[Pass] = [(0, (0,), work), (1, (2,), work), (0, (1,), work)]
        self._run(field, work, passes, slabs if len(self._cuts) == 2 else passes)

    def there_and_back(self, field: BoxData, onward: Work, turn: Work, back: Work) -> None:
        """`onward` along the first axes, `turn` along z and any others left, and `back` along the first."""
        passes = [*self._outward(onward)[:-1], self._outward(turn)[-1], *self._outward(back)[-2::-1]]
        self._run(field, turn, passes)
