"""One entry → the typed value that its key declares, and back to text that reads as the same value."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable
from pathlib import Path, PurePath
from typing import Any

from amrex_gpp.inputs import units
from amrex_gpp.inputs.errors import BadValue, choose_from, quote
from amrex_gpp.inputs.keys import Count, Default, Key, Type
from amrex_gpp.inputs.lexer import Word
from amrex_gpp.inputs.quantities import MAX_VALUES, Quantity, Scope, read_quantities
from amrex_gpp.inputs.sources import INVISIBLE, Entry
from amrex_gpp.inputs.units import Dimension, conversion_factor

_BOOLEANS = {
    **dict.fromkeys(("true", "t", "yes", "y", "on", ".true."), True),
    **dict.fromkeys(("false", "f", "no", "n", "off", ".false."), False),
}
_CLOCK = re.compile(r"(?:([0-9]{1,4})-)?([0-9]{1,6}):([0-5][0-9]):([0-5][0-9])")
# These could not be written back to an inputs file.
_UNWRITABLE = re.compile(f'[\x00-\x1f\x7f\ud800-\udfff{INVISIBLE}]|"""')
_TEXT_TYPES = (Type.TEXT, Type.INPUT_PATH)


def asks_for_default(key: Key, entry: Entry) -> bool:
    """`auto` where that is the default, and `none` or "" where nothing is."""
    if entry.words is None or len(entry.words) != 1:
        return False
    word = entry.words[0].text.lower()
    if key.default is Default.AUTO:
        return word == "auto"
    return key.default is None and word in ("", "none")


def convert(key: Key, entry: Entry, scope: Scope, physical_units: bool) -> Any:
    if key.type in _TEXT_TYPES and key.count is Count.ONE and entry.verbatim:
        return _text(key, entry.verbatim, entry)
    if entry.fault:
        raise entry.fault
    words = entry.words or ()
    if not words:
        raise BadValue("has no value", "Give one on the same line, or remove the key")
    if key.default == () and len(words) == 1:
        word = words[0].text.lower()
        if word == "" or (word == "none" and key.type is not Type.TEXT):
            return ()

    values: list[Any]
    if key.type is Type.DURATION and ":" in words[0].text:
        values = [_in_range(key, _seconds(word.text), word.text) for word in words]
    elif key.type in (Type.INTEGER, Type.REAL, Type.DURATION):
        values = _numbers(key, words, scope, physical_units)
    elif key.type in _TEXT_TYPES and key.count is Count.ONE:
        if len(words) > 1:
            raise BadValue(f"needs one value, not {len(words)}", "Quote a value that has spaces")
        values = [_text(key, words[0].text, entry)]
    else:
        values = [_item(key, text, entry, scope) for text in _split_list(key, words)]

    value = _shaped(key, values, words)
    return None if key.off and value in key.off else value


def _shaped(key: Key, values: list[Any], words: tuple[Word, ...]) -> Any:
    count = len(values)
    if key.count is Count.ONE:
        if count == 1:
            return values[0]
        if any("," in word.text for word in words):
            cure = "Write a number without a decimal comma or a thousands separator"
        else:
            cure = "Remove the rest, or put `#` before a comment"
        raise BadValue(f"needs one value, not {count}", cure)
    if key.count is Count.ONE_OR_THREE and count == 1:
        return tuple(values * 3)
    if key.count in (Count.THREE, Count.ONE_OR_THREE) and count != 3:
        wanted = "3" if key.count is Count.THREE else "1 or 3"
        raise BadValue(f"needs {wanted} values, not {count}", "Give one for each of x, y and z")
    if not values:
        raise BadValue("has no value", "Give one, or remove the key")
    return tuple(values)


def _split_list(key: Key, words: tuple[Word, ...]) -> list[str]:
    items: list[str] = []
    for word in words:
        # A name holds no space, so "a b" can only be two.
        if word.quoted and key.type is not Type.NAME:
            items.append(word.text)
        else:
            bracketed = word.text.startswith("(") and word.text.endswith(")")
            items += re.findall(r"[^,\s]+", word.text[1:-1] if bracketed else word.text)
    if len(items) > MAX_VALUES:
        raise BadValue(f"there are more than {MAX_VALUES} values", "Give fewer")
    return items


