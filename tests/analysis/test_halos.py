"""Halos and projections, against exact solitons and a built halo."""

import runpy
import sys

import numpy as np
import pytest
from scipy.optimize import brentq
from support import ROOT, fixed_box, packet, simulate

from amrex_gpp import analysis
from amrex_gpp.initial import isolated_soliton
from amrex_gpp.inputs import InputError

PAIR = {
    "init.objects": "a b",
    "init.a.center": [19.2, 0.3, -0.4],
    "init.a.velocity": [0.4, 0, -0.2],
    "init.b.type": "soliton",
    "init.b.central_density": 0.4,
    "init.b.center": [0, 12, 5],
    "init.b.velocity": [0, -0.5, 0],
    "max_step": 0,
}


@pytest.mark.parametrize("output", ["hdf5.int", "amr.plot_int"])
def test_two_solitons_are_found_and_measured_across_the_edge_and_the_levels(output):
    simulate(64, 40.0, **PAIR | {output: 1} | fixed_box([15, -5, -5], [20, 5, 5])).run()
    halos = analysis.find_halos(analysis.load(), density=0.02)
    assert len(halos) == 2
    for halo, name, central in zip(halos, "ab", (1, 0.4), strict=True):
        star = isolated_soliton(central_density=central)
        radius = brentq(lambda r, star=star: star.enclosed_mass(r) - 0.02 * 4 * np.pi / 3 * r**3, 1, 20)
        assert halo.center == pytest.approx(PAIR[f"init.{name}.center"], abs=0.01)
        assert halo.velocity == pytest.approx(PAIR[f"init.{name}.velocity"], abs=2e-3)
        assert halo.virial_radius == pytest.approx(radius, rel=0.01)
        assert halo.virial_mass == halo.bound_mass == pytest.approx(star.enclosed_mass(radius), rel=0.03)
        assert halo.core_radius == pytest.approx(star.radius, rel=5e-3)
        assert halo.core_mass == pytest.approx(star.enclosed_mass(star.radius), rel=0.015)
        # A soliton's only motion is the radial gradient of its amplitude.
        assert halo.tangential_dispersion[-3] < 0.03 * halo.radial_dispersion[-3]


def test_a_lump_that_flies_apart_is_no_halo():
    simulate(48, 30.0, **packet(1.0, 3.0), hdf5__int=1, max_step=0).run()
    assert analysis.find_halos(analysis.load()) == []
    with pytest.raises(InputError, match="at most one"):
        analysis.find_halos(analysis.load(), overdensity=100, density=1)


@pytest.mark.filterwarnings("ignore::amrex_gpp.InputWarning")
def test_a_granular_halo_is_one_halo_with_plummers_dispersion():
    keys = {
        "init.a.type": "halo",
        "init.a.profile": "plummer",
        "init.a.mass": 1,
        "init.a.scale_radius": 1,
        "init.a.radius": 7,
    }
    keys |= {"gpp.boson_mass": 10, "gpp.poisson_coefficient": 4 * np.pi, "geometry.is_periodic": [0, 0, 0]}
    simulate(96, 16.0, **keys, hdf5__int=1, max_step=0).run()
    (halo,) = analysis.find_halos(analysis.load(), density=2e-3)
    assert halo.bound_mass == halo.virial_mass
    shells = (halo.radii > 1) & (halo.radii < 2.5)
    expected = np.sqrt(1.03 / (6 * np.sqrt(1 + (0.96 * halo.radii[shells]) ** 2)))
    for found in (halo.radial_dispersion, halo.tangential_dispersion):
        assert np.mean(found[shells] / expected) == pytest.approx(1, abs=0.1)


def test_halos_are_followed_and_the_scripts_write_their_files(monkeypatch):
    simulate(64, 40.0, **PAIR | {"max_step": None, "stop_time": 4, "hdf5.per": 2}).run()
    heavy, light = analysis.track_halos(analysis.load_series())
    assert [[halo.snapshot.time for halo in track] for track in (heavy, light)] == [[0, 2, 4]] * 2
    assert heavy[-1].center[0] == pytest.approx(19.2 + 1.6 - 40, abs=0.05)
    for script in ("halos", "projection"):
        monkeypatch.setattr(sys, "argv", [script])
        runpy.run_path(str(ROOT / f"analysis/{script}.py"))["main"]()
    assert list(np.genfromtxt("halos.csv", delimiter=",", names=True)["track"]) == [0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize("output", ["hdf5.int", "amr.plot_int"])
def test_a_projection_is_the_column_density_and_holds_the_mass(output):
    keys = packet(1.5, 7.0) | {"init.a.center": [1, 9.5, -2], output: 1, "max_step": 0}
    simulate(48, 20.0, **keys | fixed_box([-5, 5, -7.5], [7.5, 10, 5])).run()
    view = analysis.project(analysis.load(), "y", pixels=96)
    assert view.values.sum() * (20 / 96) ** 2 == pytest.approx(7, rel=1e-3 if output == "hdf5.int" else 1e-6)
    z, x = np.ix_(*[(np.arange(96) + 0.5) * 20 / 96 - 10] * 2)
    expected = 7 / (2 * np.pi * 1.5**2) * np.exp(-((z + 2) ** 2 + (x - 1) ** 2) / (2 * 1.5**2))
    assert np.abs(view.values - expected).max() < 0.06 * expected.max()
    half = analysis.project(analysis.load(), "z", [1, 9.5, 3], width=16, depth=10, pixels=16)
    assert half.values.sum() == pytest.approx(3.5, rel=0.03)
