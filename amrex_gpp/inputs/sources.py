"""Files, their includes and the overrides → one entry for each key."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from amrex_gpp.inputs.errors import BadValue, Place, Report, quote, shorten
from amrex_gpp.inputs.expressions import plain
from amrex_gpp.inputs.lexer import EMPTY, MAX_WORDS, Word, definitions, split_words

MAX_BYTES = 10_000_000
MAX_INCLUDE_DEPTH = 16
MAX_FILES = 100
OVERRIDE_RANK = 1

_COMMAND_LINE = Place("command line")
_PYTHON = Place("Python value")
LEGACY_ENCODING = "cp1252"

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Marks that editors and web pages leave in a text. Reading drops them.
INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\u00ad\x1a"


@dataclass(frozen=True)
class Entry:
    key: str
    # None where the value could not be read; the fault has been reported.
    words: tuple[Word, ...] | None
    place: Place
    # What a relative input path is relative to.
    directory: Path
    # An override outranks the file, and a file outranks those that it includes.
    rank: int
    # An override's whole value, which a key that holds text takes without splitting it.
    verbatim: str | None = None
    fault: BadValue | None = None


class Sources:
    def __init__(self, report: Report) -> None:
        self.entries: dict[str, Entry] = {}
        self.replaced: list[Entry] = []
        self._report = report
        self._bytes_left = MAX_BYTES
        self._files_left = MAX_FILES

    def read_file(self, path: Path) -> None:
        self._read(path, (), Place(shorten(str(path), 1000)), "")

    def read_overrides(self, overrides: Mapping[str, Any] | Sequence[str]) -> None:
        if isinstance(overrides, Mapping):
            for key, value in overrides.items():
                self._override(str(key), value, _PYTHON)
        else:
            self._read_command_line([overrides] if isinstance(overrides, str) else overrides)

    def _read(self, path: Path, parents: tuple[Path, ...], named_at: Place, named_by: str) -> None:
        try:
            text, encoding = decode(self._bytes_of(path, parents))
        except BadValue as fault:
            problem = f"{quote(str(path))}: {fault.problem}" if named_by else fault.problem
            self._report.error(named_at, named_by, problem, fault.cure)
            # What the file would have set is unknown, so later errors would only mislead.
            self._report.raise_errors()
            return
        source, directory = shorten(str(path), 1000), path.absolute().parent
        for definition in definitions(text, source, self._report):
            place = Place(source, definition.line)
            entry = Entry(definition.key, definition.words, place, directory, -len(parents))
            words = entry.words or ()
            if encoding == LEGACY_ENCODING and not all(plain(word.text).isascii() for word in words):
                problem = "the file is not UTF-8, so this value was read as Windows-1252"
                cure = "Save the file as UTF-8 to be sure of its accents"
                self._report.warn(place, entry.key, problem, cure)
            self._add(entry, (*parents, path))

    def _bytes_of(self, path: Path, parents: tuple[Path, ...]) -> bytes:
        self._files_left -= 1
        if len(parents) > MAX_INCLUDE_DEPTH or self._files_left < 0:
            problem = f"includes go more than {MAX_INCLUDE_DEPTH} deep or number more than {MAX_FILES}"
            raise BadValue(problem, "Merge some of the files")
        try:
            if any(path.samefile(parent) for parent in parents):
                raise BadValue("the includes form a loop", "Remove this FILE line")
            # The main file may be a pipe; an included pipe or device could block for ever.
            if parents and path.exists() and not path.is_file():
                raise BadValue("this is not a regular file", "Name an inputs file")
            with path.open("rb") as stream:
                data = stream.read(self._bytes_left + 1)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise BadValue(f"the file cannot be read ({reason})", "Check the path") from None
        self._bytes_left -= len(data)
        if self._bytes_left < 0:
            raise BadValue(f"the inputs are larger than {MAX_BYTES // 10**6} MB", "Is this an inputs file?")
        return data

    def _add(self, entry: Entry, parents: tuple[Path, ...]) -> None:
        if entry.key == "FILE":
            self._include(entry, parents)
        elif entry.key == "UNSET":
            for word in entry.words or ():
                self._unset(word.text)
        else:
            earlier = self.entries.get(entry.key)
            if earlier and earlier.rank >= entry.rank:
                problem = f"set twice, first at {earlier.place}"
                self._report.warn(entry.place, entry.key, problem, "The last value is used; remove one")
            self._unset(entry.key)
            self.entries[entry.key] = entry

    def _unset(self, key: str) -> None:
        if key in self.entries:
            self.replaced.append(self.entries.pop(key))

    def _include(self, entry: Entry, parents: tuple[Path, ...]) -> None:
        names = [entry.verbatim] if entry.verbatim else [word.text for word in entry.words or ()]
        if len(names) != 1:
            self._report.error(entry.place, "FILE", "needs one path", "Quote a path that has spaces")
            return
        path = parents[-1].parent / names[0] if parents else Path(names[0])
        # ParmParse itself looks in the working directory.
        if not os.path.exists(path) and os.path.exists(names[0]):
            path = Path(names[0])
        self._read(path, parents, entry.place, "FILE")

    def _read_command_line(self, arguments: Sequence[str]) -> None:
        groups: list[tuple[str, list[str]]] = []
        pending = [str(argument) for argument in reversed(arguments)]
        while pending:
            argument = pending.pop()
            if "=" not in argument and pending and pending[-1].startswith("="):
                argument += pending.pop()
            key, equals, value = argument.partition("=")
            if equals and key.strip():
                groups.append((key.strip(), [value] if value.strip() else []))
            elif groups:
                groups[-1][1].append(argument)
            else:
                cure = "Add `=` and a value"
                self._report.error(_COMMAND_LINE, "", f"{quote(argument)} is not key=value", cure)
        for key, values in groups:
            self._override(key, " ".join(values), _COMMAND_LINE, one_argument=len(values) == 1)

    def _override(self, key: str, value: Any, place: Place, one_argument: bool = True) -> None:
        if value is None:
            self._unset(key)
            return
        words: tuple[Word, ...] = ()
        verbatim, fault = None, None
        try:
            if isinstance(value, str):
                verbatim = value.strip() if one_argument else None
                words = split_words(value) if value or place == _COMMAND_LINE else (EMPTY,)
                if len(words) == 1 and words[0].quoted and not value.lstrip().startswith("["):
                    verbatim = words[0].text
            else:
                words = tuple(Word(text, quoted=True) for text in _flatten(value)) or (EMPTY,)
        except BadValue as error:
            # Text that is no list of words may still be a good path: the key's type decides.
            fault = error
        self._add(Entry(key, words, place, Path.cwd(), OVERRIDE_RANK, verbatim, fault), ())


def _flatten(value: Any, depth: int = 0) -> Iterator[str]:
    """A Python value as the words that a file would hold."""
    if hasattr(value, "units") and hasattr(value, "tolist"):
        unit = "" if str(value.units) == "dimensionless" else f" {value.units}"
        yield from (number + unit for number in _flatten(value.tolist(), depth))
        return
    if hasattr(value, "tolist") and getattr(value, "size", 0) <= MAX_WORDS:
        value = value.tolist()
    if isinstance(value, str | os.PathLike):
        yield os.fsdecode(value)
    elif isinstance(value, bool):
        yield str(value).lower()
    elif isinstance(value, int) and value.bit_length() > 1000:
        raise BadValue("this integer is too large", "Give a smaller number")
    elif isinstance(value, Real):
        yield str(int(value)) if isinstance(value, Integral) else repr(float(value))
    elif isinstance(value, list | tuple | range) and depth < 2 and len(value[: MAX_WORDS + 1]) <= MAX_WORDS:
        for item in value:
            yield from _flatten(item, depth + 1)
    else:
        raise BadValue(f"this {type(value).__name__} cannot be a value", "Give a number, a string or a list")


def decode(data: bytes) -> tuple[str, str]:
    """The text, with `\\n` for each line end, and the encoding that it was in."""
    encoding = _detect(data)
    try:
        text = data.decode(encoding, "replace" if encoding == LEGACY_ENCODING else "strict")
    except UnicodeDecodeError as error:
        raise BadValue(f"byte {error.start} is not valid {encoding}", "Save the file as UTF-8") from None
    if "\0" in text or text.startswith("{\\rtf"):
        raise BadValue("this is not plain text", "Give an inputs file of `key = value` lines")
    return re.sub(f"[{INVISIBLE}]", "", text).replace("\r\n", "\n").replace("\r", "\n"), encoding


def _detect(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Mostly ASCII text in UTF-16 has a zero in every other byte.
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if data[offset::2].count(0) > len(data) / 4:
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return LEGACY_ENCODING
    return "utf-8"
