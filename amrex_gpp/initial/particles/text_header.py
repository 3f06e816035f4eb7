"""What stands above the rows of a text table of particles: titles, the columns' names and their units."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from amrex_gpp.initial.particles.columns import REQUIRED, STANDARD, astropy_units, meaning, unit_in
from amrex_gpp.initial.tables import COMMENT, as_number, plain

# None stands for white space. The earlier wins a tie.
DELIMITERS = (";", "\t", ",", "|", None)
# A spreadsheet's #N/A is a faulty cell, and must not hide its row.
_COMMENT = rf"(?!#(?:N/A|NAME\?|[A-Z/0]+!|#+[,;\t]))(?:{COMMENT.pattern})"
_NO_ROW = re.compile(rf"[\s,;|\"'=+\0\x1a-]*$|```|[\s\"]*{_COMMENT}")
_REMARK = re.compile(rf"\s{_COMMENT}")
_LONGEST_HEADER = 5000
_WORD = re.compile(r"\"[^\"]*\"|\S+")
_LABEL = re.compile(r"\"[^\"]*\"|[^\s\[(]+(?:\s*(?:\[[^\]]*\]|\([^)]*\)))*|\S+")
_UNIT = re.compile(r"\"[^\"]*\"|\[[^\]]*\]|\([^)]*\)|\S+")
_NUMBERED_LABEL = re.compile(r"(?i)(?:col(?:umn|\.)?\s*)?(\d+)[\s:.)=]+(\S+(?:\s*[\[(].*?[\])])?)")


@dataclass(frozen=True)
class Header:
    """`line` counts from 0, and so does `end`, the line after the header and its row of units."""

    labels: list[str]
    units: list[str | None]
    line: int
    end: int


def is_row(line: str) -> bool:
    """Not a comment, a blank or a rule."""
    return not _NO_ROW.match(line)


def without_remark(line: str) -> str:
    """A remark follows a particle's cells, outside quotes: `Star #3` is a name."""
    for mark in _REMARK.finditer(line):
        before = line[: mark.start()]
        if before.count('"') % 2 == 0 and len(re.findall(r"[^\s,;|]+", before)) >= len(REQUIRED):
            return before
    return line


def uncommented(line: str) -> str:
    return re.sub(r"^ *[#%!/]+ ?", "", line)


def split(line: str, delimiter: str | None, word: re.Pattern[str] = _WORD) -> list[str]:
    """Empty cells keep their places, since a row that closed up would be misread."""
    if delimiter is None:
        cells = word.findall(line)
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip().strip("\"'\0\x1a") for cell in cells]


def count_numbers(cells: Sequence[str]) -> int:
    return sum(as_number(plain(cell).replace(",", ".")) is not None for cell in cells)


def first_row(lines: Sequence[str]) -> int:
    """A line that is mostly numbers, but too few, is a damaged row unless a header follows it."""
    damaged = len(lines)
    for number, line in enumerate(lines[:_LONGEST_HEADER]):
        if damaged < number and _count_known(_labels(line)) >= 2:
            damaged = len(lines)
        if is_row(line):
            splits = [split(without_remark(line), delimiter) for delimiter in DELIMITERS]
            cells = max(splits, key=count_numbers)
            numbers = count_numbers(cells)
            if numbers >= len(REQUIRED):
                return min(number, damaged)
            if numbers >= 2 and 2 * numbers > sum(map(bool, cells)):
                damaged = min(number, damaged)
    return damaged


def find_header(above: Sequence[str], width: int) -> Header | None:
    """The line that names the most columns. One as wide as the rows, or no comment, beats prose."""
    labels = [_labels(line) for line in above]
    known = [_count_known(each) for each in labels]
    candidates = [number for number, count in enumerate(known) if count >= 2]
    if not candidates:
        return _numbered_labels(above)
    line = max(candidates, key=lambda n: (len(labels[n]) == width, is_row(above[n]), known[n], n))
    names, end = labels[line], line + 1
    in_yaml = astropy_units("\n".join(map(uncommented, above[:line])))
    units = [unit_in(label) or in_yaml.get(label) for label in names]
    if end < len(above) and (row := _units_row(above[end], names)):
        units, end = [unit or below for unit, below in zip(units, row, strict=True)], end + 1
    return Header(names, units, line, end)


def _count_known(labels: Sequence[str]) -> int:
    return len({meaning(label) for label in labels} & set(STANDARD))


def _labels(line: str) -> list[str]:
    """np.savetxt leaves the header's delimiter to the user, so it need not be that of the rows."""
    text = re.sub(r"(?i)^\s*(?:columns?|fields|format)\s*[:=]\s*", "", without_remark(uncommented(line)))
    return max((split(text, delimiter, _LABEL) for delimiter in DELIMITERS), key=_count_known)


def _units_row(line: str, labels: Sequence[str]) -> list[str | None] | None:
    text = re.sub(r"(?i)^\s*units?\s*[:=]\s*", "", uncommented(line))
    if re.search(r"(?i)(?<![a-z])(c?[km]?pc|au|[ck]?m\s*/\s*s|km)\b", text):
        for delimiter in DELIMITERS:
            cells = [cell.strip("[]()") for cell in split(text, delimiter, _UNIT)]
            if len(cells) == len(labels) and (is_row(line) or len(set(cells)) <= len(cells) - 4):
                return [cell or None for cell in cells]
    return None


def _numbered_labels(above: Sequence[str]) -> Header | None:
    """A line for each column, as in `# 1 x [kpc]`."""
    matches = {
        n: match
        for n, line in enumerate(above)
        if (match := _NUMBERED_LABEL.match(uncommented(line).strip()))
    }
    labels = [match[2] for match in matches.values()]
    numbers = [int(match[1]) for match in matches.values()]
    if _count_known(labels) < 2 or numbers != list(range(numbers[0], numbers[0] + len(numbers))):
        return None
    return Header(labels, list(map(unit_in, labels)), min(matches), max(matches) + 1)
