"""Checking a checkpoint and loading it, on any number of ranks."""

from __future__ import annotations

import zlib
from pathlib import Path

import numpy as np

from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.plan import CopyPlan
from amrex_gpp.output.checkpoint_header import (
    PARTICLE_VALUES,
    Block,
    Damaged,
    Header,
    ParticleBlock,
    StoredField,
    data_name,
)
from amrex_gpp.parallel.ranks import world
from amrex_gpp.state import RunState


class Checkpoint:
    """Both public methods are collective, and raise Damaged on every rank or on none."""

    def __init__(self, path: Path, header: Header) -> None:
        self.path, self.header = path, header

    def verify(self) -> None:
        """Test every byte against its checksum; the ranks share the work."""
        ranks, sizes = world(), self.header.file_sizes
        fields = [field for level in self.header.levels for field in level.fields.values()]
        blocks = [(field, block) for field in fields for block in field.blocks]
        with ranks.together():
            for file in range(ranks.rank, len(sizes), ranks.size):
                data = self.path / data_name(file)
                if not data.is_file():
                    raise Damaged(f"{data.name} is missing")
                if (size := data.stat().st_size) != sizes[file]:
                    fault = "truncated" if size < sizes[file] else "altered"
                    raise Damaged(f"{data.name} is {fault}: it has {size} bytes, not {sizes[file]}")
        with ranks.together():
            for field, block in blocks[ranks.rank :: ranks.size]:
                self._values(field, block)
            particles = [block for each in self.header.particles.values() for block in each]
            for each in particles[ranks.rank :: ranks.size]:
                self._bytes(each, each.size)

    def load(
        self, state: RunState, exactly: bool, time: float | None = None, last_psi: BoxData | None = None
    ) -> None:
        """Put a verified checkpoint of the run's domain into it, up to amr.max_level.

        `time` replaces the stored time, and `last_psi` the Ψ of the last level that is loaded.
        """
        levels = self.header.levels[: state.settings["amr.max_level"] + 1]
        self._check_mesh(state, max(1, len(levels)))
        try:
            state.restore_parts(self.header.state | ({} if time is None else {"time": time}))
        except (KeyError, OverflowError, TypeError, ValueError) as error:
            raise Damaged(f"its state is malformed ({error!s:.80})") from None

        self._load_particles(state)

        def read(level: int, fields: dict[str, BoxData]) -> None:
            for name, field in fields.items():
                if last_psi and name == "psi" and level == len(levels) - 1:
                    CopyPlan(last_psi.layout, field.layout).run(last_psi, field)
                elif stored := levels[level].fields.get(name):
                    with world().together():
                        self._fill(field, stored)

        state.restore_levels([bx.as_boxes(level.boxes) for level in levels[1:]], read, exactly)

    def _load_particles(self, state: RunState) -> None:
        """On the ranks that wrote them, each takes its own back as they were."""
        particles, ranks = state.system.particles, world()
        is_same = len(self.header.file_sizes) == ranks.size
        for name, blocks in self.header.particles.items():
            if not (particles and name in state.settings["particles.species"]):
                continue
            mine = (
                [each for each in blocks if each.file == ranks.rank]
                if is_same
                else blocks[ranks.rank :: ranks.size]
            )
            with ranks.together():
                parts = [np.empty(0), *(np.frombuffer(self._bytes(each, each.size), "<f8") for each in mine)]
                rows = np.hstack([part.reshape(PARTICLE_VALUES, -1) for part in parts])
                ids, count = rows[0].view(np.int64).copy(), sum(each.particles for each in blocks)
                if not (count and np.isfinite(rows[1:]).all() and ((ids >= 0) & (ids < count)).all()):
                    raise Damaged(f"its particles {name} are malformed")
            particles.add(name, ids, rows[1:])
        if particles and particles.species and not is_same:
            particles.share_out()

    def _values(self, field: StoredField, block: Block) -> np.ndarray:
        data = self._bytes(block, field.bytes_of(block))
        return np.frombuffer(data, dtype="<f8").reshape(field.components, *block.shape)

    def _bytes(self, block: Block | ParticleBlock, size: int) -> bytes:
        sizes = self.header.file_sizes
        if block.file >= len(sizes) or not 0 < size <= sizes[block.file] - block.offset:
            raise Damaged("its Header places a block outside the data")
        with (self.path / data_name(block.file)).open("rb") as stream:
            stream.seek(block.offset)
            data = stream.read(size)
        if len(data) != size or zlib.crc32(data) != block.crc32:
            raise Damaged(
                f"{data_name(block.file)} is altered: the block at byte {block.offset} fails its checksum"
            )
        return data

    def _fill(self, field: BoxData, stored: StoredField) -> None:
        if stored.components != field.components:
            raise Damaged(f"a field has {stored.components} components, not {field.components}")
        local, boxes = field.layout.local_boxes, bx.as_boxes([block.box for block in stored.blocks])
        loaded, values = -1, np.empty(0)
        for row in bx.overlaps(boxes, local, field.layout.period):
            block, box, common, shift = row[0], row[1], row[2:8], row[8:]
            if block != loaded:
                loaded, values = block, self._values(stored, stored.blocks[block])
            window = values[bx.window(common, boxes[block, :3])]
            field.arrays[box][bx.window(common, local[box, :3] + shift)] = window

    def _check_mesh(self, state: RunState, count: int) -> None:
        """The kernels trust their boxes, so a header that was edited and sealed again must not reach them."""
        parent = bx.whole(state.domain.shape(0))
        for number in range(count):
            if number >= len(self.header.levels) or "psi" not in self.header.levels[number].fields:
                raise Damaged(f"it has no Ψ on level {number}")
            level, shape = self.header.levels[number], state.domain.shape(number)
            boxes = bx.as_boxes(level.boxes)
            blocks = bx.as_boxes([block.box for block in level.fields["psi"].blocks])
            sound = _are_disjoint_within(boxes, shape) and _are_disjoint_within(blocks, shape)
            sound = sound and _covers(blocks, boxes, shape) and _covers(boxes, blocks, shape)
            if number:
                beneath = bx.grow(bx.coarsen(boxes), 1)
                sound = sound and not (boxes % 2).any() and _covers(parent, beneath, shape // 2)
            else:
                sound = sound and _covers(boxes, parent, shape)
            if not sound:
                raise Damaged(f"the boxes of its level {number} do not form a mesh")
            parent = boxes


def _are_disjoint_within(boxes: np.ndarray, shape: np.ndarray) -> bool:
    inside = len(boxes) > 0 and boxes.min() >= 0 and bool((boxes[:, 3:] <= shape).all())
    return inside and len(bx.overlaps(boxes, boxes, shape)) == len(boxes)


def _covers(disjoint: np.ndarray, regions: np.ndarray, period: np.ndarray) -> bool:
    common = bx.overlaps(regions, disjoint, period)[:, 2:8]
    return bx.volumes(common).sum() == bx.volumes(regions).sum()
