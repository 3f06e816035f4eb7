"""The control groups through which Slurm and containers limit a process."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

PROCESS = Path("/proc/self")


def _folders(controller: str) -> Iterator[tuple[Path, bool]]:
    """The folders of this process's group and of all above it, and whether each is of version 2."""
    groups = {}
    for line in _lines("cgroup"):
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    for line in _lines("mountinfo"):
        fields = line.split(" ")
        (root, mount), kind = fields[3:5], fields[fields.index("-") + 1]
        if kind in groups and (kind == "cgroup2" or controller in fields[-1].split(",")):
            # A container may mount its own group, and not the whole tree.
            own = groups[kind].relative_to(root) if groups[kind].is_relative_to(root) else PurePosixPath()
            yield from ((Path(mount, each), kind == "cgroup2") for each in (own, *own.parents))


def _lines(name: str) -> list[str]:
    try:
        return (PROCESS / name).read_text(errors="surrogateescape").splitlines()
    except OSError:
        return []


def memory_limits() -> dict[Path, int]:
    """In bytes. A group with no limit has no file, or the word "max" in it."""
    found = {}
    for folder, unified in _folders("memory"):
        with suppress(OSError, ValueError):
            found[folder] = int((folder / ("memory.max" if unified else "memory.limit_in_bytes")).read_text())
    return found


def cpu_quotas() -> dict[Path, float]:
    """The cores' worth of time that each group may use. With no limit a quota is "max" or −1."""
    found = {}
    for folder, unified in _folders("cpu"):
        names = ["cpu.max"] if unified else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        with suppress(OSError, ValueError):
            quota, period = (int(word) for name in names for word in (folder / name).read_text().split())
            if quota > 0:
                found[folder] = quota / period
    return found
