"""What a refinement criterion sees."""

from __future__ import annotations

import functools

import numpy as np

from amrex_gpp.matter.waves.survey import Survey
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.mesh.prolong import fill_patches
from amrex_gpp.mesh.walls import far_field
from amrex_gpp.parallel.ranks import world
from amrex_gpp.refinement.tolerance import error_threshold
from amrex_gpp.stepping.system import System

Shift = tuple[int, int, int]


class LevelQuantities:
    """The quantities that span a level, found by all ranks together before any criterion runs.

    Without `named_criteria` it has only what the default one reads.
    """

    def __init__(self, system: System, number: int, survey: Survey, named_criteria: bool = True) -> None:
        hierarchy, potentials = system.hierarchy, system.gravity.potential
        self._waves, self.time, self.peak_density = system.waves, survey.time, survey.peak_density
        self.grid, self.psi, self.needs = hierarchy.grids[number], system.waves.psi[number], hierarchy.needs
        self.error_threshold, self.deepest_potential = error_threshold(system, survey, number), 0.0
        particles, points = system.particles, system.point_masses
        self.species = particles.species if particles else {}
        self.counts = {
            name: particles.per_cell(name, number)
            for name, each in self.species.items()
            if particles and (named_criteria or each.total_mass)
        }
        self.point_masses = {
            name: (points.phase_space[0, n].copy(), float(points.softening[n]))
            for n, name in enumerate(points.names if points else ())
            if points
        }
        if not named_criteria:
            return
        layout, peak_density = self.grid.layout, self.peak_density
        depth = world().max(max((-array.min() for array in potentials[number].arrays), default=0.0))
        # A uniform field leaves rounding noise in V, which is no well.
        noise = 1e-13 * abs(system.gravity.coefficient) * peak_density * hierarchy.domain.extent.max() ** 2
        self.deepest_potential = -float(depth) if depth > noise else 0.0
        grown = layout.with_boxes(bx.grow(layout.boxes, 1))
        order, beyond = hierarchy.needs.prolongation_order, None if hierarchy.domain.periodic else far_field
        self.grown_potential = fill_patches(potentials, number, grown, order, beyond)

    @functools.cached_property
    def squared_truncation_error(self) -> BoxData:
        return self._waves.squared_error(self.grid.level)


class Patch:
    """One box of one level, as a function that is registered with `register_criterion` gets it.

    Its arrays are indexed [x, y, z], and are for reading only.
    """

    NEIGHBOURS: tuple[Shift, ...] = ((1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1))
    """The six values of `shift`. Each gives the values one vertex away along one axis."""
    x: np.ndarray
    """The vertices' x, in an array that broadcasts against `y`, `z` and the patch's values."""
    y: np.ndarray
    """The vertices' y."""
    z: np.ndarray
    """The vertices' z."""
    shape: tuple[int, int, int]
    """The number of vertices along each axis. A criterion's result must broadcast to it."""
    level: int
    """The level's number, which is 0 for the root."""
    spacing: np.ndarray
    """The distance between vertices along each axis."""
    time: float
    """The time of the regrid."""
    domain: Domain
    """The run's whole box, with its `lo`, `hi`, `extent`, `center` and `periodic`."""
    stencil_order: int
    """The order of the Laplacian's stencil. It is 14 with a splitting, whose Laplacian is exact."""
    peak_density: float
    """The largest ρ of the waves on any level."""
    deepest_potential: float
    """The least V on this whole level, or 0 if the level has no well."""
    error_threshold: float
    """The roughness above which the default criterion refines."""
    point_masses: dict[str, tuple[np.ndarray, float]]
    """Each point mass's position and softening length, by its name."""

    def __init__(self, shared: LevelQuantities, index: int) -> None:
        self._shared, self._index = shared, index
        grid = shared.grid
        self.level, self.spacing, self.domain, self.time = grid.level, grid.spacing, grid.domain, shared.time
        self.peak_density, self.deepest_potential = shared.peak_density, shared.deepest_potential
        self.error_threshold, self.point_masses = shared.error_threshold, shared.point_masses
        self.stencil_order = shared.needs.prolongation_order - 2
        self.x, self.y, self.z = np.ix_(*grid.coordinates(grid.layout.local_boxes[index]))
        self.shape = (self.x.size, self.y.size, self.z.size)

    def _window(self, grown: np.ndarray, ghost: int, shift: Shift) -> np.ndarray:
        x, y, z = (
            slice(ghost + move, ghost + move + size) for move, size in zip(shift, self.shape, strict=True)
        )
        window = grown.transpose(0, 3, 2, 1)[:, x, y, z]
        window.flags.writeable = False
        return window

    def _components(self, shift: Shift) -> np.ndarray:
        psi = self._shared.psi
        return self._window(psi.grown[self._index], psi.ghost, shift)

    def psi(self, shift: Shift = (0, 0, 0)) -> np.ndarray:
        """Return the complex fields, indexed [field, x, y, z], at the vertices that are `shift` away."""
        parts = self._components(shift)
        return parts[::2] + 1j * parts[1::2]

    def values(self, name: str, shift: Shift = (0, 0, 0)) -> np.ndarray:
        """Return a quantity at the vertices that are `shift` away.

        The `name` is "density" or "potential", or "psi_real" or "psi_imag" for a part of the first field.
        """
        if name == "potential":
            return self._window(self._shared.grown_potential.arrays[self._index], 1, shift)[0]
        parts = self._components(shift)
        return (parts**2).sum(axis=0) if name == "density" else parts[("psi_real", "psi_imag").index(name)]

    def particles(self, *species: str) -> np.ndarray:
        """Return the number of particles in a cell around each vertex, of the named species or of all."""
        counts = self._shared.counts
        return sum(
            (counts[name].arrays[self._index][0].T for name in species or counts), np.zeros(self.shape)
        )

    @property
    def density(self) -> np.ndarray:
        """The density ρ of all the fields together, without particles or point masses."""
        return self.values("density")

    @property
    def potential(self) -> np.ndarray:
        """The self-gravity V, without external potentials or point masses."""
        return self.values("potential")

    @property
    def squared_truncation_error(self) -> np.ndarray:
        """The square of what the level fails to carry of Ψ.

        With a stencil, that is the leading error in h²∇²Ψ. With a splitting it is a high-pass filter of Ψ on
        every second line in y and z, and 0 on the others.
        """
        return self._shared.squared_truncation_error.arrays[self._index][0].T
