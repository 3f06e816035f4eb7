"""What is wrong with the inputs, where, and the cure."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from dataclasses import dataclass, field

MAX_ERRORS = 50


class InputError(ValueError):
    """The inputs cannot be run.

    The message has one line for each fault. A fault in a key reads `file:line: key: problem. Cure.`
    This is a `ValueError`. The command prints the message and ends with status 2.
    """


class InputWarning(UserWarning):
    """The inputs can be run, but may not say what was meant, or may not give an accurate result.

    This is a `UserWarning`, so the filters of Python's `warnings` module can hide it or make it an error.
    """


class BadValue(Exception):
    """A fault found by code that does not know the key or the place."""

    def __init__(self, problem: str, cure: str) -> None:
        super().__init__(problem, cure)
        self.problem, self.cure = problem, cure


@dataclass(frozen=True)
class Place:
    source: str
    line: int = 0

    def __str__(self) -> str:
        return f"{self.source}:{self.line}" if self.line else self.source


def message(place: Place, key: str, problem: str, cure: str) -> str:
    """`file:line: key: problem. Cure.`"""
    parts = [str(place), shorten(key), _sentence(problem)]
    return f"{': '.join(part for part in parts if part)} {_sentence(cure)}".rstrip()


def _sentence(text: str) -> str:
    return text if not text or text.endswith((".", "?")) else f"{text}."


def shorten(text: str, limit: int = 120) -> str:
    """A user's text, cut to length and with nothing that a terminal would act on."""
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:limit])
    return shown + ("..." if len(text) > limit else "")


def quote(text: str) -> str:
    return f"`{shorten(text)}`"


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_lower_case = {name.lower(): name for name in known}
    matches = difflib.get_close_matches(word[:100].lower(), by_lower_case, 1, cutoff)
    return by_lower_case[matches[0]] if matches else None


def choose_from(word: str, known: Iterable[str]) -> str:
    """The cure for a word that is not among the known ones."""
    names = list(known)
    guess = nearest(word, names)
    return (f"Did you mean {guess}? " if guess else "") + f"Choose from {', '.join(names)}"


@dataclass
class Report:
    """Collects faults, so that the user sees them all at once."""

    errors: dict[str, Place] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def error(self, place: Place, key: str, problem: str, cure: str) -> None:
        self.errors[message(place, key, problem, cure)] = place
        if len(self.errors) >= MAX_ERRORS:
            raise InputError(f"{self._summary()}\nStopped after {MAX_ERRORS} errors. Is this an inputs file?")

    def warn(self, place: Place, key: str, problem: str, cure: str) -> None:
        self.warnings.append(message(place, key, problem, cure))

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(self._summary())

    def _summary(self) -> str:
        def order(text: str) -> tuple[bool, str, int]:
            place = self.errors[text]
            return place.line == 0, place.source, place.line

        return "\n".join(sorted(self.errors, key=order))
