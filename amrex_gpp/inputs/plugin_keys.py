"""The keys of a plug-in, read from its function's keyword-only parameters."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from pathlib import PurePath
from typing import Any

from amrex_gpp.inputs.errors import BadValue
from amrex_gpp.inputs.keys import Count, Default, Key, Type

_TYPES = {
    "bool": Type.BOOLEAN,
    "float": Type.REAL,
    "int": Type.INTEGER,
    "Path": Type.INPUT_PATH,
    "str": Type.TEXT,
}
_SEQUENCES = {"tuple", "Tuple", "list", "List", "Sequence"}


def infer_keys(function: Callable[..., Any]) -> tuple[Key, ...]:
    parameters = inspect.signature(function).parameters.values()
    return tuple(_key(parameter) for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY)


def _key(parameter: inspect.Parameter) -> Key:
    default = Default.REQUIRED if parameter.default is parameter.empty else parameter.default
    if hasattr(default, "tolist"):
        default = default.tolist()
    if isinstance(default, list):
        default = tuple(default)
    # Annotations may be strings, and evaluating one can fail, so all are read as text.
    annotation = "" if parameter.annotation is parameter.empty else str(parameter.annotation)
    words = re.findall(r"\w+|\.\.\.", annotation)
    if not words or not {*_TYPES, *_SEQUENCES} & set(words):
        words = _words_for(default, parameter.name)
    type_ = next((_TYPES[name] for name in _TYPES if name in words), Type.REAL)
    count = Count.ONE
    if _SEQUENCES & set(words):
        any_length = "..." in words or (isinstance(default, tuple) and len(default) != 3)
        count = Count.LIST if any_length or type_ not in (Type.REAL, Type.INTEGER) else Count.THREE
    return Key(parameter.name, type_, default, "A parameter of a plug-in.", count)


def _words_for(default: Any, name: str) -> list[str]:
    """The annotation that a default implies; with neither, a parameter is a real number."""
    if default is None or default is Default.REQUIRED:
        return ["float"]
    if isinstance(default, tuple):
        return ["tuple", "str" if any(isinstance(item, str) for item in default) else "float"]
    if isinstance(default, PurePath):
        return ["Path"]
    if type(default).__name__ in _TYPES:
        return [type(default).__name__]
    raise BadValue(
        f"an inputs file cannot set its parameter {name}",
        "Make it a float, int, bool, str, Path or tuple of numbers, or not keyword-only",
    )
