"""Typed values → the text that reads back as the same values."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import PurePath
from typing import Any

from amrex_gpp.inputs.keys import Key, Type
from amrex_gpp.inputs.units import Dimension, conversion_factor


def format_value(key: Key, value: Any, physical_units: bool = False) -> str:
    items = value if isinstance(value, tuple) else (value,)
    if not items:
        return '""'
    if key.dimension and physical_units:
        return _with_unit(items, key.dimension)
    return " ".join(_format_item(key, item) for item in items)


def _format_item(key: Key, item: Any) -> str:
    if isinstance(item, bool):
        return str(item).lower()
    if isinstance(item, str | PurePath):
        text = str(item)
        if key.type in (Type.CHOICE, Type.NAME):
            return text
        return f'"""{text}"""' if '"' in text else f'"{text}"'
    return repr(item)


def _with_unit(values: tuple[float, ...], dimension: Dimension) -> str:
    """In the customary unit where that loses no bit, else in the solver's."""
    factor = conversion_factor(dimension.bare_unit, dimension)
    customary = [float(f"{value / factor:.15g}") for value in values]
    if all(number * factor == value for number, value in zip(customary, values, strict=True)):
        return " ".join(f'"{number!r} {dimension.bare_unit}"' for number in customary)
    return " ".join(f'"{value!r} {dimension.solver_unit}"' for value in values)


def format_rounded(key: Key, value: Any, unit: str | None, digits: int) -> str:
    """For a message: numbers in the solver's units → rounded, and in `unit` if there is one."""
    if value is None:
        return "none"
    items = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if key.type not in (Type.REAL, Type.DURATION) or not items:
        return " ".join(map(str, items)) or "none"
    factor = conversion_factor(unit, key.dimension) if unit and key.dimension else 1.0
    return " ".join([*(f"{item / factor:.{digits}g}" for item in items), *filter(None, [unit])])
