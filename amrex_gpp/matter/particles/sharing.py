"""Giving each rank an equal number of particles that lie together."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from amrex_gpp.matter.particles.sorting import reorder
from amrex_gpp.matter.particles.species import Species
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.mesh.layout import process_grid
from amrex_gpp.mesh.plan import LONGEST_MESSAGE
from amrex_gpp.parallel.ranks import world

# The cuts between ranks are quantiles of a sample with about this many particles for each rank.
_SAMPLE = 2000


def wraps_of(domain: Domain) -> np.ndarray:
    """Positions are kept within a periodic box along the axes that are not cut between ranks.

    Along the others that would scatter a rank's particles to both ends, so it waits for `share_out`.
    """
    along_z, along_y = process_grid(world().size, domain.n_cell)
    wrapped = np.array([True, along_y == 1, along_z == 1]) & domain.periodic
    return np.where(wrapped, [domain.lo, domain.hi], [[-np.inf], [np.inf]])


def share_out(species: Collection[Species], domain: Domain) -> None:
    """Collective. Cut along z and then along y, into equal numbers."""
    if not world().comm:
        return
    for each in species if domain.periodic else ():
        each.position[1:] = domain.wrapped(each.position.T).T[1:]
    z_cuts, y_cuts = _cuts(species, domain)
    for each in species:
        slab = np.searchsorted(z_cuts, each.position[2], "right")
        column = sum(each.position[1] >= cuts[slab] for cuts in y_cuts.T)
        _send(each, slab * (y_cuts.shape[1] + 1) + column)


def _cuts(species: Collection[Species], domain: Domain) -> tuple[np.ndarray, np.ndarray]:
    """Between the slabs, and [slab, cut] within them."""
    ranks = world()
    along_z, along_y = process_grid(ranks.size, domain.n_cell)
    stride = 1 + sum(each.count for each in species) // (_SAMPLE * ranks.size)
    y, z = np.hstack(ranks.gather(np.hstack([each.position[1:, ::stride] for each in species])))
    z_cuts = np.quantile(z, np.arange(1, along_z) / along_z)
    slabs = np.searchsorted(z_cuts, z, "right")
    within = [y[slabs == slab] if (slabs == slab).any() else y for slab in range(along_z)]
    return z_cuts, np.array([np.quantile(each, np.arange(1, along_y) / along_y) for each in within])


def _send(species: Species, owners: np.ndarray) -> None:
    comm = world().comm
    starts, ids, values = reorder(species, owners, world().size), species.ids, species.values
    arriving = np.cumsum([0, *comm.alltoall(np.diff(starts).tolist())])
    new_ids, new_values = np.empty(arriving[-1], dtype=np.int64), np.empty((len(values), arriving[-1]))
    requests = []
    for post, edges, rows in (
        (comm.Irecv, arriving, [new_ids, *new_values]),
        (comm.Isend, starts, [ids, *values]),
    ):
        for peer in np.flatnonzero(np.diff(edges)).tolist():
            for start in range(edges[peer], edges[peer + 1], LONGEST_MESSAGE):
                end = min(start + LONGEST_MESSAGE, edges[peer + 1])
                requests += [post(row[start:end], peer) for row in rows]
    for request in requests:
        request.Wait()
    species.take(new_ids, new_values)
