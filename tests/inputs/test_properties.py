"""Any input gives settings or an InputError, and settings read back as themselves."""

from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from amrex_gpp.inputs import InputError, load_settings

BASE = """amr.n_cell = 32 32 32
geometry.prob_hi = 8 8 8
amr.max_level = 1
init.objects = a f
init.a.type = soliton
init.f.type = file
init.f.path = psi.npy
amr.refinement_indicators = r
amr.r.field_name = density
amr.r.gradient = 1
external.potentials = t
external.t.type = harmonic
external.t.omega = 1
"""
KEYS = [*load_settings(None, BASE.splitlines()), "FILE", "UNSET", "x"]
WORDS = [
    *("0", "1", "2", "4", "8", "16", "-1", "0.5", "1e308", "1e-320", "9^9", "pi", "1:00:00"),
    *("x", "max_step", "auto", "none", "a", "eV", "kpc", "km/s", "Myr", "fd4", "split2"),
]
PIECES = [*WORDS, *"()[],=#*/^\\\"'“”−;\n", *" " * 12]

seeded = settings(
    derandomize=True, database=None, deadline=None, max_examples=150, suppress_health_check=list(HealthCheck)
)
words = st.sampled_from(WORDS)
texts = st.lists(words, min_size=1, max_size=3).map(" ".join) | st.lists(
    st.sampled_from(PIECES), max_size=8
).map("".join)
scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8) | texts


@pytest.fixture
def check(tmp_path):
    def check(data, overrides=()):
        (tmp_path / "in").write_bytes(data)
        loaded = None
        with suppress(InputError):
            loaded = load_settings(tmp_path / "in", overrides)
        if loaded is not None:
            (tmp_path / "resolved").write_text(loaded.to_text(), encoding="utf-8")
            again = load_settings(tmp_path / "resolved")
            assert (again, again.coefficients) == (loaded, loaded.coefficients)
        return loaded

    return check


@seeded
@given(st.binary(max_size=100) | st.text(max_size=100).map(lambda text: (BASE + text).encode()))
def test_any_bytes(check, data):
    check(data)


@seeded
@given(st.booleans(), st.lists(st.tuples(st.sampled_from(KEYS), texts), max_size=2))
def test_any_definitions(check, physical, pairs):
    lines = ["gpp.boson_mass = 1e-22 eV"] * physical + [f"{key} = {text}" for key, text in pairs]
    check((BASE + "\n".join(lines)).encode())
    check(BASE.encode(), lines)


@seeded
@given(st.dictionaries(st.sampled_from(KEYS), scalars | st.lists(scalars, max_size=3), max_size=2))
def test_any_python_values(check, overrides):
    check(BASE.encode(), overrides)


@seeded
@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["e", "E", "d", "D"]))
def test_every_float_is_read_exactly(check, number, exponent):
    text = f"{number:.17e}".replace("e", exponent)
    assert check(f"{BASE}gpp.g = {text}".encode())["gpp.g"] == (number,)


@seeded
@given(st.tuples(*[st.integers(8, 200)] * 3), st.integers(0, 4), st.integers(1, 40))
def test_the_chosen_blocking_factors_suit_any_mesh(check, n_cell, max_level, half_size):
    overrides = {"amr.n_cell": n_cell, "amr.max_level": max_level, "amr.max_grid_size": 2 * half_size}
    factors = check(BASE.encode(), overrides)["amr.blocking_factor"]
    assert len(factors) == max_level + 1
    assert all(factor in (2, 4, 8) and 2 * half_size % factor == 0 for factor in factors)
    assert all(factors[level + 1] <= 2 * factors[level] for level in range(max_level))
    assert max_level == 0 or all(2 * n % factors[1] == 0 for n in n_cell)
