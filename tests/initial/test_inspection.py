"""What the start of a run says about the mesh that it has filled."""

import re
import warnings

import numpy as np
import pytest
from driver.runs import words
from support import fixed_box, mpiexec, problem

import amrex_gpp as gpp
from amrex_gpp.initial import Shape

# Unit cells, so that a wavenumber is a turn of the phase in one cell.
N = 16
X, Y, Z = np.ix_(*[np.arange(N) - N / 2] * 3)
ONES, TURN = np.ones((N, N, N)), 2 * np.pi / N
BALL = np.exp(-(X**2 + Y**2 + Z**2) / 8)
COSMOS = {"gpp.boson_mass": "1e-22 eV", "cosmology.hubble": 70, "cosmology.initial_redshift": 9}
# 3 Ω_m H₀²/8πG in Msun/kpc³.
MEAN = 40.80


@gpp.register_initial_state("test_wave")
def wave(setup, *, k=0.0, declared=False):
    if declared:
        return Shape(lambda x, y, z: np.exp(-(x**2 + y**2 + z**2) / 8 + 1j * k * y), radius=4.3)
    return lambda x, y, z: np.exp(1j * k * y) + 0 * (x + z)


def said(keys, box=N):
    with warnings.catch_warnings(record=True, action="always") as caught:
        gpp.Simulation(problem(N, box, **keys))
    return "\n".join(str(each.message) for each in caught)


@pytest.fixture
def stored(tmp_path):
    def keys(name="a", **arrays):
        np.savez(tmp_path / f"{name}.npz", **{key: ONES * array for key, array in arrays.items()})
        kind = "density_phase" if "phase" in arrays else "file"
        return {f"init.{name}.type": kind, f"init.{name}.path": tmp_path / f"{name}.npz"}

    return keys


@pytest.mark.parametrize("mesh", [{}, {"amr.max_grid_size": 4}, {"amr.max_level": 1}])
@pytest.mark.parametrize("axis", range(3))
def test_stored_flow_needs_four_points_a_wavelength(stored, mesh, axis):
    position = (X, Y, Z)[axis]
    assert not said(stored(psi=np.exp(4j * TURN * position)) | mesh)
    text = said(stored(psi=np.exp(5j * TURN * position)) | mesh)
    assert re.fullmatch(rf".*init\.a\.type.* 100 % .*along {'xyz'[axis]} on level 0.*", text)


def test_nodes_and_vortices_are_not_fast_flows(stored):
    assert not said(stored(psi=np.sin(3 * TURN * X + 0.3)))
    for winding in (1, 3):
        density = (X**2 + Y**2) ** winding * BALL
        assert not said(
            stored(density=density, phase=winding * np.arctan2(Y, X)) | {"geometry.is_periodic": [0, 0, 0]}
        )


def test_stored_flow_and_boost_add_up(stored):
    keys = stored(psi=BALL * np.exp(1.2j * X))
    assert "does not carry" in said(keys | {"init.a.velocity": [1.2, 0, 0]})
    assert not said(keys | {"init.a.velocity": [-1.2, 0, 0]})


@pytest.mark.parametrize("turns", [9, 15, 16, 33])
def test_unwrapped_phase_that_aliases_is_refused(stored, turns):
    with pytest.raises(gpp.InputError, match=rf"init\.a\.path.*along z, {turns * TURN:.3g} rad"):
        said(stored(density=1, phase=turns * TURN * Z))


def test_phase_may_be_wrapped_or_not(stored):
    for phase in (3 * TURN * X, 3 * TURN * X % (2 * np.pi), np.where(X < -6, 5 * X, 0)):
        assert not said(stored(density=BALL**4 if phase.max() == 0 else 1, phase=phase))
    with pytest.raises(gpp.InputError, match="with the velocity"):
        said(stored(density=BALL**2, phase=2 * X) | {"init.a.velocity": [1.5, 0, 0]})


@pytest.mark.parametrize("center", [0, 3])
def test_jump_at_the_seam(stored, center):
    keys = stored(density=1, phase=(TURN + 0.5 / N) * Y) | {"init.a.center": [0, center, 0]}
    assert "not periodic along y: it jumps by 0.49" in said(keys)
    assert not said(keys | {"geometry.is_periodic": [0, 0, 0], "init.a.center": [0, 0, 0]})
    assert "not periodic along z" in said(stored(psi=2 + Z / N))
    assert "not periodic along y" in said({"init.a.type": "test_wave", "init.a.k": 0.3})
    assert not said(stored(density=BALL**2, phase=0.3 * Y))


