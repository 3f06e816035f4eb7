"""The limits on this process's memory: the machine's, the ulimits, and those of its control groups."""

from __future__ import annotations

import resource
import socket
from dataclasses import dataclass

from amrex_gpp.parallel import cgroups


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
    cure = "give the job or the container more memory"
    groups = cgroups.memory_limits().items()
    return found + [Limit(f"the cgroup {folder}", size, "rss", cure, host) for folder, size in groups]


def in_bytes(size: float) -> str:
    """As in `1.53 GiB`."""
    for unit in ("B", "KiB", "MiB", "GiB", "TiB", "PiB"):
        if size < 999.5 or unit == "PiB":
            break
        size /= 1024
    return f"{size:.3g} {unit}"
