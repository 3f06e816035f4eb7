import math

import pytest
import unyt
from scipy import constants as codata

from amrex_gpp.inputs import InputError, load_settings
from amrex_gpp.inputs.units import KM_PER_S

BOSON = "gpp.boson_mass = 1e-22 eV\n"
SOLITON = "init.objects = a\ninit.a.type = soliton\n"

# In SI, from sources other than unyt; G and the Sun's mass differ between tables in the fifth digit.
KPC, MYR, MSUN = 1e3 * codata.parsec, 1e6 * codata.Julian_year, 1.32712440e20 / codata.G
EV = codata.eV / codata.c**2


def test_km_per_s_is_unyts():
    assert pytest.approx(float(unyt.unyt_quantity(1, "km/s").to("kpc/Myr")), rel=1e-15, abs=0) == KM_PER_S


@pytest.mark.parametrize(
    "mass",
    ["1e-22 eV", '"1e-22 eV"', "1e-22eV", "1×10⁻²² eV/c²", "1e-28 MeV", "1e-22*eV", "1.7826619e-58 kg"],
)
def test_coefficients(load, mass):
    settings = load(f"gpp.boson_mass = {mass}")
    assert settings.physical_units
    assert settings.coefficients.masses == pytest.approx([1e-22 * EV / codata.hbar * KPC**2 / MYR], rel=1e-6)
    four_pi_g = 4 * math.pi * codata.G * MSUN * MYR**2 / KPC**3
    assert settings.coefficients.poisson_coefficient / four_pi_g == pytest.approx(1, rel=1e-4)


def test_a_soliton_of_one_kpc_has_the_published_density(load):
    """In code units the fit (1 + 0.091 r²/r_c²)⁻⁸ with ρ = 1 has r_c = 1.3; ρ scales as 1/(c m² r_c⁴)."""
    coefficients = load(BOSON).coefficients
    density = 1.3**4 / (coefficients.poisson_coefficient * coefficients.masses[0] ** 2)
    assert density == pytest.approx(1.9e7, rel=0.03)


def test_scattering_lengths_give_the_couplings(load):
    text = "gpp.fields = a b\ngpp.boson_mass = 1e-22 3e-22 eV\ngpp.scattering_length = 1 -2 -2 3 cm"
    (g11, g12), (g21, _) = load(text).coefficients.couplings
    m1, m2, to_si = 1e-22 * EV, 3e-22 * EV, KPC**5 / MSUN / MYR**2
    assert g11 * to_si == pytest.approx(4 * math.pi * codata.hbar**2 * 0.01 / m1**3, rel=3e-5)
    reduced_mass = m1 * m2 / (m1 + m2)
    assert g12 * to_si == pytest.approx(
        -2 * math.pi * codata.hbar**2 * 0.02 / reduced_mass / (m1 * m2), rel=3e-5
    )
    assert g12 == g21


@pytest.mark.parametrize(
    ("key", "text", "expected"),
    [
        ("stop_time", "3", 3),
        ("stop_time", "2 Gyr", 2000),
        ("init.a.center", "1 2 3 Mpc", (1e3, 2e3, 3e3)),
        ("init.a.center", "1, 2, 3 pc", (1e-3, 2e-3, 3e-3)),
        ("init.a.center", '"500 pc" 0 2 kpc', (0.5, 0, 2)),
        ("init.a.center", "[1 pc, 2 kpc, 3 Mpc]", (1e-3, 2, 3e3)),
        ("init.a.velocity", "100 0 0", (1e5 * MYR / KPC, 0, 0)),
        ("init.a.velocity", "100 0 0 km s^-1", (1e5 * MYR / KPC, 0, 0)),
        ("init.a.velocity", "1 0 0 kpc / Myr", (1, 0, 0)),
        ("init.a.central_density", "2 M☉/pc³", 2e9),
        ("init.a.central_density", "2 Msun/pc**3", 2e9),
        ("cosmology.hubble", "70", 70e3 * MYR / (1e3 * KPC)),
        ("cosmology.hubble", "70 km/(s Mpc)", 70e3 * MYR / (1e3 * KPC)),
        ("cosmology.hubble", "2 1/Gyr", 2e-3),
        ("cosmology.hubble", "2/Gyr", 2e-3),
    ],
)
def test_values_arrive_in_kpc_msun_and_myr(load, tmp_path, key, text, expected):
    settings = load(BOSON + SOLITON + "cosmology.initial_redshift = 9\ncosmology.hubble = 1", {key: text})
    assert settings[key] == pytest.approx(expected, rel=2e-9, abs=0)
    (tmp_path / "resolved").write_text(settings.to_text())
    assert load_settings(tmp_path / "resolved") == settings


