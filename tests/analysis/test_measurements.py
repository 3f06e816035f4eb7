"""Slices, profiles, spectra and vortex lines of fields that are known exactly."""

import numpy as np
import pytest
from scipy.special import erf
from support import ROOT, fixed_box, packet, simulate

from amrex_gpp import InputError, Simulation, analysis
from amrex_gpp.analysis.paper.measures import center_of_mass


def gaussian(r2, width):
    return np.exp(-r2 / (2 * width**2)) / (2 * np.pi * width**2) ** 1.5


def test_a_slice_has_the_finest_data_and_the_mesh(snapshot_of):
    center = np.array([8.0, -1.0, 2.0])
    keys = {"init.a.center": center.tolist(), **packet(0.8), **fixed_box([5, -5, 0], [10, 5, 5])}
    snapshot = snapshot_of(simulate(32, **keys))
    view = analysis.take_slice(snapshot, normal="y", center=center, width=8.0, pixels=50)
    assert view.extent == pytest.approx((-2, 6, 4, 12), rel=1e-13)
    # Horizontal is z and vertical is x, which runs across the periodic boundary.
    assert view.outlines[1] == pytest.approx(np.array([[0, 5, 5, 10]]), rel=1e-13)
    offsets = 8 * (np.arange(50) - 24.5) / 50
    exact = gaussian(offsets[:, None] ** 2 + offsets**2, 0.8)
    assert np.abs(view.values - exact).max() < 5e-4 * exact.max()
    assert not len(analysis.take_slice(snapshot, center=[0, 0, -3], pixels=8).outlines[1])

    x = np.linspace(4, 12, 33)
    psi = snapshot.sample("psi", x, -1.0, 2.1)[:, 0, 0]
    assert np.abs(psi - np.sqrt(gaussian((x - 8) ** 2 + 0.01, 0.8))).max() < 1e-3 * np.abs(psi).max()
    assert center_of_mass(snapshot) == pytest.approx(center, abs=5e-4)


def test_an_isolated_box_has_nothing_outside(snapshot_of):
    snapshot = snapshot_of(simulate(24, geometry__is_periodic=[0, 0, 0], **packet(1.0)))
    values = snapshot.sample("potential", [-10.5, -9.9, 9.0, 10.5], 0, 0).ravel()
    assert np.isnan(values[[0, 3]]).all()
    assert values[1:3] == pytest.approx(-1 / (4 * np.pi * np.array([9.9, 9.0])), rel=3e-5)
    with pytest.raises(InputError, match="outside the isolated box"):
        analysis.take_slice(snapshot, center=[0, 0, 11])


def test_nothing_wraps_round_an_isolated_box(snapshot_of):
    """The packet's tail is cut off by the low wall in x."""
    center = np.array([-5.0, 1.0, 0.0])
    keys = {"geometry.is_periodic": [0, 0, 0], "init.a.center": center.tolist(), **packet(1.0)}
    sim = simulate(32, **keys)
    snapshot = snapshot_of(sim)
    for psi in (sim.sample("psi", 2), snapshot.uniform("psi", 2)):
        assert np.abs(psi[-16:]).max() < 1e-12 * np.abs(psi).max()
    assert analysis.take_slice(snapshot, pixels=200).values[-20:].max() < 1e-25


def test_the_potential_up_to_the_walls(snapshot_of):
    center = np.array([3.0, -1.0, 2.1])
    sim = simulate(32, geometry__is_periodic=[0, 0, 0], init__a__center=center.tolist(), **packet(1.0))
    snapshot = snapshot_of(sim)

    def error(values, axes):
        r = np.sqrt(sum((x - c) ** 2 for x, c in zip(np.ix_(*axes), center, strict=True)))
        return np.abs(values * 4 * np.pi * r / erf(r / np.sqrt(2)) + 1)[r > 5].max()

    assert error(snapshot.uniform("potential", 1), snapshot.coordinates(1)) < 2e-5
    x = np.linspace(-10, 9.999, 41)
    assert error(snapshot.sample("potential", x, x, x), [x] * 3) < 2e-5
    assert error(sim.sample("potential", 2), [np.arange(128) / 6.4 - 10] * 3) < 1e-5
    corner = sim.sample("potential", 5, [9.9, -10, 9.9], [10, -9.9, 10])
    high, low = 10 - np.arange(5, 0, -1) / 51.2, np.arange(6) / 51.2 - 10
    assert error(corner, [high, low, high]) < 1e-9


def test_the_profile_of_a_soliton_on_the_corner_of_the_box(snapshot_of):
    center = [9.87, -9.95, 0.21]
    keys = {
        "init.a.center": center,
        "init.a.profile": "empirical",
        "gpp.boson_mass": 2,
        "init.a.velocity": [0.3, 0, 0],
    }
    profile = analysis.radial_profile(snapshot_of(simulate(40, **keys, init__a__central_density=0.25)))
    assert (profile.center - center + 10) % 20 - 10 == pytest.approx([0, 0, 0], abs=5e-3)
    exact = 0.25 * (1 + (2 ** (1 / 8) - 1) * (profile.radius / 1.306) ** 2) ** -8
    near = profile.radius < 4
    np.testing.assert_allclose(profile.density[near], exact[near], rtol=1e-2)
    fit = analysis.fit_soliton(profile)
    assert (fit.central_density, fit.core_radius) == pytest.approx((0.25, 1.306), rel=2e-3)
    assert fit.deviation < 1e-3


