"""From a file and its overrides to settings, or to all of their errors at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from amrex_gpp.inputs import mesh_rules, run_rules
from amrex_gpp.inputs.coefficients import has_physical_units, resolve_coefficients
from amrex_gpp.inputs.draft import Draft
from amrex_gpp.inputs.errors import Place, Report, shorten
from amrex_gpp.inputs.families import read_members
from amrex_gpp.inputs.leftovers import judge_leftovers
from amrex_gpp.inputs.settings import Settings
from amrex_gpp.inputs.sources import Sources
from amrex_gpp.inputs.table import FAMILIES, KEYS


def load_settings(path: str | Path | None, overrides: Mapping[str, Any] | Sequence[str] = ()) -> Settings:
    """Read an inputs file, if there is one, and then the overrides.

    `overrides` maps keys to Python values (None unsets a key), or lists command-line words such as
    `amr.n_cell=32 32 32`. Raises InputError, with one line for each fault.
    """
    report = Report()
    sources = Sources(report)
    if path is not None:
        sources.read_file(Path(path))
    sources.read_overrides(overrides)

    draft = Draft(sources, report, Place("" if path is None else shorten(str(path), 1000)))
    draft.physical_units = has_physical_units(draft)
    for name, key in KEYS.items():
        draft.read(name, key)
    mesh_rules.apply(draft)
    coefficients = resolve_coefficients(draft)
    members = {prefix: read_members(draft, family) for prefix, family in FAMILIES.items()}
    run_rules.apply(draft)
    judge_leftovers(draft)

    report.raise_errors()
    assert coefficients is not None
    return Settings(draft, members, coefficients)
