import itertools
import re
import tracemalloc

import numpy as np
import pytest

from amrex_gpp.initial import Shape
from amrex_gpp.inputs import InputError, register_initial_state

ISOLATED = {"geometry.is_periodic": [0, 0, 0]}


@register_initial_state("test_ball")
def ball(setup, *, size=2.0, declared=False):
    def psi(x, y, z):
        return setup.boson_mass * np.exp(-(x**2 + y**2 + z**2) / size**2)

    return Shape(psi, radius=2 * size) if declared else psi


@register_initial_state("test_faulty")
def faulty(setup, *, fault="nan"):
    return {
        "nan": lambda x, y, z: np.where(x + y + z > 3, np.nan, 1.0),
        "flat": lambda x, y, z: np.ones(z.size),
        "transposed": lambda x, y, z: (x + y + z).T,
        "none": lambda x, y, z: None,
        "array": np.ones(3),
    }[fault]


def test_gaussian_moments_and_peculiar_velocity(place, odd_coefficients):
    velocity = np.array([1.0, -0.5, 0.25])
    placed = place(
        "gaussian", mass=3, width=1.5, velocity=velocity.tolist(), phase=0.7, keys=odd_coefficients
    )
    psi = placed.psi()
    assert placed.mass() == pytest.approx(3, rel=1e-14, abs=0)
    assert (np.abs(psi) ** 2 * placed.axes()[2] ** 2).sum() * placed.cell == pytest.approx(
        3 * 1.5**2, rel=1e-14, abs=0
    )
    momentum = [np.vdot(psi, part).imag * placed.cell for part in placed.gradient(psi)]
    assert momentum == pytest.approx(3 * 1.7 * 0.5 * velocity, rel=3e-14, abs=0)
    assert np.angle(psi[32, 32, 32]) == pytest.approx(0.7, rel=1e-14, abs=0)


def test_object_takes_its_own_fields_coefficients(place):
    keys = {"gpp.fields": ["light", "heavy"], "gpp.boson_mass": [1, 2], "gpp.g": [0, 5, 5, 0.3]}
    second = place("soliton", field="heavy", velocity=[0.2, 0, 0], keys=keys)
    alone = place("soliton", velocity=[0.2, 0, 0], keys={"gpp.boson_mass": 2, "gpp.g": 0.3})
    assert second.object.field == 1
    np.testing.assert_array_equal(second.psi(), alone.psi())


@pytest.mark.parametrize("box", [40, 120])
def test_moving_an_object_to_the_corner_rolls_it(place, box):
    middle = place("soliton", box=box, velocity=[0.3, 0.2, 0.1])
    corner = place("soliton", box=box, velocity=[0.3, 0.2, 0.1], center=[box / 2, -box / 2, box / 2])
    np.testing.assert_allclose(corner.psi(), np.roll(middle.psi(), 32, (0, 1, 2)), rtol=0, atol=1e-14)
    assert corner.object.features[0].center == (-box / 2,) * 3


@pytest.fixture(params=["soliton", "vortex", "gaussian", "cloud", "uniform", "spectrum", "file"])
def any_state(request, place, tmp_path, odd_coefficients):
    def make(n):
        (tmp_path / "p.txt").write_text("0.01 1e-3\n100 1e-6")
        if request.param == "file":
            np.save(tmp_path / "a.npy", np.random.default_rng(0).random((n, n, n), dtype=np.float32))
        options = {
            "soliton": {"center": [17, 3, -19], "velocity": [0.3, 0.2, 0.1]},
            "vortex": {"mass": 30, "center": [1, 18, 2]},
            "gaussian": {"mass": 1, "width": 0.8, "center": [19, 0, 0]},
            "cloud": {"mass": 1e4, "sigma": 0.4},
            "uniform": {"amplitude": 0.1, "mode": [1, 2, 3]},
            "spectrum": {"path": str(tmp_path / "p.txt")},
            "file": {"path": str(tmp_path / "a.npy")},
        }[request.param]
        return place(request.param, n=n, keys=odd_coefficients, **options)

    return make


def test_values_do_not_depend_on_the_cut(any_state):
    placed = any_state(24)
    level = 0 if placed.object.root_only else 1
    whole, axes = placed.psi(level), placed.axes(level)
    pieces = np.full_like(whole, np.nan)
    cuts = ([0, 1, 9, None], [0, 7, None], [0, 1, 2, 5, 8, 20, None])
    for box in itertools.product(*([slice(*pair) for pair in itertools.pairwise(cut)] for cut in cuts)):
        pieces[box] = placed.object.values(*(axis[part] for axis, part in zip(axes, box, strict=True)))
    np.testing.assert_allclose(pieces, whole, rtol=0, atol=3e-14 * np.abs(whole).max())


def test_slabs_need_less_memory_than_a_level(any_state):
    placed = any_state(96)
    x, y, z = placed.axes()
    tracemalloc.start()
    try:
        for start in range(0, 28, 2):
            placed.object.values(x, y, z[start : start + 2])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 16 * 96**3


def test_feature_holds_the_bulk(place):
    for kind, options in [("soliton", {}), ("vortex", {"mass": 25}), ("gaussian", {"mass": 1, "width": 2})]:
        placed = place(kind, **options)
        density = np.abs(placed.psi()) ** 2
        distance = np.sqrt(sum(axis**2 for axis in np.ix_(*placed.axes())))
        farthest = distance[density > 1e-2 * density.max()].max()
        assert placed.object.features[0].radius == pytest.approx(farthest, rel=0.03)
        assert not placed.warnings
    assert place("soliton", velocity=[0, 2, 0]).object.features[0].scale == pytest.approx(
        0.5, rel=1e-14, abs=0
    )


