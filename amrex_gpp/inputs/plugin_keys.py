"""The keys of a plug-in, read from its function's keyword-only parameters."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from pathlib import PurePath
from typing import Any

from amrex_gpp.inputs.errors import BadValue
from amrex_gpp.inputs.keys import Count, Default, Key, Type

_TYPES = dict(bool=Type.BOOLEAN, float=Type.REAL, int=Type.INTEGER, Path=Type.INPUT_PATH, str=Type.TEXT)
_SEQUENCES = {"tuple", "Tuple", "list", "List", "Sequence", "Iterable", "Collection"}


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
        is_vector = type_ in (Type.REAL, Type.INTEGER) and _has_three_items(annotation, default)
        count = Count.THREE if is_vector else Count.LIST
    return Key(parameter.name, type_, default, "A parameter of a plug-in.", count)


def _has_three_items(annotation: str, default: Any) -> bool:
    """Only a tuple's annotation can fix a length. Where it names no items, the default's length does."""
    if items := re.search(r"[Tt]uple\[(.*?)\]", annotation):
        return items[1].count(",") == 2 and (not isinstance(default, tuple) or len(default) == 3)
    any_length = (_SEQUENCES - {"tuple", "Tuple"}) & set(re.findall(r"\w+", annotation))
    return not any_length and isinstance(default, tuple) and len(default) == 3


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
    cure = "Make it a float, int, bool, str, Path or tuple of numbers, or not keyword-only"
    raise BadValue(f"an inputs file cannot set its parameter {name}", cure)
