"""The `spectrum` source of particles."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from amrex_gpp.initial.contract import Setup
from amrex_gpp.initial.growth import growth_rate
from amrex_gpp.initial.matter_shares import mean_density, stated_by_particles
from amrex_gpp.initial.particles.contract import Draw, own_ids
from amrex_gpp.initial.random_field import RandomField, linear_power
from amrex_gpp.inputs import PARTICLE_SOURCES
from amrex_gpp.mesh.grid import Grid


@PARTICLE_SOURCES.register("spectrum")
def lattice(
    setup: Setup, *, count: int | None, fraction: float | None, column: int | None, **own: Any
) -> Draw:
    """Zel'dovich's x = q + s and v = a (Ḋ/D) s, with s_k = i k δ_k/k². Ids run through q with x fastest."""
    expansion = setup.expansion
    assert expansion
    keys, domain = _with_fields_keys(setup, own), setup.domain
    shape = _shape(setup, count)
    own_ids(setup, int(shape.prod()))  # for its check of the memory: the ids here follow the lattice
    setup = replace(setup, center=domain.center if keys["center"] is None else np.array(keys["center"]))
    table = linear_power(setup, keys["path"], keys["format"], column, keys["redshift"], cold=True)
    field = RandomField(setup, keys["seed"] or 0, table, cutoff=False, growth="cold")
    field.report("type" if keys["path"] is None else "path")
    grid = Grid.root(replace(domain, n_cell=tuple(shape.tolist())), int(shape.max()) + 1)

    def shift(axis: int, *numbers: np.ndarray | int) -> np.ndarray:
        k = [2 * np.pi * n / side for n, side in zip(numbers, domain.extent, strict=True)]
        squared = sum(each**2 for each in k)
        return 1j * k[axis] / (squared + (squared == 0))

    across = field.on_grid(grid, lambda x, y, z, _: shift(0, x, y, z) + 1j * shift(1, x, y, z))
    along = field.on_grid(grid, lambda x, y, z, _: shift(2, x, y, z))
    places, moves = [np.empty((3, 0), dtype=np.int64)], [np.empty((3, 0))]
    for box, first, second in zip(grid.layout.local_boxes, across.arrays, along.arrays, strict=True):
        places.append(np.indices(first.shape[1:]).reshape(3, -1)[::-1] + box[:3, None])
        moves.append(np.concatenate([first, second[:1]]).reshape(3, -1))
    place, move = np.hstack(places), np.hstack(moves)
    position = np.array(domain.lo)[:, None] + grid.spacing[:, None] * place + move
    ids, mass = np.ravel_multi_index(tuple(place), tuple(shape), order="F"), _total_mass(setup, fraction)
    velocity = setup.scale_factor * growth_rate(expansion, setup.scale_factor) * move
    return Draw(ids, position, velocity, np.full(len(ids), mass / shape.prod()) if mass else None)


def _with_fields_keys(setup: Setup, own: dict[str, Any]) -> dict[str, Any]:
    """The keys that are not set are those of the first `spectrum` object. A path brings its own layout."""
    settings, keys = setup._settings, own | {"center": setup._settings[f"{setup._prefix}.center"]}
    first = next((each.prefix for each in settings.members("init") if each.kind == "spectrum"), None)
    for name in ("seed", "center", *(() if keys["path"] else ("path", "format", "redshift"))):
        if first and not settings.is_set(f"{setup._prefix}.{name}"):
            keys[name] = settings[f"{first}.{name}"]
    return keys


def _shape(setup: Setup, count: int | None) -> np.ndarray:
    """The lattice has the proportions of the root."""
    cells = setup.domain.shape(0)
    unit = cells // np.gcd.reduce(cells)
    side = ((count or cells.prod()) / unit.prod()) ** (1 / 3)
    if count and (round(side) < 2 or round(side) ** 3 * unit.prod() != count):
        near = sorted({max(2, int(side)), max(2, int(side) + 1)})
        cure = f"use {' or '.join(str(n**3 * unit.prod()) for n in near)}, or remove it"
        raise setup.error("count", "does not fill a lattice with the proportions of amr.n_cell", cure)
    shape = round(side) * unit
    setup.note(f"a lattice of {' x '.join(map(str, shape))}")
    if (2 * shape < cells).any():
        problem = "the particles are more than two cells apart, so they attract one another as single points"
        setup.warn("count", problem, "use one for each root cell, or for every eighth")
    return shape


def _total_mass(setup: Setup, fraction: float | None) -> float:
    """The species that state none divide what the waves leave. If those leave nothing, they are tracers."""
    settings, volume = setup._settings, float(setup.domain.extent.prod())
    if settings[f"{setup._prefix}.mass"]:
        return 0.0
    mean = mean_density(setup)
    if fraction:
        return fraction * mean * volume
    left = mean - stated_by_particles(setup, mean)
    for each in settings.members("init"):
        if each.kind in ("spectrum", "music", "uniform"):
            density = each.options.get("density")
            left -= (each.options.get("fraction") or 1.0) * mean if density is None else density
    sharing = [
        each
        for each in settings.members("particles")
        if each.kind == "spectrum" and not (each.options["fraction"] or settings[f"{each.prefix}.mass"])
    ]
    return left * volume / len(sharing) if left > 1e-9 * mean else 0.0
