import numpy as np
import pytest
from support import problem, vertices

import amrex_gpp as gpp
from amrex_gpp.driver import setup_progress
from amrex_gpp.initial import Shape, ground_state, isolated_soliton

asked = []


def bump(x, y, z):
    return np.prod(np.broadcast_arrays(*(np.maximum(1 - (d / 3) ** 2, 0) ** 4 for d in (x, y, z))), axis=0)


@gpp.register_initial_state("test_bump")
def counted_bump(setup):
    def psi(x, y, z):
        asked.append(np.broadcast(x, y, z).size)
        return bump(x, y, z)

    return Shape(psi, radius=2.5, reach=3)


def bumps(centers):
    keys = {"init.objects": [f"s{n}" for n in range(len(centers))], "init.a.type": None}
    for n, center in enumerate(centers):
        keys |= {f"init.s{n}.type": "test_bump", f"init.s{n}.center": list(center)}
    return keys


@pytest.mark.parametrize("mesh", [{}, {"amr.max_grid_size": 8, "amr.max_level": 1}])
def test_objects_add_up_across_boxes_and_faces(mesh):
    centers = [(0, 0, 0), (1, 0.3, 0), (16, -16, 15.5), (-47, 3, 80.2)]
    sim = gpp.Simulation(problem(32, 32, **bumps(centers) | mesh))
    axes = vertices(sim)
    expected = sum(bump(*((x - c + 16) % 32 - 16 for x, c in zip(axes, at, strict=True))) for at in centers)
    np.testing.assert_allclose(sim.sample("psi").squeeze(), expected, rtol=0, atol=1e-14)


def test_an_object_is_asked_for_the_same_points_in_any_box():
    counts = []
    for side in (16, 64):
        asked.clear()
        gpp.Simulation(problem(side, side, **bumps([(0, 0, 0)])))
        counts.append(list(asked))
    assert counts[0] == counts[1]
    assert counts[0][-1] == 7**3


def test_each_further_mass_costs_one_solve(monkeypatch):
    for mass in (30, 32):
        isolated_soliton(mass=mass, g=0.5)
    solves, newton = [], ground_state._newton
    monkeypatch.setattr(ground_state, "_newton", lambda *arguments: solves.append(1) or newton(*arguments))
    for mass in np.linspace(30.1, 31.9, 7):
        assert isolated_soliton(mass=mass, g=0.5).mass == pytest.approx(mass, rel=4e-11)
    assert len(solves) == 7


@pytest.mark.parametrize(
    ("verbose", "wait", "shown"), [(True, 0, True), (False, 0, False), (True, 1e9, False)]
)
def test_long_set_up_shows_progress(monkeypatch, capsys, verbose, wait, shown):
    monkeypatch.setattr(setup_progress, "_SECONDS_BEFORE_FIRST_LINE", wait)
    monkeypatch.setattr(setup_progress, "_SECONDS_BETWEEN_LINES", 0)
    gpp.Simulation(problem(16, 16, verbose=verbose, **bumps([(0, 0, 0), (1, 1, 1)])))
    text = capsys.readouterr().out
    assert ("making the initial state: object 2 of 2" in text) == shown
    assert ("filling level 0: object 2 of 2" in text) == shown
