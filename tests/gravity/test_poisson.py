"""Each Poisson solver against an exact potential."""

import numpy as np
import pytest
from fields import REGIONS, child_grid, filled, largest_error, level_field
from support import order_of

from amrex_gpp.gravity.choice import mlmg_is_cheaper
from amrex_gpp.gravity.direct import DirectSolver
from amrex_gpp.gravity.lazy import LazyDirectSolver
from amrex_gpp.gravity.mlmg import MlmgSolver, mlmg_problem
from amrex_gpp.gravity.root import root_solver
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.stencils import Stencil, fd4, fd6, fd8

WEIGHTS = {order: Stencil.from_weights(row()).weights for order, row in ((4, fd4), (6, fd6), (8, fd8))}
COEFFICIENT, MEAN = 3.0, 200.0


def domain_of(n):
    return Domain((0.0, 0.0, 0.0), (1.0, 1.5, 1.0), (n, n, 2 * n))


def potential(x, y, z):
    return np.sin(4 * np.pi * x + 1) * np.cos(4 * np.pi * y / 1.5 + 2) * np.sin(4 * np.pi * z + 3)


def density(x, y, z):
    return MEAN - (4 * np.pi) ** 2 * (2 + 1 / 1.5**2) * potential(x, y, z) / COEFFICIENT


def root_error(n, weights, max_grid_size=512):
    grid = Grid.root(domain_of(n), max_grid_size)
    field = level_field(grid, density)
    root_solver(grid, weights, COEFFICIENT).solve(field)
    return largest_error(field, grid, potential)


@pytest.mark.parametrize("order", WEIGHTS)
def test_order_on_the_root(order):
    weights = WEIGHTS[order]
    assert order_of(root_error(16, weights, 8), root_error(32, weights)) == pytest.approx(order, abs=0.3)


@pytest.mark.parametrize("weights", [(-2.0, 1.0), *WEIGHTS.values()])
@pytest.mark.parametrize(
    ("cells", "extent"), [((9, 10, 7), (1, 2, 3)), ((8, 4, 2), (1, 1, 50)), ((4, 6, 256), (40, 1, 1))]
)
def test_the_root_inverts_its_stencil_on_noise(weights, cells, extent):
    grid = Grid.root(Domain((0.0,) * 3, tuple(map(float, extent)), cells), 512)
    noise = np.random.default_rng(1).random(cells[::-1])
    field = BoxData(grid.layout)
    field.arrays[0][0] = noise
    root_solver(grid, weights, COEFFICIENT).solve(field)
    x, y, z = (
        np.cos(2 * np.pi * np.outer(np.fft.fftfreq(n), range(len(weights)))) @ weights * 2 - weights[0]
        for n in cells
    )
    hx, hy, hz = grid.spacing
    eigenvalues = sum(np.ix_((z - z[0]) / hz**2, (y - y[0]) / hy**2, (x - x[0]) / hx**2))
    eigenvalues[0, 0, 0] = np.inf
    exact = np.fft.ifftn(COEFFICIENT * np.fft.fftn(noise) / eigenvalues).real
    # The long, flat cells make the lines along z ill-conditioned.
    bound = 1e-10 if cells[2] == 256 else 2e-14
    assert np.abs(field.arrays[0][0] - exact).max() < bound * np.abs(exact).max()


def test_the_spectral_root_is_exact_on_odd_sizes_too():
    assert root_error(9, None) < 1e-14


def solver_on(grid, name, order):
    arguments = grid, WEIGHTS[order], order + 2, COEFFICIENT
    return DirectSolver(*arguments) if name == "direct" else MlmgSolver(*arguments, 1e-12)


def solved(solver, grid, parent_potential, source):
    parent = filled(BoxData(solver.prolongation.patches), Grid.root(grid.domain, 512), parent_potential)
    field = level_field(grid, source)
    solver.solve(field, parent, MEAN, 0.0)
    return field


@pytest.mark.parametrize("name", ["direct", "mlmg"])
@pytest.mark.parametrize(
    ("region", "order"), [*((region, 4) for region in REGIONS), ("L", 6), ("L", 8), ("across the seam", 8)]
)
def test_order_on_a_refined_level(name, region, order):
    errors = []
    for n in (16, 32):
        grid = child_grid(domain_of(n), REGIONS[region])
        errors.append(
            largest_error(solved(solver_on(grid, name, order), grid, potential, density), grid, potential)
        )
    assert order_of(*errors) > order + 0.3


@pytest.mark.parametrize("name", ["direct", "mlmg"])
def test_a_refined_level_finds_a_well_that_its_parent_lacks(name):
    width = 0.045

    def well(x, y, z):
        return -np.exp(-((x - 0.5) ** 2 + (y - 0.75) ** 2 + (z - 0.5) ** 2) / (2 * width**2))

    def source(x, y, z):
        r2 = (x - 0.5) ** 2 + (y - 0.75) ** 2 + (z - 0.5) ** 2
        return MEAN + (r2 / width**4 - 3 / width**2) * well(x, y, z) / COEFFICIENT

    grid = child_grid(domain_of(32), REGIONS["box"])
    field = solved(solver_on(grid, name, 8), grid, lambda x, y, z: 0 * x, source)
    assert largest_error(field, grid, well) < 2e-4


def test_mlmg_is_reachable():
    assert mlmg_problem() is None


def test_auto_takes_mlmg_only_for_a_level_that_is_mostly_gaps():
    domain = Domain((0.0,) * 3, (1.0,) * 3, (128,) * 3)
    staircase = Grid(domain, 1, bx.as_boxes([[8 * n] * 3 + [8 * n + 8] * 3 for n in range(24)]))
    assert mlmg_is_cheaper([staircase], 1)
    assert not mlmg_is_cheaper([staircase], 512), "MLMG would keep the cluster on one rank"
    assert not mlmg_is_cheaper([child_grid(domain, REGIONS["L"])], 1)


@pytest.mark.parametrize("rtol", [1e-3, 1e-7])
@pytest.mark.parametrize("region", REGIONS)
def test_the_lazy_solver_corrects_only_beyond_its_tolerance(region, rtol):
    grid = child_grid(domain_of(16), REGIONS[region])
    exact = solver_on(grid, "direct", 4)
    lazy = LazyDirectSolver(grid, WEIGHTS[4], 6, COEFFICIENT, rtol)

    def corrections_after(shift):
        """Move the wave, and keep V within the tolerance of the exact solver's."""
        moved = [lambda x, y, z, f=f: f(x + shift, y, z) for f in (potential, density)]
        ours, theirs = (solved(each, grid, *moved).arrays for each in (lazy, exact))
        assert max(np.abs(a - b).max() for a, b in zip(ours, theirs, strict=True)) < rtol / 100
        return lazy.corrections

    assert corrections_after(0.0) == 1
    # V itself moves by 4π·shift, 126 times the bound above, which the parent's change must supply.
    assert corrections_after(rtol / 10) == 1
    assert corrections_after(0.1) == 2
    lazy.begin_root_step()
    assert corrections_after(0.1) == 3
