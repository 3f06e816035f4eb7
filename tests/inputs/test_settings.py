"""Overrides, and the rules between keys."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from amrex_gpp.inputs import InputError, load_settings

TWO_OBJECTS = """init.objects = a b
init.a.type = soliton
init.a.central_density = 2
init.b.type = gaussian
init.b.mass = 3
init.b.width = 0.5
init.b.center = 1 2 3
"""
COSMOLOGY = "cosmology.initial_redshift = 9\ncosmology.hubble = 1\n"
POINT_MASS = "point_masses.objects = h\npoint_masses.h.mass = 1\npoint_masses.h.softening = 0.1\n"


def test_importing_and_loading_need_no_heavy_library():
    script = (
        "import sys; from amrex_gpp.inputs import load_settings, describe_keys, units; describe_keys();"
        "load_settings(None, ['amr.n_cell=8 8 8', 'geometry.prob_hi=1 1 1', 'gpp.stencil=fd4']).to_text();"
        "print({'numpy', 'unyt', 'numba', 'amrex'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_settings_are_frozen_and_can_be_sent_to_other_processes(load):
    settings = load(TWO_OBJECTS)
    with pytest.raises(TypeError):
        settings["max_step"] = 1
    settings.members("init")[1].options["mass"] = 0
    copy = pickle.loads(pickle.dumps(settings))
    assert copy == settings and copy.members("init")[1].options == {"mass": 3, "width": 0.5}


def test_later_layers_can_name_the_line(load):
    settings = load("\ngpp.cfl = 9")
    assert settings.is_set("gpp.cfl") and not settings.is_set("gpp.g")
    error = settings.error("gpp.cfl", "is unstable", "Use 0.1")
    assert isinstance(error, InputError)
    assert str(error).endswith("run.inputs:2: gpp.cfl: is unstable. Use 0.1.")


def test_physics_keys_leave_out_output_and_stopping(load):
    physics = json.loads(json.dumps(load(TWO_OBJECTS).physics_keys()))
    assert (
        physics
        == load(TWO_OBJECTS, {"max_step": 1, "amr.plot_int": 2, "amr.restart": "latest"}).physics_keys()
    )
    assert physics != load(TWO_OBJECTS, {"init.b.mass": 4}).physics_keys()


@pytest.mark.parametrize(
    "overrides",
    [
        ["amr.n_cell=16 24 32"],
        ["amr.n_cell=16", "24", "32", "max_step=1"],
        ["amr.n_cell", "=", "16", "24", "32"],
        ["amr.n_cell=16,24,32"],
        {"amr.n_cell": "2^4 24 32"},
        {"amr.n_cell": np.array([16, 24, 32])},
        {"amr.n_cell": (np.int32(16), 24.0, "2^5")},
        {"amr.n_cell": range(16, 33, 8)},
    ],
)
def test_forms_of_an_override(load, overrides):
    settings = load("", overrides)
    assert settings["amr.n_cell"] == (16, 24, 32) and not settings.warnings
    assert {type(n) for n in settings["amr.n_cell"]} == {int}


@pytest.mark.parametrize("name", ["my run/plt", "Ada's (1", "a=b #c", '"a" b', "[x] é & <castro>"])
def test_an_overriding_path_stays_whole_and_is_written_back(load, tmp_path, name):
    for overrides in ({"amr.plot_file": name}, {"amr.plot_file": Path(name)}, [f"amr.plot_file={name}"]):
        (tmp_path / "resolved").write_text(load("", overrides).to_text(), encoding="utf-8")
        assert load_settings(tmp_path / "resolved")["amr.plot_file"] == name


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        (["max_step"], "command line: `max_step` is not key=value"),
        (["max_step="], "command line: max_step: has no value"),
        (["max_step=1 stop_time=2"], "second `=`"),
        ({"max_step": True}, "Python value: max_step: `true` is not a number"),
        ({"stop_time": float("nan")}, "not finite"),
        ({"max_step": 10**5000}, "too large"),
        ({"stop_time": 1j}, "complex cannot be a value"),
        ({"amr": {"max_level": 1}}, "amr: is not a known key"),
        ({"amr.n_cell": None}, "amr.n_cell: is required"),
        ({"geometry.prob_hi": None}, "geometry.prob_hi: is required"),
        ({"amr.plot_file": "a\nb"}, "control character"),
    ],
    ids=lambda value: "",
)
def test_bad_overrides(refusal, overrides, expected):
    (error,) = refusal("", overrides)
    assert expected in error


@pytest.mark.parametrize(
    ("text", "overrides", "expected"),
    [
        ("max_step = 3", {"max_step": None}, {"max_step": None}),
        ("max_step = 3", ["max_step=none"], {"max_step": None}),
        ("max_step = 3\nUNSET = max_step", [], {"max_step": None}),
        ("geometry.prob_extent = 2 2 2", ["geometry.prob_hi=1 1 1"], {"geometry.prob_extent": (1, 1, 1)}),
        ("geometry.prob_lo = -1 0 1", ["geometry.prob_extent=2 2 2"], {"geometry.prob_hi": (1, 2, 3)}),
        ("gpp.cfl = 0.1", ["gpp.fixed_dt=0.5"], {"gpp.cfl": None, "gpp.fixed_dt": 0.5}),
        ("gpp.fixed_dt = 0.5", ["gpp.cfl=0.1"], {"gpp.cfl": 0.1, "gpp.fixed_dt": None}),
        ("gpp.fixed_dt = -1\ngpp.cfl = 0.1", [], {"gpp.cfl": 0.1, "gpp.fixed_dt": None}),
        ("gpp.stencil = fd4", ["gpp.integrator=split2"], {"gpp.stencil": None}),
        (TWO_OBJECTS, ["init.a.mass=5"], {"init.a.mass": 5, "init.a.central_density": None}),
        (TWO_OBJECTS, ["init.b.type=vortex"], {"init.b.mass": 3, "init.b.winding": 1}),
        (TWO_OBJECTS, ["gpp.fields=u v", "init.b.field=v"], {"init.a.field": "u", "init.b.field": "v"}),
        (
            "amr.plot_int = -1\nhdf5.per = 0\ndiag.int = -1",
            [],
            {"amr.plot_int": None, "hdf5.per": None, "diag.int": 0},
        ),
        ("amr.max_level = 2\namr.n_error_buf = 4 1", [], {"amr.n_error_buf": (4, 1, 1)}),
        ("amr.max_level = 1\namr.ref_ratio = 2 4\namr.regrid_int = 1 2 3", [], {"amr.regrid_int": (1, 2)}),
        ("amr.max_level = 2\ngpp.subcycle = 4", [], {"gpp.subcycle": (4, 4)}),
        ("amr.max_level = 2\namr.n_cell = 36 50 100", [], {"amr.blocking_factor": (2, 4, 8)}),
        ("amr.max_level = 1\namr.n_cell = 36 36 100", [], {"amr.blocking_factor": (4, 8)}),
        ("amr.max_level = 1\namr.max_grid_size = 12", [], {"amr.blocking_factor": (4, 4)}),
        ("amr.n_cell = 9 11 13", [], {"amr.n_cell": (9, 11, 13)}),
        (COSMOLOGY + "hdf5.redshifts = 0 3 1", [], {"hdf5.redshifts": (3, 1, 0)}),
    ],
    ids=lambda value: "",
)
def test_resolved_values(load, text, overrides, expected):
    settings = load(text, overrides)
    assert {key: settings[key] for key in expected} == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("geometry.prob_lo = 0 9 0", "not above geometry.prob_lo"),
        ("geometry.prob_hi = 1 1 1\ngeometry.prob_extent = 1 1 2", "disagrees"),
        ("geometry.is_periodic = 1 1 0", "mixed"),
        ("geometry.coord_sys = 1", "Cartesian"),
        ("amr.n_cell = 4 8 8", "at least 8"),
        ("amr.n_cell = 4096 8 8\namr.max_level = 19", "at most 18"),
        ("amr.max_level = 1\namr.ref_ratio = 4", "ratio of 2"),
        ("amr.blocking_factor = 6", "Use 4 or 8"),
        ("amr.max_level = 1\namr.blocking_factor = 2 8", "at most 4"),
        (
            "amr.n_cell = 36 50 100\namr.blocking_factor = 8",
            "Use 2, or set amr.n_cell = 32 48 96 or 40 56 104",
        ),
        ("amr.blocking_factor = 8\namr.max_grid_size = 20", "Use 16 or 24, or amr.blocking_factor = 4"),
        ("gpp.subcycle = 3", "1, 2 or 4"),
        ("gpp.cfl = 0.1\ngpp.fixed_dt = 1", "cannot be combined with gpp.cfl"),
        ("gpp.tolerance = 1", "at most 0.1"),
        ("gpp.integrator = split2\ngpp.stencil = fd4", "no stencil"),
        ("gpp.fields = a a", "twice"),
        ("gpp.fields = a b\ngpp.boson_mass = 1 2 3", "one for each"),
        ("gpp.fields = a b\ngpp.g = 1 2", "2×2"),
        ("gpp.fields = a b\ngpp.g = 1 2 3 4", "not symmetric"),
        ("amr.plot_redshifts = 1", "expanding universe"),
        ("cosmology.hubble = 1", "expanding universe"),
        ("cosmology.initial_redshift = 9", "cosmology.hubble: is required"),
        (COSMOLOGY + "cosmology.final_redshift = 10", "Redshift falls"),
        (COSMOLOGY + "geometry.is_periodic = 0 0 0", "periodic box"),
        ("absorber.width = 1", "no absorbing layer"),
        ("absorber.width = 4\ngeometry.is_periodic = 0 0 0", "fill the box"),
        ("amr.check_file = ./plt", "same as amr.plot_file"),
        (POINT_MASS + "amr.max_level = 1\ngpp.subcycle = 2", "stages together"),
        ("point_masses.objects = h\npoint_masses.h.mass = 1", "point_masses.h.softening: is required"),
        ("init.objects = a a\ninit.a.type = soliton", "twice"),
        ("init.objects = a", "init.a.type: is required"),
        ("init.objects = a\ninit.a.type = solitron\ninit.a.mass = 1", "Did you mean soliton?"),
        ("init.a.type = soliton", "a is not in init.objects"),
        (TWO_OBJECTS + "init.c.mass = 1", "c is not in init.objects"),
        (TWO_OBJECTS + "init.a.mass = 1", "cannot be combined with init.a.central_density"),
        (TWO_OBJECTS + "init.a.centre = 0 0 0", "Did you mean init.a.center?"),
        (TWO_OBJECTS + "init.a.width = 1", "not a key of soliton"),
        (TWO_OBJECTS + "init.a.field = phi", "not among gpp.fields"),
        ("init.objects = a\ninit.a.type = vortex\ninit.a.mass = 1\ninit.a.winding = 0", "no winding"),
        ("init.objects = a\ninit.a.type = spectrum\ninit.a.path = p", "expanding universe"),
        ("amr.refinement_indicators = a\namr.a.field_name = density", "has no test"),
        ("amr.refinement_indicators = a\namr.a.in_box_lo = 1 1 1", "in_box_hi: is required"),
        (
            "amr.refinement_indicators = a\namr.a.in_box_lo = 1 1 1\namr.a.in_box_hi = 2 1 2",
            "amr.a.in_box_hi: is not",
        ),
    ],
    ids=lambda value: "",
)
def test_one_mistake_gives_one_error_with_its_cure(refusal, text, expected):
    (error,) = refusal(text)
    assert expected in error


def test_members_and_their_options(load):
    settings = load(
        POINT_MASS
        + """amr.refinement_indicators = deep dense here
        amr.refine.deep.criterion = Potential
        amr.refine.deep.max_level = 1
        amr.dense.field_name = density
        amr.dense.value_greater = 2
        amr.refine.here.in_box_lo = 1 1 1
        amr.refine.here.in_box_hi = 2 2 2
        external.potentials = trap
        external.trap.type = harmonic
        external.trap.omega = 2"""
    )
    deep, dense, here = settings.members("amr.refine")
    assert (deep.name, deep.kind, deep.options) == ("deep", "potential", {"threshold": 0.75})
    assert settings[f"{deep.prefix}.max_level"] == 1
    assert (dense.kind, dense.options["value_greater"], here.kind) == ("field", (2,), "box")
    assert settings.members("external")[0].options == {"omega": (2, 2, 2), "center": None}
    (hole,) = settings.members("point_masses")
    assert hole.options == {"mass": 1, "position": None, "velocity": (0, 0, 0), "softening": 0.1}


def test_a_list_can_leave_members_out(load):
    for overrides, names in (
        (["init.objects=b"], ["b"]),
        ({"init.objects": []}, []),
        ({"init.objects": None}, []),
    ):
        settings = load(TWO_OBJECTS, overrides)
        assert [member.name for member in settings.members("init")] == names and not settings.warnings
    (warning,) = load(TWO_OBJECTS.replace("= a b", "= a")).warnings
    assert "b is not in init.objects" in warning


def test_several_fields(load):
    coefficients = load("gpp.fields = a b\ngpp.boson_mass = 1 2\ngpp.g = [[1, 2], [2, 3]]").coefficients
    assert (coefficients.masses, coefficients.couplings) == ((1, 2), ((1, 2), (2, 3)))
    assert load("gpp.fields = a b\ngpp.g = 5").coefficients.couplings == ((5, 5), (5, 5))


def test_restart_from_init_is_a_fresh_start(load, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load("amr.restart = chk00010", ["amr.restart=init"])["amr.restart"] is None
    assert load("amr.restart = ./init")["amr.restart"] == "./init"
    (tmp_path / "init").mkdir()
    (tmp_path / "init/Header").touch()
    settings = load("amr.restart = init")
    assert settings["amr.restart"] == "init"
    assert "a checkpoint has that name" in settings.warnings[0]


def test_what_means_something_else_in_amrex_is_pointed_out(load):
    assert "every step in AMReX" in load("amr.max_level = 2\namr.regrid_int = 2 0").warnings[0]
    assert not load("amr.max_level = 1\namr.regrid_int = -1").warnings
    assert not load("amr.regrid_int = 0").warnings
    for walls in ("castro.lo_bc = 2 2 2", "xlo.type = Outflow"):
        assert "periodic here" in load(walls).warnings[-1]
        assert len(load(f"{walls}\ngeometry.is_periodic = 0 0 0").warnings) == 1