def test_velocity_is_judged_on_the_finest_level(place):
    with pytest.raises(InputError, match=r"init\.a\.velocity.*along y.*cannot carry a speed of 5\.027"):
        place("soliton", velocity=[0, -6, 0])
    with pytest.raises(InputError, match="cannot carry"):
        place("soliton", velocity=[3, 0, 0], keys={"gpp.boson_mass": 2})
    assert "four points" in place("soliton", velocity=[0, -6, 0], keys={"amr.max_level": 1}).warnings
    assert not place("soliton", velocity=[0, -6, 0], keys={"amr.max_level": 2}).warnings


def test_state_that_fills_the_box_needs_a_periodic_velocity(place):
    with pytest.raises(InputError, match=r"init\.a\.velocity.*nearest is 0\.942477796"):
        place("uniform", velocity=[1, 0, 0])
    placed = place("uniform", velocity=[0.942477796, 0, 0])
    assert placed.gradient_energy() == pytest.approx(0.5 * 0.942477796**2 * 40**3, rel=2e-9)


def test_object_too_large_or_too_small(place):
    with pytest.raises(InputError, match="too large for its box"):
        place("soliton", box=(40, 6, 40))
    with pytest.raises(InputError, match=r"init\.a\.center.*too large for its box"):
        place("soliton", center=[18, 0, 0], keys=ISOLATED)
    assert "cuts the object off" in place("soliton", box=10).warnings
    assert "cuts the object off" in place("soliton", center=[0, 0, -15], keys=ISOLATED).warnings
    assert "below the finest spacing" in place("soliton", box=320).warnings
    assert not place("soliton", box=320, keys={"amr.max_level": 3}).warnings


def test_isolated_box_has_no_images(place):
    psi = place("gaussian", mass=1, width=1, center=[15, 0, 0], keys=ISOLATED).psi()
    assert psi[-1].any()
    assert not psi[0].any()


def test_plug_in_is_placed_like_a_built_in(place):
    placed = place("test_ball", size=3, center=[5, 0, 0], velocity=[0, 0.3, 0], keys={"gpp.boson_mass": 2})
    x, y, z = np.ix_(*placed.axes())
    expected = 2 * np.exp(-((x - 5) ** 2 + y**2 + z**2) / 9 + 0.6j * y)
    np.testing.assert_allclose(placed.psi(), expected, rtol=0, atol=1e-10)
    assert placed.object.features == ()
    assert place("test_ball", declared=True).object.features[0].radius == 4
    with pytest.raises(InputError, match="too large"):
        place("test_ball", declared=True, size=11)


@pytest.mark.parametrize(
    ("fault", "message"),
    [("nan", "NaN at"), ("flat", "shape"), ("transposed", "shape"), ("none", "object"), ("array", "ndarray")],
)
def test_faulty_plug_in(place, fault, message):
    with pytest.raises(InputError, match=rf"init\.a\.type.*{message}"):
        place("test_faulty", fault=fault)


@pytest.mark.parametrize("kind", ["soliton", "vortex"])
@pytest.mark.parametrize("mass", [1e-300, 1e200])
def test_value_beyond_floating_point(place, kind, mass):
    with pytest.raises(InputError, match="exponents and units"):
        place(kind, mass=mass)


@pytest.mark.parametrize(("unit", "size"), [("km/s", 1), ("m/s", 1000), ("kpc/Gyr", 1.02271)])
def test_advice_on_a_velocity_can_be_typed_back(place, unit, size):
    keys = {"gpp.boson_mass": "1e-22 eV"}
    with pytest.raises(InputError, match=f"nearest is .* {unit}") as refusal:
        place("uniform", velocity=f"{10 * size} 0 0 {unit}", keys=keys)
    nearest = re.search(r"nearest is (\S+)", str(refusal.value))[1]
    # Three times h/m over the box of 40 kpc.
    assert float(nearest) == pytest.approx(3 * 3.0114 * size, rel=1e-4)
    assert not place("uniform", velocity=f"{nearest} 0 0 {unit}", keys=keys).warnings
    with pytest.raises(InputError, match=f"below .* {unit}") as refusal:
        place("uniform", velocity=f"{500 * size} 0 0 {unit}", keys=keys)
    # h/4m over a cell of 0.625 kpc.
    assert float(re.search(r"below (\S+)", str(refusal.value))[1]) == pytest.approx(48.18 * size, rel=3e-4)


def test_lengths_masses_and_densities_are_advised_as_typed(place):
    keys = {"gpp.boson_mass": "1e-22 eV", "geometry.prob_hi": "20000 20000 20000 pc"}
    with pytest.raises(InputError, match=r"edge is 2e\+04 pc"):
        place("gaussian", mass=1, width=10, keys=keys)
    keys["gpp.scattering_length"] = "-1e-75 cm"
    for kind, option, unit in [
        ("soliton", "mass", "kg"),
        ("soliton", "central_density", "Msun/pc^3"),
        ("vortex", "mass", "kg"),
    ]:
        with pytest.raises(InputError) as refusal:
            place(kind, keys=keys, **{option: f"{1e42 if unit == 'kg' else 1e3} {unit}"})
        most = float(re.search(rf"(?:mass is|at most) (\S+) {re.escape(unit)}", str(refusal.value))[1])
        roomy = keys | {"geometry.prob_hi": "1 1 1 Mpc"}
        place(kind, keys=roomy, **{option: f"{0.98 * most} {unit}"})
        with pytest.raises(InputError, match=r"collapse|this heavy"):
            place(kind, keys=roomy, **{option: f"{1.02 * most} {unit}"})