def _item(key: Key, text: str, entry: Entry, scope: Scope) -> Any:
    if key.type is Type.BOOLEAN:
        return _boolean(text, scope)
    if key.type is Type.CHOICE:
        if key.registry:
            return key.registry.resolve(text.strip())
        if text.strip().lower() not in key.choices:
            raise BadValue(f"{quote(text)} is not a choice", choose_from(text, key.choices))
        return text.strip().lower()
    if key.type is Type.NAME:
        if not re.fullmatch(r"\w[\w-]{0,63}", text):
            raise BadValue(f"{quote(text)} cannot be a name", "Use up to 64 letters, digits, `_` and `-`")
        return text
    return _text(key, text, entry)


def _boolean(text: str, scope: Scope) -> bool:
    if text.lower() in _BOOLEANS:
        return _BOOLEANS[text.lower()]
    try:
        quantities = read_quantities([Word(text, quoted=True)], scope, integer=True)
    except BadValue:
        quantities = []
    if not quantities or quantities[0].unit or quantities[0].number % 1:
        raise BadValue(f"{quote(text)} is neither true nor false", "Write 1 or 0, true or false, yes or no")
    return bool(quantities[0].number)


def _text(key: Key, text: str, entry: Entry) -> str | Path:
    if not text.strip():
        raise BadValue("is empty", "Give a value, or remove the key")
    if len(text) > 2000 or _UNWRITABLE.search(text):
        problem = f"{quote(text)} is too long, or holds a control character or three quotes in a row"
        raise BadValue(problem, "Choose another name")
    if key.type is Type.INPUT_PATH:
        return entry.directory / os.path.expanduser(text)
    return text


def _seconds(text: str) -> float:
    match = _CLOCK.fullmatch(text)
    if not match:
        raise BadValue(f"{quote(text)} is not HH:MM:SS", "Give hours, minutes and seconds, or just seconds")
    days, hours, minutes, seconds = (int(part or 0) for part in match.groups())
    return float(((days * 24 + hours) * 60 + minutes) * 60 + seconds)


def _numbers(key: Key, words: tuple[Word, ...], scope: Scope, physical_units: bool) -> list[float]:
    quantities = read_quantities(words, scope, key.type is Type.INTEGER)
    values = [_number(key, quantity, physical_units) for quantity in quantities]
    if any(q.unit for q in quantities) and any(q.number and not q.unit for q in quantities):
        cure = "Put one unit after the last, or one after each"
        raise BadValue("only some of the values have a unit", cure)
    return values


def _number(key: Key, quantity: Quantity, physical_units: bool) -> float:
    value, unit = quantity.number, quantity.unit
    shown = f"{value:.15g} {unit}".strip()
    if unit.startswith(","):
        raise BadValue(f"{quote(f'{value:.15g}{unit}')} has a comma", "Write decimals with a point")
    if re.match(r"[-+]?[0-9.]+(\s+[^\s/]|$)", unit):
        raise BadValue(f"{quote(shown)} is several numbers in one value", "Remove the quotes around a list")
    if unit and not (key.dimension and physical_units):
        if not key.dimension:
            is_time = key.type is Type.DURATION
            cure = "Give seconds or HH:MM:SS" if is_time else "Remove it, or put `#` before a comment"
            raise BadValue(f"{quote(unit)} follows the number, and this key takes no unit", cure)
        units.measure(unit)  # a word that is no unit at all gets its own message
        cure = "Remove the unit, or turn them on with gpp.boson_mass = 1e-22 eV (or your boson's mass)"
        raise BadValue(f"{quote(shown)} has a unit, but physical units are off", cure)
    if key.dimension and physical_units:
        value *= units.conversion_factor(unit or key.dimension.bare_unit, key.dimension)
    if key.type is Type.INTEGER:
        if abs(value - round(value)) > 1e-9:
            raise BadValue(f"{quote(shown)} is not an integer", "Give a whole number")
        value = round(value)
    if not math.isfinite(value) or (key.type is Type.INTEGER and abs(value) >= 2**63):
        raise BadValue(f"{quote(shown)} is too large", "Give a smaller number")
    return _in_range(key, value, shown)


def _in_range(key: Key, value: float, shown: str) -> float:
    if value not in key.range:
        raise BadValue(f"{quote(shown)} is out of range", f"It must be {key.range}")
    return value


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
