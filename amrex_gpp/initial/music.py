"""The `music` initial state: MUSIC's generic HDF5 output."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from amrex_gpp.initial.array_files import Planes, open_array, trimmed
from amrex_gpp.initial.contract import RichShape, Setup, Shape
from amrex_gpp.initial.limits import check_phase_gradient
from amrex_gpp.initial.matter_shares import share_of_matter
from amrex_gpp.initial.placing import Placing, Series, mass_keeping_factor
from amrex_gpp.initial.power import reduced_hubble
from amrex_gpp.initial.stored import Stored, joined, reading
from amrex_gpp.inputs import register_initial_state, units

if TYPE_CHECKING:
    from amrex_gpp.mesh.data import BoxData
    from amrex_gpp.mesh.grid import Grid

_SLAB_POINTS = 1 << 21


@register_initial_state("music")
def music(setup: Setup, *, path: str | Path, fraction: float | None = None) -> Shape:
    """Ψ = √(ρ̄ (1 + δ)) exp(iS) with ∇²S = m a ∇·v. A stored velocity times the box in Mpc/h is in km/s."""
    domain, mean = setup.domain, share_of_matter(setup, None, fraction)
    side = domain.extent[0] * reduced_hubble(setup, "path", "MUSIC's box") / 1000
    if not np.allclose(domain.extent, domain.extent[0]):
        raise setup.error(
            "path",
            "MUSIC's box is a cube, and this one is not",
            "give geometry.prob_extent three equal sides",
        )
    level, to_wavenumber = (
        _base_level(setup, path),
        side * units.KM_PER_S * setup.boson_mass * setup.scale_factor,
    )
    names = [f"level_{level:03d}_DM_{each}" for each in ("rho", "vx", "vy", "vz")]
    contrast, *speeds = (
        Stored(setup, path, functools.partial(_without_ghosts, path, name, level), name=name)
        for name in names
    )
    (average, lowest, _), *flows = (_statistics(each) for each in (contrast, *speeds))
    if lowest < -1 - 1e-6:
        raise contrast.refuse(
            f"falls to δ = {lowest:.3g}", "make the initial conditions at a higher redshift"
        )
    drift, _, fastest = to_wavenumber * np.transpose(flows)
    check_phase_gradient(setup, "path", fastest, root_only=True)
    placing = Placing(tuple(domain.extent), centering="cell")
    amplitude = Series(
        setup, joined(lambda delta: np.sqrt((1 + delta).clip(0)), [contrast]), placing, domain.spacing(0)
    )
    factor = math.sqrt(mean) * mass_keeping_factor(
        setup, amplitude, 1 + average, f"raise amr.n_cell to {2**level}"
    )
    velocities = [Series(setup, each.open, placing, domain.spacing(0)) for each in speeds]
    setup.note(f"MUSIC's level {level}, taken to fill this box of {side:.6g} Mpc/h at the initial redshift")

    def on_root(grid: Grid) -> BoxData:
        from amrex_gpp.gravity.root import SpectralSolver
        from amrex_gpp.mesh.data import BoxData

        psi, phase = BoxData(grid.layout, 2), BoxData(grid.layout)
        for box, planes, at in _slabs(setup, grid):
            phase.arrays[box][0, planes] = sum(each(*at, derivative=d).T for d, each in enumerate(velocities))
        SpectralSolver(grid, to_wavenumber, "auto").solve(phase)
        for box, planes, at in _slabs(setup, grid):
            # The mean velocity has no divergence.
            angle = phase.arrays[box][0, planes] + sum(
                k * d.T for k, d in zip(drift, np.ix_(*at), strict=True)
            )
            psi.arrays[box][:, planes] = factor * amplitude(*at).T * np.array([np.cos(angle), np.sin(angle)])
        return psi

    def elsewhere(*at: np.ndarray) -> np.ndarray:
        raise setup.error(
            "type", "MUSIC's phase exists only on a run's root", "make a Simulation, and sample that"
        )

    return RichShape(elsewhere, root_only=True, costly=True, whole_root=on_root)


def _slabs(setup: Setup, grid: Grid) -> Iterator[tuple[int, slice, list[np.ndarray]]]:
    """A local box's index, some of its planes, and their offsets from the object's centre."""
    for index, box in enumerate(grid.layout.local_boxes):
        x, y, z = (
            grid.domain.offset(d, each, setup.center[d]) for d, each in enumerate(grid.coordinates(box))
        )
        for start in range(0, len(z), count := max(1, _SLAB_POINTS // (len(x) * len(y)))):
            setup._progress("resampling MUSIC's arrays")
            yield index, slice(start, start + count), [x, y, z[start : start + count]]


def _base_level(setup: Setup, path: str | Path) -> int:
    """The finest level that fills the box, with its 2^level cells a side."""
    import h5py

    with reading(setup, path, "HDF5 file"), h5py.File(path, "r", locking=False) as file:
        found = (re.fullmatch(r"level_(\d+)_DM_rho", name) for name in file)
        shapes = {int(each[1]): file[each[0]].shape for each in found if each}
    whole = [
        level
        for level, shape in shapes.items()
        if len(set(shape)) == 1 and shape[0] - 2**level in range(0, 17, 2)
    ]
    if not whole:
        raise setup.error(
            "path", f"{path} has no level_NNN_DM_rho that fills the box", "run MUSIC with format = generic"
        )
    if max(shapes) > max(whole):
        problem = f"the zoom levels above {max(whole)} in {path} are left out"
        setup.warn("path", problem, "run MUSIC with levelmin = levelmax")
    return max(whole)


@contextmanager
def _without_ghosts(path: str | Path, name: str, level: int) -> Iterator[Planes]:
    with open_array(path, name) as array:
        yield trimmed(array, (array.shape[0] - 2**level) // 2)


def _statistics(stored: Stored) -> tuple[float, float, float]:
    """The mean, the least value and the largest magnitude."""
    stored.check(real=True)
    with stored.open() as array:
        planes = (array.plane(index).astype(float) for index in range(array.shape[0]))
        means, lows, highs = np.transpose([(each.mean(), each.min(), np.abs(each).max()) for each in planes])
    return means.mean(), lows.min(), highs.max()
