"""Imports run one way."""

import ast

from support import ROOT

LAYERS = [
    "version",
    "inputs",
    "physics",
    "mesh",
    "gravity",
    "evolve",
    "initial",
    "output",
    "driver",
    "simulation",
    "cli",
]


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("amrex_gpp."):
            yield node.module.split(".")[1]


def test_each_package_imports_only_those_above_it():
    for rank, layer in enumerate(LAYERS):
        files = [*(ROOT / "amrex_gpp" / layer).glob("*.py"), *(ROOT / "amrex_gpp").glob(f"{layer}.py")]
        assert files, layer
        for path in files:
            assert set(imported_layers(path)) <= set(LAYERS[: rank + 1]), path
