import sys
from collections.abc import Sequence
from pathlib import Path

import pytest

from amrex_gpp.inputs import (
    CRITERIA,
    INITIAL_STATES,
    INTEGRATORS,
    STENCILS,
    InputError,
    describe_keys,
    load_settings,
    register_initial_state,
    register_stencil,
)
from amrex_gpp.inputs.table import FAMILIES

RING = "init.objects = r\ninit.r.type = Scratch_Ring\n"


@pytest.fixture(autouse=True)
def scratch_registries():
    """Forgets the plug-ins that a test registers."""
    yield
    for registry in (CRITERIA, INITIAL_STATES, INTEGRATORS, STENCILS):
        for name in [name for name in registry._functions if name.startswith("scratch_")]:
            del registry._functions[name]


def ring(
    context,
    *,
    radius: float,
    lobes=2,
    axis=(0, 0, 1),
    cap=float("inf"),
    hollow: "bool" = False,
    label: str | None = None,
    table: Path | None = None,
):
    return context


def test_each_built_in_kind_has_its_keys_in_the_table():
    for family in FAMILIES.values():
        if family.selector:
            assert tuple(family.kinds) == family.selector.registry.built_in


def test_a_plug_ins_keys_come_from_its_signature(load, refusal, tmp_path):
    assert register_initial_state("scratch_ring")(ring) is ring is INITIAL_STATES["scratch_ring"]
    settings = load(
        RING + "init.r.radius = 2*3\ninit.r.axis = 0.5 0 0\ninit.r.hollow = yes\ninit.r.table = t"
    )
    assert settings.members("init")[0].options == {
        "radius": 6,
        "lobes": 2,
        "axis": (0.5, 0, 0),
        "cap": float("inf"),
        "hollow": True,
        "label": None,
        "table": tmp_path / "t",
    }
    (tmp_path / "resolved").write_text(settings.to_text())
    assert load_settings(tmp_path / "resolved") == settings
    whole, missing = sorted(refusal(RING + "init.r.lobes = 1.5"), key=lambda line: "required" in line)
    assert "not an integer" in whole and "init.r.radius: is required" in missing
    assert "init.NAME.lobes  (integer; default 2)" in describe_keys()


def test_a_plug_in_with_an_unusable_parameter_is_named(refusal):
    register_initial_state("scratch_ring")(lambda context, *, center=(0, 0, 0): context)
    assert "its parameter center" in refusal(RING)[0]
    register_initial_state("scratch_ring")(lambda context, *, shape=len: context)
    assert "its parameter shape" in refusal(RING)[0]
    INTEGRATORS.register("scratch_euler")(lambda system, *, shape=len: system)
    assert "its parameter shape" in refusal("gpp.integrator = scratch_euler")[0]


def test_a_plug_in_can_be_replaced_but_a_built_in_cannot(load):
    register_stencil("scratch_fd2")(lambda: (0, 0))
    register_stencil("scratch_fd2")(lambda: (-2, 1))
    assert STENCILS[load("gpp.stencil = scratch_fd2")["gpp.stencil"]]() == (-2, 1)
    with pytest.raises(ValueError, match="built-in"):
        register_stencil("FD4")(lambda: (-2, 1))
    with pytest.raises(InputError, match="Choose from fd4"):
        STENCILS["fd5"]


def test_entry_points_load_only_when_named(load, refusal, tmp_path, monkeypatch):
    metadata = tmp_path / "scratch_plugin-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: scratch-plugin\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(
        "[amrex_gpp.criteria]\nscratch_named = scratch_named:tag\n"
        "scratch_decorated = scratch_decorated\nscratch_broken = scratch_absent:tag\n"
    )
    function = "def tag(context, *, depth=3):\n    return context\n"
    (tmp_path / "scratch_named.py").write_text(function)
    (tmp_path / "scratch_decorated.py").write_text(
        "from amrex_gpp.inputs import register_criterion\n"
        f"@register_criterion('scratch_decorated')\n{function}"
    )
    monkeypatch.syspath_prepend(tmp_path)
    text = "amr.refinement_indicators = a\namr.refine.a.criterion = "
    for name in ("scratch_named", "scratch_decorated"):
        assert name not in sys.modules
        assert load(text + name).members("amr.refine")[0].options == {"depth": 3}
        assert CRITERIA[name] is sys.modules.pop(name).tag
    assert "failed to load" in refusal(text + "scratch_broken")[0]


@pytest.mark.parametrize(
    ("annotation", "any_length"),
    [
        (list[float], True),
        (Sequence[float], True),
        ("list[int] | None", True),
        (tuple[float, ...], True),
        (tuple[float, float], True),
        (tuple[float, float, float], False),
        ("Optional[Tuple[int, int, int]]", False),
    ],
)
@pytest.mark.parametrize("default", [None, [1, 2, 3]])
def test_only_a_tuple_of_three_needs_three(load, refusal, annotation, any_length, default):
    @register_initial_state("scratch_rings")
    def rings(setup, *, radii: annotation = default): ...

    text = "init.objects = a\ninit.a.type = scratch_rings\ninit.a.radii = 4 5"
    if any_length:
        assert load(text)["init.a.radii"] == (4, 5)
    else:
        assert "needs 3 values" in refusal(text)[0]
