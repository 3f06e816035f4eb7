"""A moving soliton, written as other codes write it, loads with its mass, its centre and its velocity."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from support import fixed_box, simulate, vertices

from amrex_gpp.initial import isolated_soliton
from amrex_gpp.inputs import InputError
from amrex_gpp.inputs.units import KM_PER_S, gravitational_constant, reduced_planck_constant
from amrex_gpp.output.hdf5 import write_hdf5

STAR, CENTER, VELOCITY, BOX = isolated_soliton(), np.array([0.7, -0.4, 0.2]), np.array([0.3, -0.2, 0.1]), 28.0


def star(n, side=BOX, shift=0.0):
    """√ρ and S as [x, y, z]."""
    d = np.ix_(*(side * ((np.arange(n) + shift) / n - 0.5) - c for c in CENTER))
    return STAR.amplitude(np.sqrt(sum(each**2 for each in d))), sum(
        v * each for v, each in zip(VELOCITY, d, strict=True)
    )


def psi(*arguments, **options):
    amplitude, phase = star(*arguments, **options)
    return amplitude * np.exp(1j * phase)


def load(kind, n=56, box=BOX, keys=None, **options):
    return simulate(
        n, box, **{f"init.a.{k}": v for k, v in ({"type": kind} | options).items()} | (keys or {})
    )


def assert_is_the_star(sim, center=CENTER, mass=STAR.mass, velocity=VELOCITY, bound=1e-6):
    row, density = sim.diagnostics(), sim.sample("density")
    assert row["mass"] == pytest.approx(mass, rel=bound)
    assert [(density * x).sum() / density.sum() for x in vertices(sim)] == pytest.approx(center, abs=bound)
    assert [row[f"momentum_{axis}"] / row["mass"] for axis in "xyz"] == pytest.approx(velocity, abs=bound)


def hdf5(**arrays):
    with h5py.File("a.h5", "w") as file:
        file.update(arrays)
    return "a.h5"


def gamer(variables, dtype="f8", mixed=False):
    values = np.array([each.T for each in variables], dtype=dtype)
    np.ascontiguousarray(np.moveaxis(values, 0, 3) if mixed else values).tofile("UM_IC")
    return "UM_IC"


@pytest.mark.parametrize(
    ("n", "dtype", "layout"), [(56, "f4", "auto"), (70, "f8", "zyxv"), (42, "f8", "vzyx")]
)
def test_gamers_real_and_imaginary_parts(n, dtype, layout):
    values = psi(n, shift=0.5)
    assert_is_the_star(
        load("gamer", path=gamer([values.real, values.imag], dtype, layout == "zyxv"), layout=layout)
    )


def test_gamers_density_with_and_without_its_phase():
    amplitude, phase = star(56, shift=0.5)
    assert_is_the_star(load("gamer", path=gamer([amplitude**2, phase]), variables="density_phase"))
    at_rest = load("gamer", path=gamer([amplitude**2 / 8], "f4"), variables="density", density_unit=8)
    assert_is_the_star(at_rest, velocity=[0, 0, 0])


def test_parts_stored_apart_in_either_order():
    values = psi(56)
    assert np.array_equal(load("file", path=hdf5(psiRe=values.real, psiIm=values.imag)).sample("psi"), values)
    names = {"dataset": "a", "imaginary_dataset": "b", "order": "zyx"}
    np.savez("a.npz", a=values.real.T, b=np.ascontiguousarray(values.imag.T))
    assert np.array_equal(load("file", path="a.npz", **names).sample("psi"), values)


@pytest.mark.parametrize(("n", "centering"), [(42, "vertex"), (112, "vertex"), (56, "cell")])
def test_coarser_finer_and_cell_centred_arrays(n, centering):
    np.save("a.npy", psi(n, shift=0.5 * (centering == "cell")))
    assert_is_the_star(load("file", path="a.npy", centering=centering))


def test_a_fine_array_gives_a_refined_level_its_detail():
    np.save("a.npy", values := psi(64))
    sim = load("file", 32, path="a.npy", keys=fixed_box(-7, 7))
    assert np.abs(sim.sample("psi", 1, [-7] * 3, [7] * 3) - values[16:48, 16:48, 16:48]).max() < 1e-14


@pytest.mark.parametrize("periodic", [0, 1])
def test_a_small_array_is_placed_at_a_centre(periodic):
    amplitude, phase = star(51, 26.0, 0.5)
    options = {
        "centering": "cell",
        "extent": 26,
        "center": [3.3, 0, -4.1],
        "keys": {"geometry.is_periodic": [periodic] * 3},
    }
    sim = load("density_phase", 80, 40.0, path=hdf5(density=amplitude**2, phase=phase), **options)
    assert_is_the_star(sim, np.add(CENTER, [3.3, 0, -4.1]))


def test_waves_too_short_for_the_grid_are_named_and_the_mass_is_kept():
    values = psi(56) * (1 + 0.05 * np.cos(2 * np.pi * 20 * np.arange(56) / 56))
    np.save("a.npy", values)
    with pytest.warns(UserWarning, match=r"0.13 % of its mass.*scaled to keep the mass"):
        sim = load("file", 28, path="a.npy")
    assert sim.diagnostics()["mass"] == pytest.approx(np.vdot(values, values).real / 8, rel=1e-13)
    np.save("a.npy", values * np.exp(2j * np.pi * 20 * np.arange(56) / 56))
    with pytest.raises(InputError, match=r"cannot carry.*Raise amr.max_level to 1"):
        load("file", 28, path="a.npy")


@pytest.mark.parametrize("ghosts", [4, 0])
def test_musics_contrast_and_velocities(ghosts):
    hubble, side, a = 70 * KM_PER_S / 1000, 280.0, 0.5
    mean, m = (
        3 * 0.3 * hubble**2 / (8 * np.pi * gravitational_constant()),
        8.9649e-89 / reduced_planck_constant(),
    )
    amplitude, x = star(64, shift=0.5)[0], 2 * np.pi * ((np.arange(64) + 0.5) / 64 - 0.5)
    density = amplitude**2 / (amplitude**2).mean()
    # A uniform flow of one turn across the box along z, and a wave along x.
    speeds = np.broadcast_arrays(
        0.5 * np.cos(x)[:, None, None], 0.0, 2 * np.pi / (side * m * a) / KM_PER_S, density
    )
    arrays = {"rho": density - 1} | {
        f"v{axis}": v / (side / 1000 * 0.7) for axis, v in zip("xyz", speeds, strict=False)
    }
    path = hdf5(**{f"level_006_DM_{name}": np.pad(each, ghosts, "wrap") for name, each in arrays.items()})
    keys = {"gpp.boson_mass": "8.9649e-89 Msun", "cosmology.hubble": 70, "cosmology.initial_redshift": 1}
    flow = (density * speeds[0]).mean()
    # The momentum in the diagnostics is that of a v.
    sim = load("music", 56, side, keys, path=path)
    assert_is_the_star(sim, 10 * CENTER, mean * side**3, [a * flow, 0, a * speeds[2].mean()])


def test_our_own_snapshot_loads_with_its_levels():
    keys = {"init.a.center": CENTER.tolist(), "init.a.velocity": VELOCITY.tolist(), **fixed_box(-7, 7)}
    first = simulate(32, BOX, **keys)
    write_hdf5(first._state, "old.h5")
    again = load("file", 32, path="old.h5", keys=fixed_box(-7, 7))
    assert np.abs(again.sample("psi", 1) - first.sample("psi", 1)).max() < 1e-13
    with pytest.warns(UserWarning, match=r"finer cells.*amr.max_level by 1"):
        load("file", 32, path="old.h5")
    write_hdf5(simulate(56, BOX, **keys)._state, "old.h5")
    assert_is_the_star(
        load("file", 120, 30.0, path="old.h5", center=[0.33, 0, 0]), np.add(CENTER, [0.33, 0, 0])
    )


def test_two_halos_from_earlier_runs_are_cut_out_and_merged():
    simulate(48, 24.0, init__a__center=[11, 3, 0], amr__plot_int=1, max_step=0).run()
    keys = {
        "init.objects": "a b",
        "init.b.type": "file",
        "init.b.path": "plt00000",
        "init.b.center": [11, 0, 0],
    }
    keys |= {"init.b.anchor": "peak", "init.b.radius": 10, "init.b.velocity": [-0.2, 0, 0]}
    sim = load(
        "file",
        (88, 48, 48),
        (44.0, 24.0, 24.0),
        keys,
        path="plt00000",
        anchor="peak",
        radius=10,
        center=[-11, 0, 0],
    )
    row, line = sim.diagnostics(), sim.sample("density").max(axis=(1, 2))
    assert row["mass"] == pytest.approx(2 * STAR.mass, rel=1e-4)
    assert row["momentum_x"] == pytest.approx(-0.2 * STAR.mass, rel=1e-4)
    assert abs(line[:44].argmax() - 22) <= 1 and abs(line[44:].argmax() - 22) <= 1


def test_wrong_and_truncated_files_are_refused_with_the_cause():
    values = psi(16, shift=0.5)
    with pytest.raises(InputError, match=r"layout.*smoother.*zyxv"):
        load("gamer", 16, path=gamer([psi(56).real, psi(56).imag], mixed=True))
    Path("UM_IC").write_bytes(Path(gamer([values.real, values.imag])).read_bytes()[:-8])
    with pytest.raises(InputError, match=r"path.*65,528 bytes.*cut short"):
        load("gamer", 16, path="UM_IC")
    with pytest.raises(InputError, match=r"path.*density.*Check variables"):
        load("gamer", 16, path=gamer([values.imag, values.real]), variables="density_phase")
    np.save("a.npy", psi(17))
    with pytest.raises(InputError, match=r"\(17, 17, 17\).*set extent"):
        load("file", 16, path="a.npy")
    with pytest.raises(InputError, match=r"radius.*exceed the box's"):
        load("file", 16, path="a.npy", extent=40)
    with pytest.raises(InputError, match=r"'psiIm'.*shape.*both the same"):
        load("file", 16, path=hdf5(psiRe=values.real, psiIm=values.imag[1:]))
    keys = {"gpp.boson_mass": "1e-22 eV", "cosmology.hubble": 70, "cosmology.initial_redshift": 1}
    with pytest.raises(InputError, match=r"no level_NNN_DM_rho.*format = generic"):
        load("music", 16, keys=keys, path="a.h5")
    write_hdf5(simulate(32)._state, "old.h5")
    with pytest.raises(InputError, match="not in physical units"):
        load("file", 32, 20.0, {"gpp.boson_mass": "1e-22 eV"}, path="old.h5")
    Path("old.h5").write_bytes(Path("old.h5").read_bytes()[:-999])
    with pytest.raises(InputError, match=r"path.*cannot read .*old.h5"):
        load("file", 32, 20.0, path="old.h5")
