"""Giving each rank an equal number of particles that lie together, in an order that suits the cache."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from amrex_gpp.kernels.simd import kernel, share
from amrex_gpp.matter.particles.species import Species
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.mesh.layout import process_grid
from amrex_gpp.mesh.plan import LONGEST_MESSAGE
from amrex_gpp.parallel import threads
from amrex_gpp.parallel.ranks import world

# The cuts between ranks are quantiles of a sample with about this many particles for each rank.
_SAMPLE = 2000
# Particles are sorted into strips of this many rows of one plane. Within a strip their order is kept, since
# neighbours that follow one another would wait for each other's stores.
_STRIP = 8


def wraps_of(domain: Domain) -> np.ndarray:
    """Positions are kept within a periodic box along the axes that are not cut between ranks.

    Along the others that would scatter a rank's particles to both ends, so it waits for `share_out`.
    """
    along_z, along_y = process_grid(world().size, domain.n_cell)
    wrapped = np.array([True, along_y == 1, along_z == 1]) & domain.periodic
    return np.where(wrapped, [domain.lo, domain.hi], [[-np.inf], [np.inf]])


def share_out(species: Collection[Species], domain: Domain, level: int) -> None:
    """Collective. Cut along z and then y into equal numbers, and sort by the cells of a level."""
    if world().comm:
        for each in species if domain.periodic else ():
            each.position[:] = domain.wrapped(each.position.T).T
        z_cuts, y_cuts = _cuts(species, domain)
        for each in species:
            slab = np.searchsorted(z_cuts, each.position[2], "right")
            column = sum(each.position[1] >= cuts[slab] for cuts in y_cuts.T)
            _send(each, slab * (y_cuts.shape[1] + 1) + column)
    shape, inverse = domain.shape(level), 1 / domain.spacing(level)
    for each in species:
        strips = _strips(each.values, np.array(domain.lo), inverse, shape)
        each.take(*_sorted(each, strips, int(shape[2] * (shape[1] // _STRIP + 1)))[:2])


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
    ids, values, starts = _sorted(species, owners, world().size)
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


def _sorted(species: Species, keys: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ids and the values in the order of `count` keys, and where each key starts."""
    starts = np.concatenate([[0], np.cumsum(np.bincount(keys, minlength=count))])
    order = _order(keys, starts.copy())
    ids, values = np.empty_like(species.ids), np.empty_like(species.values)
    threads.run(_permute, 2 * len(ids), order, species.ids, species.values, ids, values)
    return ids, values, starts


@kernel
def _strips(values: np.ndarray, lo: np.ndarray, inverse: np.ndarray, shape: np.ndarray) -> np.ndarray:
    keys = np.empty(values.shape[1], dtype=np.int64)
    for n in range(len(keys)):
        j = int(min(max((values[1, n] - lo[1]) * inverse[1], 0.0), shape[1] - 1.0))
        k = int(min(max((values[2, n] - lo[2]) * inverse[2], 0.0), shape[2] - 1.0))
        keys[n] = k * (shape[1] // _STRIP + 1) + j // _STRIP
    return keys


@kernel
def _order(keys: np.ndarray, next_place: np.ndarray) -> np.ndarray:
    order = np.empty_like(keys)
    for n in range(len(keys)):
        order[next_place[keys[n]]] = n
        next_place[keys[n]] += 1
    return order


@kernel
def _permute(
    part: int,
    parts: int,
    order: np.ndarray,
    ids: np.ndarray,
    values: np.ndarray,
    new_ids: np.ndarray,
    new_values: np.ndarray,
) -> None:
    for n in share(len(order), part, parts):
        new_ids[n] = ids[order[n]]
    for row in range(len(values)):
        for n in share(len(order), part, parts):
            new_values[row, n] = values[row, order[n]]
