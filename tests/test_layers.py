"""Imports run one way."""

import ast
from importlib.util import resolve_name

import pytest
from support import ROOT

_LAYERS = """
    version console inputs parallel kernels physics part mesh gravity forces matter stepping refinement state
    snapshots initial diagnostics output driver analysis simulation cli studies plot yt_frontend
    __init__ __main__
"""
LAYERS = _LAYERS.split()
PACKAGE = ROOT / "amrex_gpp"


def imported_layers(source, package):
    """Wherever the import stands, and in any spelling. The package's own names count as `__init__`."""
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        for top, layer, *_ in (f"{name}.".split(".") for name in names):
            if top == "amrex_gpp":
                yield layer if layer in LAYERS else "__init__"


@pytest.mark.parametrize(
    ("source", "layer"),
    [
        ("from amrex_gpp import driver", "driver"),
        ("from amrex_gpp import Simulation", "__init__"),
        ("import amrex_gpp", "__init__"),
        ("def later():\n    import amrex_gpp.output.files as f", "output"),
        ("from ...driver.start import start", "driver"),
    ],
)
def test_every_spelling_of_an_import_is_seen(source, layer):
    assert list(imported_layers(source, "amrex_gpp.matter.waves")) == [layer]


def test_each_package_imports_only_those_above_it():
    seen = set()
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        seen.add(parts[0])
        imported = imported_layers(path.read_text(encoding="utf-8"), ".".join(["amrex_gpp", *parts[:-1]]))
        assert set(imported) <= set(LAYERS[: LAYERS.index(parts[0]) + 1]), path
    assert seen == set(LAYERS)


def test_the_folders_of_the_tests_mirror_the_package():
    packages, tests = (
        {path.parent.name for path in top.glob(f"*/{pattern}")}
        for top, pattern in ((PACKAGE, "__init__.py"), (ROOT / "tests", "test_*.py"))
    )
    assert tests - {"released"} == packages
