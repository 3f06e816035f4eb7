"""Derived fields on every kind of yt container, and boxes that lie anywhere."""

import numpy as np
import pytest
from output.plotfiles import written
from scipy.special import erf
from support import fixed_box, packet, simulate

from amrex_gpp.physics.madelung import DERIVED

SPEED, KINETIC, POTENTIAL = ("gas", "velocity_x"), ("gas", "kinetic_energy_density"), ("gas", "potential")
MOVING = {"init.a.velocity": [0.5, 0, 0], **packet(1.5, 2.0)}


def speed_error(data):
    density = data["gas", "density"].d
    return np.abs(data[SPEED].d[density > 0.01 * density.max()] / 0.5 - 1).max()


@pytest.mark.parametrize("periodic", [0, 1])
def test_the_velocity_on_every_container(periodic):
    sim = simulate(32, 24.0, **MOVING, **fixed_box(-3, 3), geometry__is_periodic=[periodic] * 3)
    ds = written(sim)
    lo, hi = ds.domain_left_edge, ds.domain_right_edge
    grids = [ds.arbitrary_grid(lo, hi, [n] * 3) for n in (10, 50)]
    for level in range(3):
        grids += [
            make(level, lo, [32 << level] * 3) for make in (ds.covering_grid, ds.smoothed_covering_grid)
        ]
    others = [ds.slice("y", 0.1), ds.cutting([1, 2, 3], [0, 0, 0]), ds.ray([-9, -8, -7], [9, 8.5, 7])]
    others += [ds.ortho_ray(0, (0.1, 0.2)), ds.disk([0, 0, 0], [0, 1, 1], 5, 2), ds.point([1, 2, 3.1])]
    others += [
        ds.slice("z", 0.1).to_frb(8, 20),
        ds.proj([SPEED, ("gas", "density")], "z", ("gas", "density")),
    ]
    for grid in ds.index.grids:
        others += [grid.retrieve_ghost_zones(2, [SPEED], smoothed=smoothed) for smoothed in (False, True)]
    assert max(map(speed_error, grids + others)) < 5e-3
    for grid in grids:
        kinetic = (grid[KINETIC].sum() * grid.dds.prod()).d
        assert kinetic == pytest.approx(sim.diagnostics()["kinetic"], rel=0.03)
    assert np.abs(ds.sphere([0, 0, 0], 4)["gas", "velocity_divergence"].d).max() < 4e-3


@pytest.mark.parametrize("stored", ["NONE", "phase"])
def test_a_resampled_phase_has_no_values_from_across_the_cut(stored):
    ds = written(simulate(32, 24.0, **MOVING | {"init.a.velocity": [1, 0, 0]}, amr__derive_plot_vars=stored))
    grid = ds.smoothed_covering_grid(1, [-6, -3, -3], [32, 16, 16])
    assert np.abs(np.exp(1j * (grid["gas", "phase"].d - grid["index", "x"].d)) - 1).max() < 0.2


def test_derived_fields_do_not_depend_on_the_boxes():
    keys = {"init.a.center": [9, 0, 0], "amr.blocking_factor": 4, **MOVING}
    one, many = (written(simulate(24, **keys, amr__max_grid_size=size), f"plt{size}") for size in (24, 4))
    assert many.index.num_grids == 216
    for name in (SPEED, ("gas", "quantum_potential")):
        whole, cut = (ds.covering_grid(0, [5, -5, -5], [12] * 3)[name].d for ds in (one, many))
        assert np.abs(cut - whole).max() < 1e-13


@pytest.mark.parametrize("periodic", [0, 1])
def test_boxes_that_lie_anywhere(periodic):
    random = np.random.default_rng(11)
    for case in range(6):
        lo, cells = random.uniform(-1, 1, 3) * 10**case, random.choice([20, 24, 28], 3)
        hi = lo + random.uniform(15, 17, 3)
        keys = {"geometry.prob_lo": lo.tolist(), "geometry.prob_hi": hi.tolist(), "amr.max_grid_size": 16}
        sim = simulate(cells, **keys, **packet(1.2), geometry__is_periodic=[periodic] * 3)
        ds = written(sim, f"plt{case}")
        grids = [ds.arbitrary_grid(lo, hi, [9] * 3), ds.covering_grid(1, lo, 2 * cells)]
        grids += [ds.smoothed_covering_grid(level, lo, cells << level) for level in (0, 1)]
        for grid in grids:
            assert (grid["gas", "density"].sum() * grid.dds.prod()).d == pytest.approx(1, abs=1e-6)
        root = ds.covering_grid(0, lo, cells)[POTENTIAL].d
        for first in range(1, 8):
            part = ds.smoothed_covering_grid(0, lo + first * (hi - lo) / cells, cells - first)
            np.testing.assert_array_equal(part[POTENTIAL].d, root[first:, first:, first:])


def test_gradients_reach_the_walls_of_an_isolated_box():
    ds = written(simulate(32, geometry__is_periodic=[0, 0, 0], init__a__center=[2, 0, 0], **packet(1.0)))
    ds.add_gradient_fields(POTENTIAL)
    cells, fine = ds.all_data(), ds.smoothed_covering_grid(1, ds.domain_left_edge, [64] * 3)
    x, y, z = (cells["index", axis].d for axis in "xyz")
    r = np.sqrt((x - 2) ** 2 + y**2 + z**2)
    error = cells["gas", "potential_gradient_x"].d * 4 * np.pi * r**2 - (x - 2) / r
    assert np.abs(error[r > 6]).max() < 0.15
    r = np.sqrt((fine["index", "x"].d - 2) ** 2 + fine["index", "y"].d ** 2 + fine["index", "z"].d ** 2)
    assert np.abs(fine[POTENTIAL].d * 4 * np.pi * r / erf(r / np.sqrt(2)) + 1)[r > 6].max() < 1e-2
    with pytest.raises(RuntimeError, match="outside the boundaries"):
        ds.covering_grid(0, ds.domain_left_edge, [33] * 3)[POTENTIAL]


def test_only_what_can_be_derived_is_offered():
    def offered(stored):
        ds = written(simulate(16, **packet(), amr__plot_vars=stored), f"plt{len(stored)}")
        return {name for name in DERIVED if ("gas", name) in ds.derived_field_list}

    assert offered(["density"]) == set()
    lacking = set(DERIVED) - offered(["density", "psi_real", "psi_imag"])
    assert lacking == {"potential_energy_density", "total_energy_density"}
