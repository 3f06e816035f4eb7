"""ParmParse's syntax: text → definitions, whose values are still words."""

from __future__ import annotations

import operator
import re
from collections.abc import Iterator
from dataclasses import dataclass

from amrex_gpp.inputs.errors import BadValue, Place, Report, quote

MAX_WORDS = 50_000
MAX_CHARACTERS = 500_000
MAX_WORD_LENGTH = 4096

CLOSING_QUOTES = {'"': '"', "'": "'", "“": '”“"', "”": '”"', "„": "“”", "‘": "’‘'", "’": "’'", "«": "»"}

_BLANK = re.compile(r"[^\S\n]*")
_COMMENT = re.compile(r"(?:#|//)[^\n]*")
# Blank lines and comments in one match, up to a comment that may be a directive.
_EMPTY_LINES = re.compile(r"(?:\s++|(?:#(?![^\S\n]*+(?:if|el|endif))|//)[^\n]*+)*+")
_REST_OF_LINE = re.compile(r"[^\n]*")
_NETWORK_PATH = re.compile(r"//\w")
_CONTINUATION = re.compile(r"\\[^\S\n]*(?:#[^\n]*)?(?:\n|\Z)")
_SECTION = re.compile(r"\[[^\S\n]*([\w.-]*)[^\S\n]*\][^\S\n]*(?=#|//|\n|\Z)")
_TRIPLE_QUOTED = re.compile(r'"""(.*?)"""(?!")', re.DOTALL)
# run#1 and a//b are words, as in ParmParse; a comment can touch a word only at its end or after a number.
_WORD_END = re.compile(rf"(?:#|//)(?:\s|\Z)|{_CONTINUATION.pattern}")
_NUMBER_AND_COMMENT = re.compile(r"([-+]?[0-9.]++(?:[eEdD][-+]?[0-9]+)?)(?:#|//)(?![0-9(])")
_NAMELIST_END = re.compile(r"\n[^\S\n]*+/[^\n]*")
_DIRECTIVE = re.compile(
    r"#\s*(?:(?P<test>if|elif)\s+\(?\s*AMREX_SPACEDIM\s*(?P<relation>[<>=]=|[<>])\s*(?P<dimension>[1-3])\s*\)?"
    r"|(?P<gpu>ifn?def)\s+AMREX_USE_GPU|(?P<end>else|endif))"
)
_RELATIONS = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge, "==": operator.eq}


@dataclass(frozen=True)
class Word:
    text: str
    # A quoted word, or an item of a [list], is one value whatever commas and spaces it holds.
    quoted: bool = False


@dataclass(frozen=True)
class Definition:
    key: str
    # None where the line could not be read; the fault has been reported.
    words: tuple[Word, ...] | None
    line: int


_EQUALS = Word("=")
# What `[]` and an empty Python list become.
EMPTY = Word("", quoted=True)


def definitions(text: str, source: str, report: Report) -> Iterator[Definition]:
    """Each `key = value` of a file, in order."""
    scanner = _Scanner(text)
    conditions = _Conditions()
    section = ""
    while scanner.skip_empty_lines():
        line = scanner.line
        words: list[Word] = []
        try:
            scanner.count_word()
            if comment := scanner.take(_COMMENT):
                conditions.follow(comment[0])
            elif not conditions.active:
                scanner.skip_line()
            elif scanner.peek() == "&":
                scanner.skip_namelist()
            elif header := scanner.take(_SECTION):
                section = f"{header[1]}." if header[1] else ""
            else:
                scanner.read_line(words)
                for key, values in _split_definitions(words):
                    yield Definition(key if key in ("FILE", "UNSET") else section + key, values, line)
        except BadValue as fault:
            key = section + words[0].text if words[1:2] == [_EQUALS] else ""
            report.error(Place(source, line), key, fault.problem, fault.cure)
            if key:
                yield Definition(key, None, line)
            if scanner.exhausted:
                report.raise_errors()
            scanner.skip_line()
    if not conditions.active:
        report.error(Place(source, scanner.line), "", "an #if is never closed", "Add #endif")


def split_words(text: str) -> tuple[Word, ...]:
    """The words of one value, as it would be read after `key =`."""
    words: list[Word] = []
    _Scanner(text.replace("\n", " ")).read_line(words)
    if _EQUALS in words:
        raise BadValue(f"{quote(text)} holds a second `=`", "Give each key=value on its own")
    return tuple(words)


def _split_definitions(words: list[Word]) -> list[tuple[str, tuple[Word, ...]]]:
    starts = [index - 1 for index, word in enumerate(words) if word == _EQUALS]
    if words and starts[:1] != [0]:
        cure = "Put `=` after a key, `#` before a comment, and `\\` at the end of a line that continues"
        raise BadValue(f"{quote(' '.join(word.text for word in words[:20]))} is not `key = value`", cure)
    if any(words[start] == _EQUALS for start in starts):
        raise BadValue("`=` is doubled", "Write `key = value`")
    ends = [*starts[1:], len(words)]
    return [(words[a].text, tuple(words[a + 2 : b])) for a, b in zip(starts, ends, strict=False)]


