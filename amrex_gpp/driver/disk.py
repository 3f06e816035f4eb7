"""Holding the output that a run will write to the room on its disks."""

from __future__ import annotations

import math
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from amrex_gpp.driver.forecast import Objection, Writing
from amrex_gpp.driver.reports import count
from amrex_gpp.driver.schedule import OUTPUTS
from amrex_gpp.inputs import InputError, Settings
from amrex_gpp.output.checkpoint_header import Damaged, read_header
from amrex_gpp.output.checkpoint_shelf import newest_first
from amrex_gpp.parallel.memory_limits import in_bytes
from amrex_gpp.parallel.ranks import world


def check_disks(settings: Settings, writings: Sequence[Writing], run: str) -> list[Objection]:
    """Collective. An objection is fatal only if the output surely cannot fit."""
    objections: list[Objection] = []
    with world().together():
        disks: dict[int, list[tuple[Path, Writing]]] = defaultdict(list)
        for each in writings if world().rank == 0 else ():
            path = Path(os.path.realpath(OUTPUTS[each.kind].path(settings, 0).parent))
            directory = next(filter(os.path.exists, (path, *path.parents)))
            disks[directory.stat().st_dev].append((directory, each))
        for sharing in disks.values():
            # A disk that will not say how full it is can still be written to.
            with suppress(OSError):
                objections += _check_disk(settings, sharing[0][0], [each for _, each in sharing], run)
    return world().broadcast(objections)


def _check_disk(
    settings: Settings, directory: Path, writings: list[Writing], run: str
) -> Iterator[Objection]:
    disk = os.statvfs(directory)
    reused = _own_checkpoints(settings, run) if any(each.most < math.inf for each in writings) else 0
    # A file's last block is half empty on average, but a file system may report its stripe as the block.
    waste = min(disk.f_frsize, 4096) / 2
    resources: list[tuple[int, int, Callable[[Writing], float], Callable[[float], str]]] = [
        (disk.f_blocks, disk.f_bavail * disk.f_frsize, lambda each: each.size + waste * each.files, in_bytes),
        (disk.f_files, disk.f_favail, lambda each: each.files, lambda number: count(number, "file")),
    ]
    for reported, free, cost, shown in resources:

        def taken(each: Writing, number: float, cost: Callable[[Writing], float] = cost) -> float:
            number = number if math.isfinite(number) else each.sure
            return cost(each) * min(number, max(1, each.most - reused))

        needed = sum(taken(each, each.number) for each in writings)
        if not reported or needed <= free:
            continue
        worst = max(writings, key=lambda each: taken(each, each.number))
        problem = (
            f"the run would write about {shown(needed)} ({worst}), "
            f"and the disk of {directory} has room for {shown(free)}"
        )
        fewer = "List fewer" if worst.key.endswith("redshifts") else "Raise it"
        keep = ", keep fewer with amr.check_keep" if worst.kind == "checkpoint" else ""
        cure = f"{fewer}{keep}, end the run sooner, or put {OUTPUTS[worst.kind].key} on another disk."
        fatal = sum(taken(each, each.sure) for each in writings) > free
        yield Objection(worst.key, problem, cure, fatal)
        if fatal:
            return


def _own_checkpoints(settings: Settings, run: str) -> int:
    """Those that amr.check_keep will delete, so that their room is used again."""
    own = 0
    with suppress(Damaged, InputError):
        for path in newest_first(settings["amr.check_file"]):
            with suppress(Damaged):
                own += read_header(path).run == run
    return own