@pytest.mark.parametrize("declared", [False, True])
def test_plug_in_whose_flow_aliases_to_rest(declared):
    keys = {"init.a.type": "test_wave", "init.a.k": 2 * np.pi, "init.a.declared": declared}
    assert "along y turns the phase by 6.28 rad" in said(keys)
    assert re.search(
        r"init\.a\.type.*left on level 1.* 3.14 rad", said(keys | fixed_box(5, 7) | {"amr.max_level": 3})
    )
    assert not said(keys | {"init.a.k": 3 * TURN})


def test_flow_on_the_root_that_no_level_refines():
    keys = {"init.a.type": "uniform", "init.a.velocity": [2 * np.pi, 0, 0], "amr.max_level": 3}
    assert re.search(r"init\.a\.velocity.* 100 % of its mass is left on level 0", said(keys))
    packet = {"init.a.type": "gaussian", "init.a.mass": 1, "init.a.width": 1.2, "init.a.velocity": [2, 0, 0]}
    assert "left on level 0" in said(packet | fixed_box(4, 6))
    assert not said(packet | {"amr.max_level": 1})


def test_faint_field_beside_a_heavy_one(stored):
    keys = {
        "gpp.fields": "heavy faint",
        "init.objects": "a b",
        "init.a.type": "uniform",
        "init.b.field": "faint",
    }
    assert "flow of the field faint" in said(keys | stored("b", psi=1e-8 * BALL * np.exp(2.5j * X)))


def test_mean_density_of_the_universe(stored, tmp_path):
    one = COSMOS | {"init.a.type": "uniform"}
    two = one | {"gpp.fields": "p q", "init.objects": "a b", "init.b.type": "uniform", "init.b.field": "q"}
    assert not said(one)
    assert not said(one | fixed_box(-4, 4) | {"init.a.amplitude": 0.5})
    assert re.search(
        r"is 2 times the 40.8 Msun/kpc\^3.*by 0.5; .*init.a.density and init.b.density", said(two)
    )
    assert "times the 4.08e-08 Msun/pc^3" in said(two | {"init.b.density": "1e-8 Msun/pc^3"})
    (tmp_path / "p.txt").write_text("0.01 1e-6\n100 1e-6")
    shared = {"init.b.type": "spectrum", "init.b.path": tmp_path / "p.txt", "init.b.density": 0.75 * MEAN}
    assert not said(two | shared | {"init.a.density": 0.25 * MEAN})
    assert "is 0.02451 times" in said(COSMOS | stored(psi=1))
    assert not said(COSMOS | stored(psi=MEAN**0.5))


def test_point_masses_count_towards_the_mean():
    keys = COSMOS | {"init.a.type": "uniform", "point_masses.objects": "m", "point_masses.m.softening": 2}
    keys["point_masses.m.mass"] = 0.25 * MEAN * N**3
    assert re.search(r"point masses included, is 1.25 times.*by 0.75", said(keys))
    assert not said(keys | {"init.a.density": 0.75 * MEAN})


def test_run_that_ends_before_it_starts():
    keys = COSMOS | {"init.a.type": "uniform"}
    with pytest.raises(gpp.InputError, match=r"stop_time: 0.2 Gyr is before the start.* 0.537\d* Gyr"):
        said(keys | {"stop_time": "0.2 Gyr"})
    assert "no step is taken" in said(keys | {"stop_time": 0})
    assert not said(keys | {"stop_time": 540})
    assert not said({"init.a.type": "uniform", "stop_time": 0})


@pytest.mark.parametrize(
    ("key", "end", "earlier", "later"),
    [("max_step", 2, 1, 3), ("stop_time", 538, 200, 539), ("cosmology.final_redshift", 8.99, 8.995, 8)],
)
def test_restart_past_its_end_says_so(key, end, earlier, later):
    keys = COSMOS | {"init.a.type": "uniform", "amr.check_int": 1000, "amr.restart": "latest"}
    gpp.Simulation(problem(N, 1000, **keys | {key: end})).run()
    for value in (end, earlier):
        with pytest.warns(gpp.InputWarning, match=f"{key}: the checkpoint.*no step is left"):
            assert gpp.Simulation(problem(N, 1000, **keys | {key: value})).run() == key
    assert not said(keys | {key: later}, 1000)


def test_ranks_say_the_same_once(stored):
    keys = problem(N, N, **stored(psi=np.exp(2.2j * Z) + 2 * BALL)) | {"amr.max_level": 1, "max_step": 0}
    keys |= {"cosmology.hubble": 0.1, "cosmology.initial_redshift": 0}
    one, three = (mpiexec(ranks, "-m", "amrex_gpp", "--check", *words(keys)) for ranks in (1, 3))
    assert three.returncode == 0, three.stderr
    assert three.stderr == one.stderr
    assert all(one.stderr.count(text) == 1 for text in ("does not carry", "not periodic", "mean density"))
