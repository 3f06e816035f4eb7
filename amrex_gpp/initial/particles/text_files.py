"""Particles in a text table, as programs and spreadsheets save it."""

from __future__ import annotations

import gzip
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from amrex_gpp.initial.contract import Setup
from amrex_gpp.initial.particles.columns import (
    NAME_THEM,
    STANDARD,
    Catalogue,
    find_columns,
    meaning,
    standard_order,
)
from amrex_gpp.initial.particles.text_header import (
    DELIMITERS,
    Header,
    count_numbers,
    find_header,
    first_row,
    is_row,
    split,
    uncommented,
    without_remark,
)
from amrex_gpp.initial.tables import as_number, decoded, plain
from amrex_gpp.inputs.errors import quote

# Rows are read this many at a time, so that an odd one sends few others down the slow path.
_BLOCK_ROWS = 2000
_SAMPLE_ROWS = 200
_SUMMARY = re.compile(r"(?i)((grand )?totals?|sum|mean|average|median):?")
_OTHER_UNITS = re.compile(
    r"(?i)(?<![a-z])(c?m?pc|parsecs?|au|kpc\s*/\s*(h|[mg]yr)|c?m/s|kg|(1e|10\^)\d+ ?m_?s\w+)\b"
)


@dataclass(frozen=True)
class _Layout:
    """`places` holds each standard column's cell. A row has at least `least` cells, and `most` filled."""

    delimiter: str | None
    places: dict[str, int]
    least: int
    most: int
    decimal_comma: bool = False

    def cells(self, line: str) -> list[str]:
        cells = split(without_remark(line), self.delimiter)
        return cells if len(cells) >= self.least else split(line, self.delimiter)

    def fits(self, cells: list[str]) -> bool:
        return len(cells) >= self.least and not any(cells[self.most :])

    def number(self, cell: str) -> float | None:
        """The mark that is not the file's decimal one may group thousands, and is refused."""
        if ("." if self.decimal_comma else ",") in cell:
            return None
        return as_number(plain(cell).replace(",", "."))

    def read(self, rows: list[str]) -> dict[str, np.ndarray]:
        values = np.empty((len(self.places), len(rows)))
        for start in range(0, len(rows), _BLOCK_ROWS):
            block = rows[start : start + _BLOCK_ROWS]
            try:
                values[:, start : start + len(block)] = self._read_quickly(block)
            except ValueError:
                values[:, start : start + len(block)] = np.array(list(map(self._read_row, block)), float).T
        return dict(zip(self.places, values, strict=True))

    def _read_quickly(self, rows: list[str]) -> list[np.ndarray]:
        cells, count = split(rows[0], self.delimiter), len(rows)
        if self.decimal_comma and self.delimiter != ",":
            rows = "\n".join(rows).replace(".", "?").replace(",", ".").split("\n")
        elif self.decimal_comma:
            raise ValueError("the cells are in quotes")
        # Unlike `usecols`, a field for each cell has NumPy check the length of every row.
        fields = [(str(n), float if n in self.places.values() else "U1") for n in range(len(cells))]
        table = np.loadtxt(rows, fields, comments=None, delimiter=self.delimiter, quotechar='"', ndmin=1)
        overflows = any((table[str(n)] != "").any() for n in range(self.most, len(cells)))
        if len(table) != count or overflows or not self.fits(cells):
            raise ValueError("the rows do not fit the header")
        return [table[str(place)] for place in self.places.values()]

    def _read_row(self, line: str) -> list[float | None]:
        cells = self.cells(line)
        fits = self.fits(cells)
        return [self.number(cells[place]) if fits else None for place in self.places.values()]

    def flaw(self, line: str, name: str) -> tuple[str, str] | None:
        cells = self.cells(line)
        if not self.fits(cells):
            cure = "give each row one line, with a cell for each column of the header or the other rows"
            cure += "; if the file was cut short, copy it again" * (len(cells) < self.least)
            found = f"{len(cells)} cell{'s' * (len(cells) != 1)}"
            return f"has {found}, not {self.least}: {quote(' '.join(line.split()))}", cure
        if not (cell := cells[self.places[name]]):
            return f"has an empty cell for {name}", "fill in or remove such rows"
        if self.number(cell) is not None:
            return None
        cure = "correct or remove such rows"
        if re.fullmatch(r"[+-]?\d[\d.,'\s]*", cell):
            cure = f"write every number with a decimal {'comma' if self.decimal_comma else 'point'}"
            cure += ", and no mark between thousands"
        return f"has {name} = {quote(cell)}, which is not a number", cure


