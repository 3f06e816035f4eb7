"""What the checks of the filled mesh share."""

from __future__ import annotations

from collections.abc import Sequence

from amrex_gpp.initial.objects import InitialObject
from amrex_gpp.state import RunState


def complaint(state: RunState, objects: Sequence[InitialObject], problem: str, cure: str) -> str:
    key = f"{objects[0].prefix}.type" if len(objects) == 1 else "init.objects"
    return state.settings.describe(key, problem, cure)


def of_field(state: RunState, field: int) -> str:
    return f" of the field {state.equation.field_names[field]}" if state.equation.field_count > 1 else ""
