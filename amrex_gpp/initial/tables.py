"""Tables of numbers in text files, as programs and spreadsheets save them."""

from __future__ import annotations

import codecs
import re
import unicodedata
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import numpy as np

from amrex_gpp.initial.contract import Setup

# Fortran writes D for E, and leaves the letter out before an exponent of three digits.
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])(?:[dD](?=[+-]?\d)|(?=[+-]\d{3}$))")
COMMENT = re.compile(r"[#%!]|//")


@dataclass(frozen=True)
class Table:
    """`header` is the text before the first row, and `lines` holds each row's line number."""

    values: np.ndarray
    header: str
    lines: np.ndarray


def decoded(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    return data.decode("utf-8-sig", errors="replace")


def plain(text: str) -> str:
    """Without a word processor's minus signs, spaces and wide digits."""
    return unicodedata.normalize("NFKC", text).replace("−", "-")


def _cells(line: str) -> list[str]:
    """Between semicolons or tabs, or in quotes, a comma is a decimal point."""
    line = plain(COMMENT.split(line, 1)[0])
    line = re.sub("[\"'\0\x1a]", " ", re.sub(r'"([+-]?\d+),(\d[^",]*)"', r"\1.\2", line))
    if ";" in line or ("\t" in line.strip() and "." not in line):
        line = re.sub(r"(?<=\d),(?=\d)", ".", line)
    return [word for word in re.split(r"[\s,;]+", line) if word]


def as_number(cell: str) -> float | None:
    try:
        return float(_FORTRAN_EXPONENT.sub("e", cell))
    except ValueError:
        return None


def read_table(setup: Setup, path: str | Path, wanted: str) -> Table:
    """At least two rows of at least two columns, with the first column rising. `wanted` names the columns."""
    cure = f"give a text file whose columns begin with {wanted}"
    try:
        text = decoded(Path(path).read_bytes())
    except OSError as fault:
        raise setup.error("path", f"cannot read {path}: {fault}", cure) from None
    header, rows, lines, names = [], list[list[float]](), [], list[str]()
    for number, line in enumerate(text.splitlines(), 1):
        cells = _cells(line)
        # Columns of words after the numbers are left out.
        row = [float(each or 0) for each in takewhile(lambda each: each is not None, map(as_number, cells))]
        if len(row) < 2 and not rows:
            header.append(line)
            names = cells or names
            continue
        # A first row with a damaged cell must not pass for a header.
        if not rows and any(as_number(each) is not None for each in names[:2]):
            raise setup.error(
                "path", f"the first row of {path} is not numbers: {' '.join(names)[:60]!r}", cure
            )
        if cells and len(row) < 2:
            raise setup.error("path", f"line {number} of {path} is not numbers: {line[:60]!r}", cure)
        if rows and row and len(row) != len(rows[0]):
            problem = f"line {number} of {path} has {len(row)} numbers, and the rows before it {len(rows[0])}"
            raise setup.error("path", problem, "if the file was cut short, copy it again")
        if row:
            rows.append(row)
            lines.append(number)
    if wanted.split()[0] in names[1:2] and names[0].lower().startswith(("p", "rho", "ρ", "dens")):
        raise setup.error("path", f"the columns of {path} are {', '.join(names[:2])}", cure)
    if len(rows) < 2 or len(rows[0]) < 2:
        raise setup.error(
            "path", f"{path} has {len(rows)} rows of {len(rows[0]) if rows else 0} columns", cure
        )
    order = slice(None, None, -1 if rows[0][0] > rows[-1][0] else 1)
    return Table(np.array(rows)[order], "\n".join(header), np.array(lines)[order])


def check_rows(
    setup: Setup, path: str | Path, table: Table, x: np.ndarray, y: np.ndarray, names: str
) -> None:
    """x must rise from above 0, and y be finite and not negative. `names` has a letter for each."""
    good = np.isfinite(x) & np.isfinite(y) & (y >= 0) & (x > np.append(0.0, x[:-1]))
    if not good.all():
        row = int(np.argmin(good))
        problem = f"row {(table.lines <= table.lines[row]).sum()} of {path}, on line {table.lines[row]}, has "
        problem += f"{names[0]} = {x[row]:g} and {names[1]} = {y[row]:g}"
        raise setup.error(
            "path", problem, f"make {names[0]} positive and in order, and {names[1]} finite and not negative"
        )
