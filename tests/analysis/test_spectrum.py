"""P(k) from files, against the transform of the solver's own values."""

import json
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, fixed_box, simulate

from amrex_gpp import InputError, analysis
from amrex_gpp.output.plotfile import write_plotfile


def direct_power(density, extent):
    cycles = np.ix_(*(np.fft.fftfreq(n, side / n) for n, side in zip(density.shape, extent, strict=True)))
    shell = np.rint(max(extent) * np.sqrt(sum(each**2 for each in cycles))).astype(int).ravel()
    power = np.prod(extent) * np.abs(np.fft.fftn(density) / density.sum()).ravel() ** 2
    return (np.bincount(shell, power) / np.bincount(shell).clip(1))[1:]


def error(snapshot, density, level=0, field=None, shells=None):
    power = analysis.power_spectrum(snapshot, level, field).power[:shells]
    return np.abs(power / direct_power(density, snapshot.extent)[: len(power)] - 1).max()


def ripples(shape, seed=0):
    """Keys for a faint white noise on a uniform background."""
    np.save(f"psi{seed}.npy", 1 + 0.01 * np.random.default_rng(seed).normal(size=shape))
    return {"init.a.type": "file", "init.a.path": f"psi{seed}.npy"}


@pytest.mark.parametrize("stencil", [{}, {"gpp.stencil": "fd4"}, {"gpp.stencil": "fd6"}])
@pytest.mark.parametrize("stored", ["ALL", "density"])
def test_every_shell_is_right_in_an_uneven_box(snapshot_of, stencil, stored):
    shape = (21, 16, 24)
    sim = simulate(shape, (19.0, 20.3, 17.1), **ripples(shape), **stencil, amr__plot_vars=stored)
    snapshot = snapshot_of(sim)
    for level in (0, 1):
        assert error(snapshot, sim.sample("density"), level) < 1e-12


def test_several_fields(snapshot_of):
    second = {key.replace(".a.", ".b."): value for key, value in ripples((16,) * 3, 1).items()}
    keys = {"gpp.fields": "x y", "init.objects": "a b", "init.b.field": "y"}
    sim = simulate(16, **ripples((16,) * 3), **second, **keys)
    snapshot = snapshot_of(sim)
    for field in (None, "x", "y"):
        assert error(snapshot, sim.sample("density", field=field), field=field) < 1e-13


@pytest.mark.parametrize(("stored", "bound"), [("ALL", 3e-7), ("density", 2e-3)])
def test_random_waves_whose_density_touches_zero(stored, bound):
    angles = np.ix_(*[2 * np.pi * np.fft.fftfreq(32)] * 3)
    noise = np.random.default_rng(0).normal(size=(32, 32, 32, 2)) @ [1, 1j]
    np.save("psi.npy", np.fft.ifftn(noise * np.exp(-sum(each**2 for each in angles) / 0.72)))
    sim = simulate(32, init__a__type="file", init__a__path="psi.npy", amr__plot_vars=stored)
    write_plotfile(sim._state, "plt00000")
    assert error(analysis.load("plt00000"), sim.sample("density")) < bound


def test_a_peak_that_only_the_finest_level_resolves(snapshot_of):
    sim = simulate(32, 80.0, amr__max_level=2, init__a__center=[2.2, -1.3, 39.6])
    snapshot, density = snapshot_of(sim), sim.sample("density", 2)
    for level in range(3):
        assert error(snapshot, density, level, shells=48) < 1e-2


def test_short_waves_outside_a_refined_level_keep_their_power(snapshot_of):
    sim = simulate(32, **ripples((32,) * 3), **fixed_box(-2.5, 2.5))
    snapshot = snapshot_of(sim)
    for level in (0, 1):
        assert error(snapshot, sim.sample("density"), level, shells=15) < 2e-2


def test_files_that_do_not_state_their_order():
    old = ROOT / "tests/output/version_1"
    plotfile, hdf5 = (analysis.load(old / name) for name in ("plt00001", "snapshot00001.h5"))
    assert "prolongation_order" not in plotfile.metadata
    for level in (0, 1):
        power, expected = (analysis.power_spectrum(each, level).power[:3] for each in (plotfile, hdf5))
        assert power == pytest.approx(expected, rel=0.1)

    sim = simulate(16, **ripples((16,) * 3), gpp__stencil="fd4")
    write_plotfile(sim._state, "plt00000")
    file = Path("plt00000/amrex_gpp.json")
    about = json.loads(file.read_text())
    del about["prolongation_order"]
    file.write_text(json.dumps(about))
    assert error(analysis.load("plt00000"), sim.sample("density")) < 1e-13
    file.write_text(json.dumps(about).replace('"fd4"', '"mine"'))
    with pytest.raises(InputError, match="order of its stencil mine"):
        analysis.power_spectrum(analysis.load("plt00000"))
