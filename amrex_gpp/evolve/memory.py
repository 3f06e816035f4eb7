"""How much memory a mesh needs, known before it is allocated."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from amrex_gpp.evolve.scheme import Scheme
from amrex_gpp.inputs import Settings
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.mesh.layout import process_grid
from amrex_gpp.mesh.parallel import world

# V, the Poisson solver's work space and the parent's snapshots, for each point of a refined level.
_OTHER_REFINED_VALUES = 8


def _root_bytes(settings: Settings, domain: Domain, scheme: Scheme) -> float:
    """The memory of the root's fields and FFT work space, summed over the ranks."""
    ranks, components = world().size, 2 * len(settings["gpp.fields"])
    shape = np.array(domain.n_cell, dtype=float)
    along_z, along_y = process_grid(ranks, shape)
    pieces = np.maximum(np.ceil(shape / settings["amr.max_grid_size"][0]), [1, along_y, along_z])
    points, with_ghosts = shape.prod(), (shape + 2 * scheme.ghost * pieces).prod()
    # Each transpose has its target and its messages; a root in several boxes is copied first.
    work = (pieces.prod() > ranks) + (ranks > 1) * (3 + (along_y > 1))
    values = with_ghosts * components * (3 if scheme.stencil else 1) + points
    values += points * (work if domain.periodic else 8 * (work + 2))
    values += points * (components * work if not scheme.stencil else 0)
    values += points * (
        2 * (settings["amr.max_level"] > 0)
        + bool(settings.members("external") or settings.members("point_masses"))
    )
    return 8 * float(values)


@functools.cache
def _available_bytes() -> float:
    """The memory of the run's machines, or their containers' limits."""
    import psutil

    limits = [float(psutil.virtual_memory().total)]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        path = Path("/sys/fs/cgroup", name)
        if path.exists() and (text := path.read_text().strip()).isdigit():
            limits.append(float(text))
    return world().machines() * min(world().gather(min(limits)))


def mesh_bytes(
    settings: Settings, domain: Domain, scheme: Scheme, refined: Sequence[np.ndarray] = ()
) -> float:
    """The memory of all fields, over all ranks, with these boxes on the refined levels."""
    registers = 3 * 2 * len(settings["gpp.fields"])
    values = sum(
        registers * bx.volumes(bx.grow(boxes, scheme.ghost)).sum()
        + _OTHER_REFINED_VALUES * bx.volumes(boxes).sum()
        for boxes in refined
    )
    return _root_bytes(settings, domain, scheme) + 8 * float(values)


def check_memory(
    settings: Settings, domain: Domain, scheme: Scheme, refined: Sequence[np.ndarray] = ()
) -> None:
    """Raise InputError, with the estimate, for a mesh that cannot fit."""
    needed, available = mesh_bytes(settings, domain, scheme, refined), _available_bytes()
    if needed <= available:
        return
    amounts = f"needs about {needed / 2**30:.3g} GiB, and there are {available / 2**30:.3g} GiB"
    if refined:
        cure = "Use fewer levels, criteria that refine less, or more machines."
        raise settings.error("amr.max_level", f"the mesh that the criteria ask for {amounts}", cure)
    cure = "Use a coarser root with a higher amr.max_level, or more machines."
    raise settings.error("amr.n_cell", f"the root level {amounts}", cure)