def open_text(setup: Setup, path: str | Path, dataset: str | None) -> Catalogue:
    lines, title = _lines(setup, path), str(path)
    if dataset is not None:
        raise setup.error("dataset", f"{path} is a text file, which holds one table", "remove this key")
    start = first_row(lines)
    numbers = [n for n in range(start, len(lines)) if is_row(lines[n])]
    if not numbers:
        raise setup.error(
            "path", f"{path} has no rows of numbers", "give a row of x, y, z, vx, vy, vz for each"
        )
    sample = [without_remark(lines[n]) for n in numbers[:: len(numbers) // _SAMPLE_ROWS + 1]]
    delimiter = max(DELIMITERS, key=lambda each: sum(count_numbers(split(row, each)) for row in sample[:20]))
    header = find_header(lines[:start], _usual_width(sample, delimiter))
    # Tabs that only align the columns make empty cells.
    if delimiter == "\t" and _usual_width(sample, "\t") > (len(header.labels) if header else len(STANDARD)):
        delimiter = None
    width = _usual_width(sample, delimiter)
    if header:
        numbers = [n for n in range(header.end, start) if is_row(lines[n])] + numbers
        header = _with_index(header, width, [split(lines[n], delimiter) for n in numbers[:10]])
        where = f"the header of {path} (line {header.line + 1})"
        labels = header.labels[: _filled(header.labels)]
        places = find_columns(setup, where, labels, list(map(meaning, labels)))
        layout = _Layout(delimiter, places, len(labels), len(header.labels))
    else:
        if _numbers_columns([lines[n] for n in numbers[:10]]):
            problem = f"line {start + 1} of {path} numbers the columns, and does not name them"
            raise setup.error("path", problem, NAME_THEM)
        places = standard_order(setup, title, width)
        _check_unknown_names(setup, path, lines[:start], delimiter, width)
        _check_lone_numbers(setup, path, lines[:start], len(numbers), width)
        layout = _Layout(delimiter, places, width, width)
    layout = replace(layout, decimal_comma=_has_decimal_commas(setup, path, layout, sample))
    units = {name: header.units[place] if header else None for name, place in places.items()}
    if not any(units.values()):
        _check_units_in_prose(setup, path, lines[:start])
    _check_summary_rows(setup, path, layout, lines, numbers)
    if numbers[-1] == len(lines) - 1:
        _check_last_cell(setup, path, layout, [lines[n] for n in numbers[-20:]])
    return Catalogue(
        title,
        len(numbers),
        units,
        lambda rows: layout.read([lines[n] for n in numbers[rows]]),
        header is not None,
        lambda row: f", on line {numbers[row] + 1},",
        lambda row, name: layout.flaw(lines[numbers[row]], name),
    )


def _lines(setup: Setup, path: str | Path) -> list[str]:
    data = Path(path).read_bytes()
    text = decoded(gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data)
    if len(re.findall("[\0-\x08]", text[:4096].rstrip("\0"))) > 8 or text.startswith("SIMPLE  ="):
        problem = f"{path} is not a text table, nor an HDF5, .npy or .npz file"
        raise setup.error("path", problem, "save the particles as one of those")
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _filled(cells: list[str]) -> int:
    """How many there are up to the last that is not empty."""
    return max((place + 1 for place, cell in enumerate(cells) if cell), default=0)


def _usual_width(sample: list[str], delimiter: str | None) -> int:
    widths = [_filled(split(row, delimiter)) for row in sample]
    return max(widths, key=widths.count)


def _with_index(header: Header, width: int, rows: list[list[str]]) -> Header:
    """R, and pandas with spaces, write no name above the rows' numbers."""
    firsts = [row[0] for row in rows]
    counts = any(firsts == [str(first + n) for n in range(len(rows))] for first in (0, 1))
    if width == len(header.labels) + 1 and len(rows) > 2 and counts:
        return replace(header, labels=["", *header.labels], units=[None, *header.units])
    return header


def _numbers_columns(rows: list[str]) -> bool:
    """pandas heads a frame without names 0,1,2,..., which would pass for a particle."""
    cells = re.findall(r"[^\s,;]+", rows[0])
    return cells == [str(n) for n in range(len(cells))] and any("." in row for row in rows)


def _check_unknown_names(
    setup: Setup, path: str | Path, above: list[str], delimiter: str | None, width: int
) -> None:
    """A word above each column may be a header, and then the standard order is not to be trusted."""
    for number, line in reversed(list(enumerate(above, 1))):
        if sum(map(bool, split(uncommented(line), delimiter))) == width:
            problem = f"line {number} of {path} does not name the columns x, y, z, vx, vy, vz: {quote(line)}"
            if is_row(line):
                raise setup.error("path", problem, f"{NAME_THEM}, or put # before a title")
            setup.warn("path", problem, "check that they stand in that order, or name them")
            return


def _check_lone_numbers(setup: Setup, path: str | Path, above: list[str], count: int, width: int) -> None:
    """One above the rows may be their count, a time, or what is left of a row."""
    lone = {
        n: value for n, line in enumerate(above, 1) if (value := as_number(line.strip(" \t,;"))) is not None
    }
    if lone and count not in lone.values():
        problem = f"line {max(lone)} of {path} is skipped: its one number is not the count of rows, {count:,}"
        setup.warn("path", problem, "check that the file is whole, and put # before that line")
    elif lone and width == len(STANDARD):
        problem = (
            f"{path} starts with its count as Nyx's files do, and those have the mass in column 4, not 7"
        )
        raise setup.error(
            "path", problem, "replace that line by the columns' names, such as x y z mass vx vy vz"
        )


def _has_decimal_commas(setup: Setup, path: str | Path, layout: _Layout, sample: list[str]) -> bool:
    rows = filter(layout.fits, map(layout.cells, sample))
    cells = [row[place] for row in rows for place in layout.places.values()]
    commas = [cell for cell in cells if "," in cell]
    if len(commas) <= sum("." in cell for cell in cells):
        return False
    if layout.delimiter != ";" and all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell) for cell in commas):
        problem = f"the comma in {quote(commas[0])} in {path} is read as a decimal point"
        setup.warn("path", problem, "if it marks thousands, remove it")
    return True


