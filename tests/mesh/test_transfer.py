"""Prolongation and restriction."""

import numpy as np
import pytest
from fields import REGIONS, child_grid, largest_error, level_field
from support import order_of

from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.prolong import fill_patches, midpoint_weights
from amrex_gpp.mesh.restrict import Restriction


def domain_of(n):
    return Domain((0.0, 0.0, 0.0), (1.0, 2.0, 1.0), (n, n + n // 2, n))


def wave(x, y, z):
    return 2 + np.sin(2 * np.pi * x + 1) * np.cos(np.pi * y + 2) * np.sin(2 * np.pi * z + 3)


def test_the_midpoint_weights_of_order_six():
    assert midpoint_weights(6) == (150 / 256, -25 / 256, 3 / 256)


@pytest.mark.parametrize("order", [6, 8, 10])
def test_order_of_prolongation(order):
    errors = []
    for n in (16, 32):
        domain = domain_of(n)
        # Odd corners, and a box that reaches past the periodic boundary.
        grid = Grid(domain, 1, bx.as_boxes([[0, 0, 0, 8, 8, 8]]))
        layout = grid.layout.with_boxes(bx.as_boxes([[-3, 1, 2, 2 * n - 4, 3 * n, 2 * n + 1]]))
        patches = fill_patches([level_field(Grid.root(domain, 8), wave)], 1, layout, order)
        errors.append(largest_error(patches, grid, wave))
    assert order_of(*errors) == pytest.approx(order, abs=0.1)


def restricted(domain, child, function, order=8):
    root = Grid.root(domain, 512)
    coarse, restriction = level_field(root, function), Restriction(root.layout, child.layout, order)
    restriction.measure(level_field(child, function), coarse)
    restriction.apply(coarse)
    return root, coarse, restriction.weights


@pytest.mark.parametrize("region", REGIONS)
def test_restriction_hardly_changes_smooth_data_even_at_the_edge(region):
    errors = []
    for n in (16, 32):
        domain = domain_of(n)
        root, coarse, _ = restricted(domain, child_grid(domain, REGIONS[region]), wave)
        errors.append(largest_error(coarse, root, wave))
    assert order_of(*errors) > 5.5


@pytest.mark.parametrize("centre", [(0.5, 1.0, 0.5), (0.51, 1.02, 0.484)])
def test_restriction_gives_the_parent_the_mass_and_centre_that_it_cannot_resolve(centre):
    def spike(x, y, z):
        return np.exp(-((x - centre[0]) ** 2 + (y - centre[1]) ** 2 + (z - centre[2]) ** 2) / 0.015**2)

    domain = domain_of(32)
    child = child_grid(domain, REGIONS["box"])
    root, coarse, weights = restricted(domain, child, spike)
    fine, injected = level_field(child, spike).arrays[0][0], level_field(root, spike).arrays[0][0]
    mass, result = fine.sum() / 8, coarse.arrays[0][0]
    assert abs(injected.sum() / mass - 1) > 0.3
    assert result.sum() == pytest.approx(mass, rel=1e-14, abs=0)
    assert (weights.arrays[0][0] * injected).sum() == pytest.approx(0, abs=1e-14 * mass)
    x_fine, x_coarse = child.coordinates(child.boxes[0])[0], root.coordinates(root.boxes[0])[0]
    assert (result * x_coarse).sum() == pytest.approx((fine * x_fine).sum() / 8, rel=1e-14, abs=0)


def test_restriction_does_not_depend_on_the_cuts():
    def rough(x, y, z):
        return np.sin(977 * x + 1313 * y * z)

    domain = domain_of(16)
    whole = child_grid(domain, REGIONS["box"])
    results = [
        restricted(domain, grid, rough)[1] for grid in (whole, Grid(domain, 1, bx.chop(whole.boxes[0], 8, 4)))
    ]
    np.testing.assert_allclose(results[0].arrays[0], results[1].arrays[0], rtol=0, atol=1e-14)