def test_unyt_quantities_are_values(load):
    settings = load("", {"gpp.boson_mass": 1e-22 * unyt.eV, "geometry.prob_hi": [1, 2, 3] * unyt.Mpc})
    assert settings.coefficients == load(BOSON).coefficients
    assert settings["geometry.prob_hi"] == pytest.approx((1e3, 2e3, 3e3), rel=1e-15)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("stop_time = 3 Myr", "turn them on with gpp.boson_mass"),
        ("gpp.scattering_length = 1", "needs physical units"),
        ("gpp.boson_mass = 1e-22 ev\nstop_time = 3 Myr", "Did you mean eV?"),
        ("gpp.boson_mass = 1e-22 kpc", "not a unit of mass or energy"),
        (BOSON + "stop_time = 3 kpc", "not a unit of time"),
        (BOSON + "stop_time = 3 s^9^9^9", "nor a unit"),
        (BOSON + "stop_time = 3 s.__class__", "nor a unit"),
        (BOSON + "gpp.cfl = 3 s", "takes no unit"),
        (BOSON + "geometry.prob_lo = 1 2 pc 3", "only some"),
        (BOSON + "gpp.g = 1\ngpp.scattering_length = 1 fm", "cannot be combined"),
    ],
)
def test_refusals(refusal, text, expected):
    (error,) = refusal(text)
    assert expected in error


def test_values_are_shown_in_the_unit_that_was_typed(load):
    objects = "init.objects = a b\ninit.a.type = uniform\ninit.b.type = uniform\n"
    settings = load(f"gpp.boson_mass = 1e-22 eV\nstop_time = 2 Gyr\n{objects}init.a.velocity = 0 5 0 m/s")
    assert settings.shown("stop_time", 537.0) == "0.537 Gyr"
    assert settings.shown("gpp.fixed_dt", 1 / 3, digits=2) == "0.33 Myr"
    assert settings.shown("init.a.velocity", 3 * KM_PER_S) == "3000 m/s"
    assert settings.shown("init.b.velocity", [KM_PER_S, 0, 2 * KM_PER_S]) == "1 0 2 km/s"
    assert settings.shown("gpp.boson_mass", settings["gpp.boson_mass"]) == "1e-22 eV"
    assert settings.shown("gpp.cfl", 0.25) == "0.25"
    assert settings.shown("amr.n_cell", (123456, 8, 8)) == "123456 8 8"
    assert load("stop_time = 3").shown("stop_time", 2.5) == "2.5"


def test_rules_advise_in_the_unit_that_was_typed(refusal):
    box = "gpp.boson_mass = 1e-22 eV\ngeometry.prob_hi = 2 2 2 Mpc\n"
    assert "side, 1 Mpc" in refusal(f"{box}geometry.is_periodic = 0 0 0\nabsorber.width = 1.5 Mpc")[0]
    assert "corner 2 2 2 Mpc is not" in refusal(f"{box}geometry.prob_lo = 3000 0 0")[0]
    assert "gives 2 2 2 Mpc" in refusal(f"{box}geometry.prob_extent = 1 1 1 Mpc")[0]


def test_a_quoted_list_is_named_as_the_fault(refusal):
    assert "Remove the quotes" in refusal(f'{BOSON}{SOLITON}init.a.velocity = "12.5 0 0 km/s"')[0]
    assert "Remove the quotes" in refusal('amr.n_cell = "32 32 32"')[0]


def test_habits_from_other_codes_get_their_cure():
    box = {"amr.n_cell": [8] * 3, "geometry.prob_hi": [1] * 3}
    bare, foreign = load_settings(None, box | {"gpp.boson_mass": 1e-22, "nyx.m_tt": 2.5}).warnings
    assert "write 1e-22 eV" in bare and "nyx.m_tt (see gpp.boson_mass)" in foreign
    with pytest.raises(InputError, match="no factor of h"):
        load_settings(None, box | {"gpp.boson_mass": "1e-22 eV", "geometry.prob_hi": "1 1 1 Mpc/h"})
