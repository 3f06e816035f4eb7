"""Files as people type and save them."""

import codecs
import math
import os

import pytest

from amrex_gpp.inputs import InputError, load_settings

SAMPLE = """# Schrödinger – Poisson
amr.n_cell = 16 32 48
geometry.prob_lo = -1 -2 -3
geometry.prob_hi = 1 2 3
amr.plot_file = "mon résumé"
gpp.g = -0.5
"""


@pytest.mark.parametrize(
    "data",
    [
        *(
            SAMPLE.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        codecs.BOM_UTF16_BE + SAMPLE.encode("utf-16-be"),
        *(
            SAMPLE.replace(old, new).encode()
            for old, new in [
                ("\n", "\r\n"),
                ("\n", "\r"),
                ("\n", "  // a note\n"),
                (" = ", "\t=\t"),
                (" = ", "="),
                (" -", "\u00a0−"),
                ('"', "'"),
                ('"mon résumé"', "“mon résumé”"),
                ('"mon résumé"', "‘mon résumé’"),
                ("gpp.g", "\ufeffgpp.g"),
                ("-0.5\n", "-0.5"),
            ]
        ),
    ],
    ids=lambda data: "",
)
def test_a_file_means_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "in").write_bytes(data)
    settings = load_settings(tmp_path / "in")
    assert settings["amr.n_cell"] == (16, 32, 48)
    assert settings["geometry.prob_lo"] == (-1, -2, -3)
    assert settings["amr.plot_file"] == "mon résumé"
    assert settings["gpp.g"] == (-0.5,)


def test_a_guessed_code_page_is_reported_where_it_matters(tmp_path):
    (tmp_path / "in").write_bytes(SAMPLE.encode("cp1252"))
    (warning,) = load_settings(tmp_path / "in").warnings
    assert "in:5: amr.plot_file" in warning and "Windows-1252" in warning


@pytest.mark.parametrize(
    ("key", "text", "expected"),
    [
        ("stop_time", "1.d-3", 1e-3),
        ("stop_time", "2*pi", 2 * math.pi),
        ("stop_time", "2 * 3", 6),
        ("stop_time", "(1 + 2)*3", 9),
        ("stop_time", "2×10⁻³", 2e-3),
        ("stop_time", "1.5// why", 1.5),
        ("stop_time", "1.5#why", 1.5),
        ("stop_time", "-1", None),
        ("max_step", "64.0", 64),
        ("max_step", "9007199254740993", 2**53 + 1),
        ("max_wall_time", "1-02:03:04", 93784),
        ("max_wall_time", "2*3600", 7200),
        ("geometry.prob_lo", "1, 2, 3", (1, 2, 3)),
        ("geometry.prob_lo", "1,2,3", (1, 2, 3)),
        ("geometry.prob_lo", "(1, 2, 3)", (1, 2, 3)),
        ("geometry.prob_lo", "(1,2,3)", (1, 2, 3)),
        ("geometry.prob_lo", "0.5,0.25,1", (0.5, 0.25, 1)),
        ("geometry.prob_lo", "1 -2 2 * 3", (1, -2, 6)),
        ("geometry.prob_lo", "[1, # x\n 1 + 1,\n max(1, 3)]", (1, 2, 3)),
        ("geometry.is_periodic", "no, off, F", (0, 0, 0)),
        ("geometry.is_periodic", "yes on T", (1, 1, 1)),
        ("verbose", "0", False),
        ("gpp.stencil", "FD6", "fd6"),
        ("gpp.stencil", "Auto", None),
        ("poisson.solver", "MLMG", "mlmg"),
        ("amr.plot_file", "run1//plt", "run1//plt"),
        ("amr.plot_file", "//server/plt", "//server/plt"),
        ("amr.plot_file", "'Ada's run'", "Ada's run"),
        ("amr.plot_file", "a−b,c&<nyx", "a−b,c&<nyx"),
        ("amr.plot_file", r"C:\new\table", r"C:\new\table"),
        ("amr.plot_vars", '"a","b", c', ("a", "b", "c")),
        ("amr.restart", '""', None),
        ("init.objects", "none", ()),
        ("gpp.fields", '"a b"', ("a", "b")),
    ],
)
def test_spellings(load, key, text, expected):
    assert load(f"{key} = {text}")[key] == expected


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("stop_time = 0,5", "decimal comma"),
        ('stop_time = "0,5"', "decimals with a point"),
        ("gpp.g = 1,5", "decimal comma"),
        ("geometry.prob_lo = 0,5 1", "decimal comma"),
        ("geometry.prob_lo = 1,000,000", "thousands"),
        ("geometry.prob_lo = 1,, 2, 3", "between two commas"),
        ("max_step = 1,500", "thousands"),
        ("stop_time =", "no value"),
        ("stop_time = # later", "no value"),
        ("stop_time == 3", "doubled"),
        ("geometry.prob_lo = 1 2", "3 values, not 2"),
        ("amr.n_cell = 64", "3 values, not 1"),
        ("Stop_Time = 1", "letter case. Write stop_time"),
        ("max_step = 1.5", "not an integer"),
        ("max_step = 5 steps", "takes no unit"),
        ("stop_time = soon", "not a number"),
        ("stop_time = nan", "not finite"),
        ("stop_time = 1e999", "too large"),
        ("stop_time = 1/0", "divides by zero"),
        ("stop_time = sqrt(-1)", "no real value"),
        ("stop_time = 7//2", "ambiguous"),
        ("stop_time = (1", "never closed"),
        ("stop_time = stop_time + 1", "in terms of itself"),
        ("verbose = perhaps", "neither true nor false"),
        ("gpp.integrator = rk5", "Did you mean rk4"),
        ("amr.plot_file = my run", "Quote"),
        ('amr.plot_file = "my run', "never closed"),
        ("amr.max_levels = 2", "Did you mean amr.max_level?"),
        ("amrex.max_level = 2", "Did you mean amr.max_level?"),
        ("amr.cfl = 0.1", "Did you mean gpp.cfl?"),
        ("max_step: 3", "not `key = value`"),
    ],
)
def test_an_error_names_file_line_key_and_cause(refusal, line, cause):
    (error,) = refusal(f"# a title\n{line}")
    assert "run.inputs:2: " in error and line.split()[0] in error and cause in error


