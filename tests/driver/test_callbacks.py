"""Callbacks, and the view of the levels."""

import numpy as np
import pytest
from driver.runs import SCHEMES, UNIFORM, column, psi

import amrex_gpp as gpp


def test_callbacks_come_in_order_and_find_whole_files():
    sim, calls = gpp.Simulation(UNIFORM | {"max_step": 2, "amr.check_int": 2, "diag.int": 0}), []
    sim.on_step(lambda sim: calls.append(("step", sim.step_number)))
    sim.on_output(lambda sim, kind, path: calls.append((kind, str(path), path.exists())))
    sim.run()
    row = ("diagnostics", "diagnostics.csv", True)
    first, last = (("checkpoint", name, True) for name in ("chk00000", "chk00002"))
    assert calls == [row, first, ("step", 1), ("step", 2), row, last]


def test_levels_show_the_multifabs_and_their_memory():
    sim = gpp.Simulation(SCHEMES["direct"])
    root, fine = sim.levels
    (box,) = root.boxes
    assert np.array_equal(box.psi[..., 0] + 1j * box.psi[..., 1], sim.sample("psi"))
    assert np.array_equal(box.potential, sim.sample("potential"))
    assert root.box_array.numPts + fine.box_array.numPts == sim.diagnostics()["cells"]
    assert fine.geometry.domain.numPts() == 48**3
    assert fine.potential.min(0) == min(box.potential.min() for box in fine.boxes)
    for box in fine.boxes:
        distance_squared = ((box.x + 8) % 16 - 8) ** 2 + (box.y - 8) ** 2 + (box.z - 8) ** 2
        exact = 20 * np.exp(-distance_squared / 4.5) / (4.5 * np.pi) ** 1.5
        assert (box.psi**2).sum(axis=-1) == pytest.approx(exact, rel=3e-14, abs=0)
    with pytest.raises(ValueError, match="read-only"):
        box.potential[...] = 0


@pytest.mark.parametrize("scheme", ["split4", "direct"])
def test_a_changed_psi_evolves_as_if_it_had_started_so(scheme):
    keys = SCHEMES[scheme]
    changed, heavy = gpp.Simulation(keys), gpp.Simulation(keys | {"init.a.mass": 80})
    for level in changed.levels:
        for box in level.boxes:
            box.psi[...] *= 2
    changed.synchronize()
    changed.step()
    heavy.step()
    assert np.abs(psi(changed) - psi(heavy)).max() < 1e-14


def test_output_follows_a_change_made_in_a_callback():
    sim = gpp.Simulation(UNIFORM | {"max_step": 2})

    @sim.on_step
    def halve(sim):
        sim.levels[0].psi.mult(0.5, 0, 2, 0)
        sim.synchronize()

    sim.run()
    assert column("mass") == pytest.approx([20, 5, 1.25], rel=5e-6)
