"""Arithmetic in values, by a bounded recursive-descent parser: nothing is handed to `eval`."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Protocol

from amrex_gpp.inputs.errors import BadValue, quote

MAX_LENGTH = 1000
MAX_DEPTH = 24

NAME = r"[^\W\d][\w.]*"
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>(?:[0-9]+(?:'[0-9]{{3}})*\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?)|(?P<name>{NAME})"
    r"|(?P<symbol>\*\*|//|[<>=!]=|\S))"
)
_TYPOGRAPHY = str.maketrans(
    {**dict.fromkeys("−–—‐‑‒﹣－", "-"), **dict.fromkeys("×·⋅∗", "*"), "π": "pi", "☉": "sun", "⊙": "sun"}
)
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
_LOWERED = str.maketrans(_SUPERSCRIPTS, "0123456789-+")

_FROM_MATH = """
    sqrt exp log log10 sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh
    floor ceil fmod erf pow
"""
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in _FROM_MATH.split()},
    "abs": abs,
    "min": min,
    "max": max,
    "if": lambda condition, then, otherwise: then if condition else otherwise,
    "heaviside": lambda x, at_zero: at_zero if x == 0 else int(x > 0),
}
# Operator: (precedence, function). Division and powers depend on the kind of number wanted.
_BINARY: dict[str, tuple[int, Callable[[float, float], float]]] = {
    "or": (1, lambda a, b: bool(a or b)),
    "and": (2, lambda a, b: bool(a and b)),
    "==": (3, operator.eq),
    "!=": (3, operator.ne),
    "<": (4, operator.lt),
    ">": (4, operator.gt),
    "<=": (4, operator.le),
    ">=": (4, operator.ge),
    "+": (5, operator.add),
    "-": (5, operator.sub),
    "*": (6, operator.mul),
    "/": (6, operator.truediv),
    "//": (6, operator.floordiv),
    "^": (8, math.pow),
    "**": (8, math.pow),
}
_SIGN_PRECEDENCE = 7


class Symbols(Protocol):
    """The other keys, which an expression may name."""

    def knows(self, name: str) -> bool: ...

    def value(self, name: str, integer: bool) -> float: ...


def plain(text: str) -> str:
    """Typeset mathematics as ASCII: −2×10⁻³ → -2*10^-3."""
    text = re.sub(f"[{_SUPERSCRIPTS}]+", lambda match: "^" + match[0].translate(_LOWERED), text)
    return text.translate(_TYPOGRAPHY)


def is_defined(name: str, symbols: Symbols) -> bool:
    return name.lower() == "pi" or name in _FUNCTIONS or symbols.knows(name)


def evaluate(text: str, symbols: Symbols, integer: bool) -> tuple[float, str]:
    """The value of the expression that `text` starts with, and what follows it: a unit, perhaps.

    With `integer`, whole numbers divide as in C, which is how ParmParse reads an integer key.
    """
    if len(text) > MAX_LENGTH:
        raise BadValue(f"the expression is longer than {MAX_LENGTH} characters", "Shorten it")
    parser = _Parser(text, symbols, integer)
    try:
        return parser.statements(), parser.rest()
    except ZeroDivisionError:
        raise BadValue(f"{quote(text)} divides by zero", "Correct the expression") from None
    except OverflowError:
        raise BadValue(f"{quote(text)} is too large", "Give a finite number below 1e308") from None
    except (ValueError, TypeError):
        raise BadValue(f"{quote(text)} has no real value", "Check each function's arguments") from None


class _Parser:
    def __init__(self, text: str, symbols: Symbols, integer: bool) -> None:
        self._text, self._symbols, self._integer = text, symbols, integer
        self._tokens = list(_TOKEN.finditer(text.rstrip()))
        self._index = 0
        self._depth = 0
        self._locals: dict[str, float] = {}

    def statements(self) -> float:
        """x = 2; y = 3; x*y"""
        while self._kind() == "name" and self._peek(1) == "=":
            name = self._peek()
            self._index += 2
            self._locals[name] = self._expression(0)
            self._expect(";")
        value = self._expression(0)
        if self._peek() == ";":
            self._index += 1
        return value

    def rest(self) -> str:
        return self._text[self._tokens[self._index].start() :].strip() if self._peek() else ""

    def _peek(self, ahead: int = 0) -> str:
        index = self._index + ahead
        return self._tokens[index][0].strip() if index < len(self._tokens) else ""

    def _kind(self, ahead: int = 0) -> str | None:
        return self._tokens[self._index + ahead].lastgroup if self._peek(ahead) else None

    def _expect(self, symbol: str) -> None:
        if self._peek() != symbol:
            raise BadValue(f"{quote(self._text)} lacks a `{symbol}`", "Correct the expression")
        self._index += 1

    def _is_unknown_name(self, ahead: int) -> bool:
        name, is_name = self._peek(ahead), self._kind(ahead) == "name"
        return is_name and name not in self._locals and not is_defined(name, self._symbols)

    def _expression(self, least_precedence: int) -> float:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise BadValue(f"the expression is nested more than {MAX_DEPTH} deep", "Simplify it")
        value = self._operand()
        while (symbol := self._peek()) in _BINARY and (precedence := _BINARY[symbol][0]) >= least_precedence:
            if symbol in ("*", "/") and self._is_unknown_name(1):
                break  # 10*kpc or 2/Myr: the unit begins here
            self._index += 1
            is_power = symbol in ("^", "**")
            value = self._apply(symbol, value, self._expression(precedence if is_power else precedence + 1))
        self._depth -= 1
        return value

    def _apply(self, symbol: str, left: float, right: float) -> float:
        if symbol == "//" and not self._integer:
            cure = "Divide with `/`, or comment with `#`"
            raise BadValue(f"`//` in {quote(self._text)} is ambiguous", cure)
        value = self._checked(_BINARY[symbol][1](left, right))
        if isinstance(left, int) and isinstance(right, int):
            if symbol == "/":
                return abs(left) // abs(right) * (1 if value > 0 else -1)
            if symbol in ("^", "**"):
                # The power was finite as a float, so the exact one is small.
                return left**right if right >= 0 and abs(left) > 1 else int(value)
        return value

    def _checked(self, value: float) -> float:
        if not math.isfinite(value):
            raise OverflowError
        return value if self._integer else float(value)

    def _operand(self) -> float:
        kind, token = self._kind(), self._peek()
        unknown = self._is_unknown_name(0)
        self._index += 1
        if kind == "number":
            digits = token.lower().replace("d", "e").replace("'", "")
            value = self._checked(float(digits))
            if self._integer and value.is_integer():
                # Decimal keeps every digit of a 64-bit seed.
                return round(Decimal(digits)) if value else 0
            return value
        if token in ("+", "-"):
            value = self._expression(_SIGN_PRECEDENCE)
            return -value if token == "-" else value
        if token == "(":
            value = self._expression(0)
            self._expect(")")
            return value
        if kind != "name" or unknown:
            if token.lower() in ("inf", "infinity", "nan"):
                raise BadValue(f"{quote(self._text)} is not finite", "Give a finite number")
            cure = "Give a number, or arithmetic such as 2*pi"
            raise BadValue(f"{quote(self._text)} is not a number", cure)
        if token in self._locals:
            return self._locals[token]
        if token in _FUNCTIONS and self._peek() == "(":
            return self._checked(_FUNCTIONS[token](*self._arguments()))
        if self._symbols.knows(token):
            return self._symbols.value(token, self._integer)
        if token in _FUNCTIONS:
            self._expect("(")
        return math.pi

    def _arguments(self) -> list[float]:
        arguments: list[float] = []
        while not arguments or self._peek() == ",":
            self._index += 1
            arguments.append(self._expression(0))
        self._expect(")")
        return arguments
