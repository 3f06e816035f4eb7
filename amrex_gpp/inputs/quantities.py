"""Words → numbers with their units: commas, spaced arithmetic, and references to other keys."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from amrex_gpp.inputs.errors import BadValue, quote
from amrex_gpp.inputs.expressions import NAME, evaluate, is_defined, plain
from amrex_gpp.inputs.lexer import Word
from amrex_gpp.inputs.sources import Entry
from amrex_gpp.inputs.units import MAX_UNIT_LENGTH

MAX_REFERENCE_DEPTH = 8
MAX_VALUES = 4096


@dataclass(frozen=True)
class Quantity:
    number: float
    unit: str = ""


class Scope:
    """The keys that an expression may name: in full, or without `my_constants.`."""

    def __init__(self, entries: Mapping[str, Entry]) -> None:
        self._entries = dict(entries)
        self._values: dict[tuple[str, bool], float] = {}
        self._open: list[str] = []

    def key_named(self, name: str) -> str | None:
        return next((key for key in (name, f"my_constants.{name}") if key in self._entries), None)

    def knows(self, name: str) -> bool:
        return self.key_named(name) is not None

    def value(self, name: str, integer: bool) -> float:
        """A key's first value, as in ParmParse."""
        key = self.key_named(name) or name
        if (key, integer) in self._values:
            return self._values[key, integer]
        if key in self._open:
            raise BadValue(f"{quote(key)} is defined in terms of itself", "Give it a number")
        if len(self._open) >= MAX_REFERENCE_DEPTH:
            raise BadValue(f"keys refer to keys more than {MAX_REFERENCE_DEPTH} deep", "Shorten the chain")
        self._open.append(key)
        try:
            quantities = read_quantities(self._entries[key].words or (), self, integer)
        finally:
            self._open.pop()
        if not quantities or quantities[0].unit:
            problem = f"{quote(key)}, at {self._entries[key].place}, is not a plain number"
            raise BadValue(problem, "An expression can name only a number without a unit")
        self._values[key, integer] = quantities[0].number
        return quantities[0].number


def names_in(words: Sequence[Word]) -> set[str]:
    return {name for word in words for name in re.findall(rf"(?<![\w.]){NAME}", plain(word.text))}


def read_quantities(words: Sequence[Word], scope: Scope, integer: bool) -> list[Quantity]:
    """A unit that stands alone belongs to all the numbers since the last unit: `1 2 3 kpc`."""
    quantities: list[Quantity] = []
    first_bare, in_unit = 0, False
    for item in _items(words, integer):
        if quantities and _starts_like_unit(item, scope):
            unit = f"{quantities[-1].unit} {item}".strip()
            if len(unit) > MAX_UNIT_LENGTH:
                raise BadValue(f"{quote(unit)} follows the number", "Put `#` before a comment")
            quantities[first_bare:] = [Quantity(q.number, unit) for q in quantities[first_bare:]]
            in_unit = True
            continue
        number, unit = evaluate(item, scope, integer)
        if in_unit or unit:
            first_bare = len(quantities)
        quantities.append(Quantity(number, unit))
        in_unit = bool(unit)
    return quantities


def _starts_like_unit(item: str, scope: Scope) -> bool:
    name = re.match(rf"(?:1\s*/\s*)?((?>{NAME}))(?!\s*=)", item)
    return bool(name and not is_defined(name[1], scope) and name[1].lower() not in ("nan", "inf"))


def _items(words: Sequence[Word], integer: bool) -> list[str]:
    """One string for each number or unit; `2 * 3` is one number and `2 -3` is two."""
    too_many = BadValue(f"there are more than {MAX_VALUES} values", "Give fewer")
    if len(words) > MAX_VALUES:
        raise too_many
    items: list[str] = []
    joinable = False
    alone = sum(bool(re.search(r"[0-9]", word.text)) for word in words if not word.text[:1].isalpha()) == 1
    for word in words:
        text = plain(word.text)
        if word.quoted:
            items.append(text)
            joinable = False
            continue
        if text.startswith("(") and text.endswith(")") and len(_split_commas(text[1:-1])) > 1:
            text = re.sub(r",\s*", ", ", text[1:-1])
        pieces = _split_commas(text)
        if len(items) + len(pieces) > MAX_VALUES:
            raise too_many
        _refuse_decimal_comma(text, pieces, integer, alone)
        for index, piece in enumerate(piece.strip() for piece in pieces):
            if index:
                if not items:
                    cure = "Write decimals with a point: 0.5"
                    raise BadValue(f"{quote(word.text)} starts with a comma", cure)
                joinable = False
            if not piece:
                if 0 < index < len(pieces) - 1:
                    raise BadValue(f"{quote(word.text)} has no value between two commas", "Add the value")
            elif joinable and (items[-1][-1] in "+-*/^" or piece[0] in "*/^" or piece in ("+", "-")):
                items[-1] = f"{items[-1]} {piece}"[:2000]
            else:
                items.append(piece)
                joinable = True
    return items


def _split_commas(text: str) -> list[str]:
    """Split at the commas outside brackets."""
    pieces, depth, start = [], 0, 0
    for match in re.finditer(r"[(),]", text):
        depth += (match[0] == "(") - (match[0] == ")")
        if depth < 0:
            return [text]
        if match[0] == "," and depth == 0:
            pieces.append(text[start : match.start()])
            start = match.end()
    return [*pieces, text[start:]]


def _refuse_decimal_comma(text: str, pieces: list[str], integer: bool, alone: bool) -> None:
    """`1,2,3` is a list, but `0,5`, `1,5 2` and `1,000,000` may not be."""
    tight = [b for a, b in pairwise(pieces) if a[-1:].isdigit() and b[:1].isdigit()]
    if not tight:
        return
    is_list = alone and (integer or len(tight) > 1 or "." in pieces[0])
    if not is_list or any(re.match(r"0\d", piece) for piece in tight):
        cure = "Write decimals with a point, and put a space between the values of a list"
        raise BadValue(f"the comma in {quote(text)} may be a decimal comma or a thousands separator", cure)