def test_all_errors_come_at_once_in_order(refusal):
    errors = refusal(
        "gpp.cfl = -1\nwhat\namr.ncell = 1\ninit.objects = a\ninit.a.type = vortex\nmax_step = x"
    )
    assert [error.split("run.inputs:")[1][0] for error in errors] == list("12356")


def test_a_key_set_twice_is_reported_and_the_last_wins(load):
    settings = load("max_step = 1\nmax_step = 2")
    (warning,) = settings.warnings
    assert settings["max_step"] == 2
    assert "run.inputs:2: max_step: set twice" in warning and "run.inputs:1" in warning


def test_other_codes_keys_share_one_warning(load):
    (warning,) = load("amr.v = 1\ncastro.do_hydro = 0\nnyx.initial_z = 9\namrex.verbose = 0").warnings
    assert all(name in warning for name in ("amr.v", "castro.do_hydro", "cosmology.initial_redshift"))


def test_constants_are_not_unknown_keys(load, refusal):
    text = "L = 3\nmy_constants.k = 2\nstop_time = k*L"
    assert (load(text)["stop_time"], load(text).warnings) == (6, ())
    assert load(text, ["stop_time=1"])["stop_time"] == 1
    assert "L: is not a known key" in refusal("L = 3")[0]


def test_paths_are_relative_to_the_file_that_names_them(load, tmp_path):
    (tmp_path / "sub dir").mkdir()
    (tmp_path / "sub dir" / "part").write_text(
        "init.a.type = file\ninit.a.path = ψ.npy\nmax_step = 1", "utf-8"
    )
    text = 'FILE = "sub dir/part"\ninit.objects = a\nmax_step = 2'
    settings = load(text)
    assert settings["init.a.path"] == tmp_path / "sub dir" / "ψ.npy"
    assert (settings["max_step"], settings.warnings) == (2, ())
    assert str(load(text, ["init.a.path=a b.npy"])["init.a.path"]) == os.path.join(os.getcwd(), "a b.npy")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("FILE = run.inputs", "loop"),
        ("FILE = absent", "cannot be read"),
        ("FILE = .", "not a regular file"),
        ("#" * 10_000_001, "larger than 10 MB"),
        ("stop_time = 9^9^9", "too large"),
        ("max_step = 9^9^9", "too large"),
        ("stop_time = " + "(" * 400 + "1" + ")" * 400, "nested"),
        ("stop_time = " + "-" * 900 + "1", "nested"),
        ("stop_time = " + "(" * 100_000, "longer than"),
        ("stop_time = " + "[" * 200_000, "more than"),
        (
            "stop_time = a0\n" + "".join(f"a{i} = a{i + 1}+a{i + 1}\n" for i in range(2000)) + "a2000 = 1",
            "deep",
        ),
        ("gpp.g = " + ("1+" * 400 + "1 ") * 4000, "characters of values"),
        ("not an inputs file\n" * 1000, "Stopped after"),
        ("\0\1\2\3 binary", "not plain text"),
    ],
    ids=lambda value: value[:20].encode("ascii").hex()[:12],
)
def test_runaway_input_is_refused(refusal, text, cause):
    assert cause in "\n".join(refusal(text))


def test_includes_that_multiply_are_refused(refusal, tmp_path):
    for level in range(10):
        (tmp_path / f"f{level}").write_text(f"FILE = f{level + 1}\n" * 10)
    (tmp_path / "f10").write_text("")
    assert "includes" in refusal("FILE = f0")[0]


def test_python_in_a_value_is_not_run(refusal, tmp_path):
    code = f"__import__('pathlib').Path('{tmp_path}/ran').touch()"
    assert len(refusal(f'stop_time = "{code}"\ngpp.boson_mass = "1 {code}"')) == 2
    assert not (tmp_path / "ran").exists()


def test_a_missing_file_is_one_error(tmp_path):
    with pytest.raises(InputError, match=r"^\S*absent: the file cannot be read[^\n]*$"):
        load_settings(tmp_path / "absent")
