"""Refusing what the memory cannot hold, before it is allocated. Every check is collective."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from amrex_gpp.inputs import InputError, Settings
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.needs import Needs
from amrex_gpp.parallel import memory_limits, threads
from amrex_gpp.parallel.memory_limits import Limit, in_bytes
from amrex_gpp.parallel.ranks import world
from amrex_gpp.refinement.footprint import Footprint, Footprints, total
from amrex_gpp.stepping.system import System

_MIB = 2**20
# Measured: what AMReX, the compiler and the kernels add after the first check, and what each thread maps.
_STILL_TO_LOAD = {"rss": 170 * _MIB, "data": 170 * _MIB, "vms": 240 * _MIB}
_PER_THREAD = {"rss": 0, "data": 60 * _MIB, "vms": 200 * _MIB}
# Output and initial states work on small pieces.
_PIECES = 32 * _MIB
# AmrCore's tag of a block, and the block's place in the lists of tags.
_CLUSTERING_BYTES = 32
# A particle's seven values and its id.
_HELD_BY_PARTICLE = 64


def particle_bytes(needs: Needs) -> int:
    """The most that a particle takes in a run: while it is sorted or written, or with RK4's four slopes."""
    return 400 if needs.stencil else 200


class NoRoom(InputError):
    """The refined levels would not fit in the memory."""


@dataclass(frozen=True)
class Room:
    """What is `needed` of a limit and what is `free` of it, summed over the ranks that share it."""

    limit: Limit
    needed: float
    free: float

    @property
    def is_short(self) -> bool:
        return self.needed > self.free

    def __str__(self) -> str:
        each = " a rank" if world().size > 1 and self.limit.measure != "rss" else ""
        return (
            f"{self.limit.name} leaves {in_bytes(max(self.free, 0))} of its {in_bytes(self.limit.size)}{each}"
        )

    def shortage(self) -> str:
        return f"needs about {in_bytes(self.needed)} of memory, and {self} beside Python and its libraries"


_first_usage = functools.cache(memory_limits.usage)


def tightest(needed: float, held: float = 0.0) -> Room:
    """The limit nearest to being passed if this rank has `needed` bytes in place of `held` ones."""
    now, mine = memory_limits.usage(), []
    for limit in memory_limits.limits():
        measure = limit.measure
        rest = max(now[measure] - held, 0)
        # A small mesh starts few of the threads.
        for_threads = min((threads.thread_count() - 1) * _PER_THREAD[measure], needed / 2)
        growth = _STILL_TO_LOAD[measure] + for_threads
        to_come = float(np.clip(_first_usage()[measure] + growth - rest, 0, growth))
        mine.append((limit, -1 if measure == "rss" else world().rank, needed, rest + to_come + _PIECES))
    sums: dict[tuple[Limit, int], np.ndarray] = defaultdict(lambda: np.zeros(2))
    for each in world().gather(mine):
        for limit, owner, *amounts in each:
            sums[limit, owner] += amounts
    rooms = [Room(limit, asked, limit.size - used) for (limit, _), (asked, used) in sums.items()]
    return max(rooms, key=lambda room: (room.needed / max(room.free, 1), -room.free))


def check_root(settings: Settings, needs: Needs) -> None:
    """Raise InputError, with the estimate, for a root that cannot fit."""
    room = tightest(total([Footprints(settings, needs).root]))
    if room.is_short:
        cure = f"Use a coarser root with a higher amr.max_level, or {room.limit.cure}."
        raise settings.error("amr.n_cell", f"the root level {room.shortage()}", cure)


def check_sample(system: System, name: str, level: int, lo: Any, hi: Any) -> None:
    """Raise InputError for a sample that cannot fit. Arguments that mean nothing are left to `sample`."""
    domain = system.hierarchy.domain
    try:
        extent = np.subtract(domain.hi if hi is None else hi, domain.lo if lo is None else lo)
        shape = np.ceil(extent.clip(0) / domain.spacing(0) * 2.0**level)
    except (OverflowError, TypeError, ValueError):
        return
    # The patches, with their parents' and their messages, and the result.
    components = 1 if name == "potential" else system.waves.psi[0].components
    values = components * (1 + (level > 0) / 6 + 2 * (world().size > 1)) + (2 if name == "psi" else 1)
    needed = 8 * values * shape.prod()
    if _PIECES < needed < np.inf and (room := tightest(needed)).is_short:
        problem = (
            f"{' x '.join(f'{n:.0f}' for n in shape)} vertices on level {level}, which {room.shortage()}"
        )
        raise InputError(f"sample: it has {problem}. Use a lower level, or narrow lo and hi.")