def _check_units_in_prose(setup: Setup, path: str | Path, above: list[str]) -> None:
    for number, line in enumerate(above, 1):
        if setup._settings.physical_units and (unit := _OTHER_UNITS.search(line)):
            problem = f"line {number} of {path} mentions {unit[0]}, but the columns state no units, "
            problem += "and are read in kpc, km/s and Msun"
            setup.warn("path", problem, "put a unit after each column's name, as in x [pc]")
            return


def _check_summary_rows(
    setup: Setup, path: str | Path, layout: _Layout, lines: list[str], numbers: list[int]
) -> None:
    """The totals under a spreadsheet's table would pass for a particle."""
    for row in range(len(numbers))[1:][-5:]:
        if word := next(filter(_SUMMARY.fullmatch, layout.cells(lines[numbers[row]])), None):
            problem = f"row {row + 1} of {path}, on line {numbers[row] + 1}, is labelled {quote(word)}"
            raise setup.error(
                "path", problem, "remove it or put # before it, or relabel it if it is a particle"
            )


def _check_last_cell(setup: Setup, path: str | Path, layout: _Layout, rows: list[str]) -> None:
    """In a file without a last line end. A number that was cut short is still a number."""
    *others, last = (layout.cells(row)[-1].lstrip("+-") for row in rows)
    lengths = set(map(len, others))
    if len(others) > 1 and len(lengths) == 1 and max(len(last), 5) < min(lengths) and count_numbers(others):
        problem = f"{path} ends in {quote(last)}, which is shorter than the numbers above it"
        setup.warn("path", problem, "if the file was cut short, copy it again")
