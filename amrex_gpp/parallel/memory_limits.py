"""The limits on this process's memory: the machine's, the ulimits, and those of its control groups."""

from __future__ import annotations

import resource
import socket
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

PROCESS = Path("/proc/self")
_LIMIT_FILES = {"cgroup2": "memory.max", "cgroup": "memory.limit_in_bytes"}


@dataclass(frozen=True)
class Limit:
    """`measure` is what counts against it: "rss", "vms" or "data". Ranks with equal limits share "rss"."""

    name: str
    size: float
    measure: str
    cure: str
    host: str = ""


def usage() -> dict[str, float]:
    """What this process has now, by each measure."""
    import psutil

    info = psutil.Process().memory_info()
    return {measure: float(getattr(info, measure, 0)) for measure in ("rss", "vms", "data")}


def limits() -> list[Limit]:
    import psutil

    host = socket.gethostname()
    found = [Limit("this machine", psutil.virtual_memory().total, "rss", "use more machines", host)]
    for flag, kind, measure in (("v", resource.RLIMIT_AS, "vms"), ("d", resource.RLIMIT_DATA, "data")):
        if (size := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            found.append(Limit(f"ulimit -{flag}", size, measure, "raise that limit, or use more ranks"))
    for path in _cgroup_files():
        # A group with no limit has no file, or the word "max" in it.
        with suppress(OSError, ValueError):
            cure = "give the job or the container more memory"
            found.append(Limit(f"the cgroup {path.parent}", int(path.read_text()), "rss", cure, host))
    return found


def _cgroup_files() -> Iterator[Path]:
    """The limit files of this process's group and of all above it, in both versions of cgroups."""
    groups = {}
    for line in _lines("cgroup"):
        _, controllers, group = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    for line in _lines("mountinfo"):
        fields = line.split(" ")
        (root, mount), kind = fields[3:5], fields[fields.index("-") + 1]
        if kind in groups and (kind == "cgroup2" or "memory" in fields[-1].split(",")):
            # A container may mount its own group, and not the whole tree.
            own = groups[kind].relative_to(root) if groups[kind].is_relative_to(root) else PurePosixPath()
            yield from (Path(mount, each, _LIMIT_FILES[kind]) for each in (own, *own.parents))


def _lines(name: str) -> list[str]:
    try:
        return (PROCESS / name).read_text(errors="surrogateescape").splitlines()
    except OSError:
        return []


def in_bytes(size: float) -> str:
    """As in `1.53 GiB`."""
    for unit in ("B", "KiB", "MiB", "GiB", "TiB", "PiB"):
        if size < 999.5 or unit == "PiB":
            break
        size /= 1024
    return f"{size:.3g} {unit}"