def test_the_fit_follows_the_coupling(snapshot_of):
    fit = analysis.fit_soliton(analysis.radial_profile(snapshot_of(simulate(32, gpp__g=1.0))))
    assert fit.core_radius == pytest.approx(1.306 * (1 + 0.3681 + 0.0905), rel=1e-5)
    assert fit.deviation < 0.03


def test_the_fit_tells_a_wide_packet_from_a_soliton(snapshot_of):
    fit = analysis.fit_soliton(analysis.radial_profile(snapshot_of(simulate(24, **packet(1.5, 53.15)))))
    assert fit.central_density == pytest.approx(1, rel=2e-3)
    assert fit.deviation == pytest.approx(2 * np.exp(-(1.306**2) / 4.5) - 1, abs=0.04)


def test_the_spectrum_of_two_waves(snapshot_of, from_function):
    k = 2 * np.pi / 20
    sim = from_function(
        lambda x, y, z: np.sqrt(3 + 0.3 * np.cos(6 * k * x) + 0.6 * np.sin(2 * k * z)), (32, 24, 40)
    )
    spectrum = analysis.power_spectrum(snapshot_of(sim))
    expected = np.zeros(len(spectrum.power))
    expected[[5, 1]] = 0.1**2 / 2, 0.2**2 / 2
    np.testing.assert_allclose(spectrum.power * spectrum.modes / 20**3, expected, rtol=1e-13, atol=1e-20)
    assert spectrum.modes[:2].tolist() == [18, 62]
    assert spectrum.wavenumber[0] == pytest.approx(k * (6 + 12 * np.sqrt(2)) / 18, rel=1e-13)


def test_a_vortex_ring_is_one_closed_line(snapshot_of, from_function):
    def ring(x, y, z):
        return ((x**2 + y**2 - 9) / 6 + 1j * (z - 0.1)) * np.exp(-(x**2 + y**2 + z**2) / 8)

    snapshot = snapshot_of(from_function(ring))
    (line,) = analysis.vortex_lines(snapshot)
    assert (line[0] == line[-1]).all()
    assert np.hypot(line[:, 0], line[:, 1]) == pytest.approx(3, abs=0.15)
    assert line[:, 2] == pytest.approx(0.1, abs=0.15)
    # At (3, 0, 0) the phase turns from x to z, so the vorticity is along −y: clockwise from above.
    assert np.diff(np.unwrap(np.arctan2(line[:, 1], line[:, 0]))).sum() == pytest.approx(
        -2 * np.pi, rel=1e-13
    )
    assert analysis.winding_number(snapshot, [3, 0, 0], 1.0, "y") == -1
    assert analysis.winding_number(snapshot, [0, 0, 0], 4.0, "y") == 0


def test_a_line_through_vertices_and_a_double_winding(snapshot_of, from_function):
    def vortex(power):
        return from_function(lambda x, y, z: (x + 1j * y) ** power * np.exp(-(x**2 + y**2 + z**2) / 6))

    (line,) = analysis.vortex_lines(snapshot_of(vortex(1)))
    assert np.abs(line[:, :2]).max() < 1e-13 and (np.diff(line[:, 2]) > 0).all() and np.ptp(line[:, 2]) > 8
    assert analysis.winding_number(snapshot_of(vortex(2)), [0.3, 0, 1], 2.0) == 2


@pytest.mark.parametrize("cells", [24, 40])
def test_two_rings_have_two_vortices(snapshot_of, cells):
    keys = {"amr.n_cell": [cells] * 3, "amr.max_level": 0, "verbose": False}
    snapshot = snapshot_of(Simulation.from_inputs(ROOT / "inputs/paper/vortex_merger.inputs", keys))
    places = sorted(line[:, :2].mean(axis=0).tolist() for line in analysis.vortex_lines(snapshot))
    assert np.array(places) == pytest.approx(np.array([[-8, -8], [8, 8]]), abs=0.3)
    assert len(analysis.vortex_lines(snapshot, tails=True)) == 8


def test_a_faint_object_keeps_its_vortex(snapshot_of, from_function):
    def vortex(x, y, z):
        return (x + 1j * y) * np.exp(-(x**2 + y**2 + z**2) / 2)

    sim = from_function(lambda x, y, z: vortex(x - 5, y, z) + 0.03 * vortex(x + 5, y, z), (48,) * 3)
    places = sorted(line[:, 0].mean() for line in analysis.vortex_lines(snapshot_of(sim)))
    assert places == pytest.approx([-5, 5], abs=1e-13)


@pytest.mark.parametrize("radius", [np.inf, 3.0])
def test_the_vortices_of_random_waves_are_all_found(snapshot_of, from_function, radius):
    """They cross a plane ⟨k_x²⟩/2π times in each unit of area."""
    k = np.ix_(*[2 * np.pi * np.fft.fftfreq(48, 20 / 48)] * 3)
    noise = np.random.default_rng(2).normal(size=(48, 48, 48, 2)) @ [1, 1j]
    waves = np.fft.ifftn(noise * np.exp(-sum(each**2 for each in k) / (4 * 1.2**2)))
    sim = from_function(lambda x, y, z: waves * np.exp(-(x**2 + y**2 + z**2) / (2 * radius**2)), (48,) * 3)
    snapshot = snapshot_of(sim)
    kept, every = (np.concatenate(analysis.vortex_lines(snapshot, tails=tails)) for tails in (False, True))
    # Out to where the cloud has 1 % of its central density.
    assert len({(np.linalg.norm(each, axis=1) < 2.15 * radius).sum() for each in (kept, every)}) == 1
    if radius == np.inf:
        assert len(kept) == pytest.approx(3 * 48 * 20**2 * 1.2**2 / (2 * np.pi), rel=0.15)