class MemoryBudget:
    """Holds each new mesh of a hierarchy to the limits."""

    def __init__(self, system: System) -> None:
        self._settings, self._hierarchy, self._waves = system.settings, system.hierarchy, system.waves
        self._particles = system.particles
        self._footprints = Footprints(system.settings, system.hierarchy.needs)
        self._counted: tuple[Sequence[np.ndarray], list[Footprint]] = [], [self._footprints.root]

    def _count(self, boxes: Sequence[np.ndarray]) -> list[Footprint]:
        """The mesh that was counted last is usually the next one asked about."""
        last = self._counted[0]
        if len(last) != len(boxes) or not all(map(np.array_equal, last, boxes)):
            self._counted = boxes, [self._footprints.root, *self._footprints.refined(boxes)]
        return self._counted[1]

    def _held(self) -> float:
        levels = enumerate(self._count(self._hierarchy.refined_boxes))
        on_levels = sum(each.built + each.stepping * self._waves.has_registers(n) for n, each in levels)
        return on_levels + _HELD_BY_PARTICLE * self._particle_count()

    def _particle_count(self) -> int:
        return sum(len(each.ids) for each in self._particles.species.values()) if self._particles else 0

    def _total(self, levels: Sequence[Footprint]) -> float:
        return total(levels) + particle_bytes(self._hierarchy.needs) * self._particle_count()

    def room(self) -> Room:
        """For a run on the present mesh."""
        return tightest(self.peak(), self._held())

    def peak(self) -> float:
        """This rank's bytes in a run on the present mesh."""
        return self._total(self._count(self._hierarchy.refined_boxes))

    def check(self, boxes: Sequence[np.ndarray], origin: str = "that the criteria ask for") -> None:
        """Raise InputError unless a run on these refined levels fits, and so does the move to them."""
        if all(kept := self._hierarchy.keeps(boxes)):
            return
        held, levels = self._held(), self._count(boxes)
        new = [each for each, same in zip(levels[1:], kept, strict=True) if not same]
        moving = held + sum(each.built for each in new) + max(each.scratch + each.messages for each in new)
        room = tightest(max(self._total(levels), moving), held)
        if room.is_short:
            points = sum(bx.sizes(each).prod(axis=1, dtype=float).sum() for each in boxes)
            mesh = f"the mesh {origin}, with {points:.3g} points on levels up to {len(boxes)},"
            self._refuse(f"{mesh} {room.shortage()}", room)

    def check_tags(self, blocks: Sequence[np.ndarray], sides: Sequence[int]) -> None:
        """Raise InputError for more tagged blocks, of these `sides`, than even the clustering could hold."""
        counts = world().sum([bx.sizes(each).prod(axis=1, dtype=float).sum() for each in blocks])
        cells = np.array([self._hierarchy.domain.shape(n).prod(dtype=float) for n in range(len(blocks))])
        cells = np.minimum(counts * np.power(sides, 3.0), cells)
        scratch = _CLUSTERING_BYTES * cells.sum() / min(sides) ** 3
        if scratch > _PIECES and tightest(scratch).is_short:
            values = 8 * cells.sum() * (3 * self._waves.psi[0].components + 1)
            room = tightest(8 * values / world().size, self._held())
            mesh = f"the mesh, with {8 * cells.sum():.3g} points on levels up to {len(blocks)},"
            self._refuse(f"{mesh} {room.shortage()}", room)

    def _refuse(self, problem: str, room: Room) -> None:
        cure = f"Use fewer levels or criteria that refine less, or {room.limit.cure}."
        raise NoRoom(self._settings.describe("amr.max_level", problem, cure))