class _Conditions:
    """ParmParse's #if AMREX_SPACEDIM and #ifdef AMREX_USE_GPU, for three dimensions on a CPU."""

    def __init__(self) -> None:
        # For each open #if: whether this branch is read, and whether no later branch may be.
        self._open: list[tuple[bool, bool]] = []

    @property
    def active(self) -> bool:
        return not self._open or self._open[-1][0]

    def follow(self, comment: str) -> None:
        match = _DIRECTIVE.fullmatch(comment.rstrip()) if len(comment) < 200 else None
        if not match:
            return
        name = match["test"] or match["gpu"] or match["end"]
        relation = _RELATIONS.get(match["relation"])
        holds = relation(3, int(match["dimension"])) if relation else name != "ifdef"
        if name.startswith("if"):
            self._open.append((holds and self.active, holds or not self.active))
        elif self._open:
            _, settled = self._open.pop()
            if name != "endif":
                self._open.append((holds and not settled, holds or settled))


class _Scanner:
    def __init__(self, text: str) -> None:
        self._text = text
        self._position = 0
        self.line = 1
        self._word_count = 0
        self._character_count = 0

    @property
    def exhausted(self) -> bool:
        """Whether the text, apart from its comments, has outgrown any real inputs file."""
        return self._word_count > MAX_WORDS or self._character_count > MAX_CHARACTERS

    def peek(self) -> str:
        return self._text[self._position : self._position + 1]

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        match = pattern.match(self._text, self._position)
        if match:
            self._advance(match.end())
        return match

    def skip_empty_lines(self) -> bool:
        """Move to the next text, if there is any."""
        self.take(_EMPTY_LINES)
        return bool(self.peek())

    def skip_line(self) -> None:
        self.take(_REST_OF_LINE)

    def skip_namelist(self) -> None:
        """ParmParse passes over a Fortran namelist, from `&name` to `/`."""
        end = _NAMELIST_END.search(self._text, self._position)
        if not end:
            self._advance(len(self._text))
            raise BadValue("the namelist that `&` opens is never closed", "End it with `/` on its own line")
        self._advance(end.end())

    def read_line(self, words: list[Word]) -> None:
        """Append the words up to the line's end; those before a fault stay in `words`."""
        while True:
            self.take(_BLANK)
            if self.peek() in ("", "\n"):
                return
            self.count_word()
            starts_value = not words or words[-1] == _EQUALS
            is_path = starts_value and _NETWORK_PATH.match(self._text, self._position)
            if self.take(_CONTINUATION) or (not is_path and self.take(_COMMENT)):
                continue
            if self.peek() == "=":
                self._advance(self._position + 1)
                words.append(_EQUALS)
            elif self.peek() == "[" and starts_value:
                words.extend(self._array() or [EMPTY])
            else:
                words.append(self._word(r"\s="))

    def _advance(self, position: int) -> None:
        self.line += self._text.count("\n", self._position, position)
        self._position = position

    def count_word(self) -> None:
        self._word_count += 1
        if self.exhausted:
            problem = f"there are more than {MAX_WORDS} words or {MAX_CHARACTERS} characters of values"
            raise BadValue(problem, "Is this an inputs file?")

    def _array(self) -> list[Word]:
        """[a, b, c], over any number of lines; nested lists are flattened."""
        start, line = self._position, self.line
        items: list[Word] = []
        depth = 0
        while self.skip_empty_lines() and (character := self.peek()) != "=":
            self.count_word()
            if self.take(_CONTINUATION) or self.take(_COMMENT):
                continue
            if character in "[],":
                depth += (character == "[") - (character == "]")
                self._advance(self._position + 1)
                if depth == 0:
                    return items
            else:
                item = self._word(r"\n=,\[\]")
                items.append(item if item.quoted else Word(item.text.strip(), quoted=True))
        self._position, self.line = start, line
        raise BadValue("`[` is never closed", "Add `]`")

    def _word(self, delimiters: str) -> Word:
        window = self._text[self._position : self._position + MAX_WORD_LENGTH]
        if window[0] in CLOSING_QUOTES:
            return self._quoted(window)
        # A comma ends the word before a quote, as in "a","b".
        if window[0] == "," and window[1:2] in CLOSING_QUOTES:
            self._advance(self._position + 1)
            return Word(",")
        if number := _NUMBER_AND_COMMENT.match(window):
            self._advance(self._position + number.end(1))
            return Word(number[1])
        depth, end = 0, len(window)
        for match in re.finditer(rf"[()#\n\\/{delimiters}]", window):
            character, index = match[0], match.start()
            if character in "()":
                depth = max(0, depth + (1 if character == "(" else -1))
            elif character in "#\\/":
                if index and _WORD_END.match(window, index):
                    end = index
                    break
            elif depth == 0 or character == "\n":
                end = index
                break
        if end == MAX_WORD_LENGTH:
            raise BadValue(f"a word is longer than {MAX_WORD_LENGTH} characters", "Shorten it")
        if depth:
            raise BadValue(f"`(` is never closed in {quote(window[:end])}", "Add `)`, or quote the value")
        self._character_count += end
        self._advance(self._position + end)
        return Word(window[:end])

    def _quoted(self, window: str) -> Word:
        closers = CLOSING_QUOTES[window[0]]
        # A closing quote ends its word, so that 'Ada's run' keeps its apostrophe.
        single = rf".([^\n]*?)[{closers}](?=[\s,=#\]\\]|//|\Z)"
        match = _TRIPLE_QUOTED.match(window) or re.match(single, window)
        if not match:
            opened = window.partition("\n")[0]
            raise BadValue(f"the quote in {quote(opened)} is never closed", "Close it at the value's end")
        self._character_count += match.end()
        self._advance(self._position + match.end())
        return Word(match[1], quoted=True)
