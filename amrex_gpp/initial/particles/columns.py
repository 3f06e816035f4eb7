"""The columns of a file of particles: what they are called, and the units that their labels state."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from amrex_gpp.initial.contract import Setup
from amrex_gpp.initial.tables import plain
from amrex_gpp.inputs import units
from amrex_gpp.inputs.errors import BadValue, quote, shorten

POSITION, VELOCITY = ("x", "y", "z"), ("vx", "vy", "vz")
REQUIRED = (*POSITION, *VELOCITY)
STANDARD = (*REQUIRED, "mass")
VECTORS = {"position": POSITION, "velocity": VELOCITY}
DIMENSIONS = dict(zip(STANDARD, [units.LENGTH] * 3 + [units.VELOCITY] * 3 + [units.MASS], strict=True))
NAME_THEM = "name the columns x, y, z, vx, vy, vz and perhaps mass"

_WORDS = {
    "position": ("pos", "position", "positions", "coord", "coords", "coordinate", "coordinates"),
    "velocity": ("v", "vel", "vels", "velocity", "velocities"),
    "mass": ("m", "mass", "masses"),
}
_NAMES = {word: name for name, words in _WORDS.items() for word in words}
_NAMES |= {"xyz": "position", "vxyz": "velocity", **{axis: axis for axis in POSITION}}
_NAMES |= {
    spelling: name
    for vector, names in VECTORS.items()
    for word in _WORDS[vector]
    for axis, name in zip(POSITION, names, strict=True)
    for spelling in (word + axis, axis + word)
}

_SOLAR_MASS = re.compile(r"(?i)m_?\{?(?:sun|sol(?:ar)?|\\?odot|[☉⊙])\}?|sol(?:ar)?[ _]?mass(?:es)?")
_UNIT_SPELLINGS = {"pc": "pc", "kpc": "kpc", "mpc": "Mpc", "ckpc": "kpc", "cmpc": "Mpc", "au": "AU"}
_UNIT_SPELLINGS |= {"km": "km", "s": "s", "sec": "s", "myr": "Myr", "gyr": "Gyr", "kg": "kg", "per": "/"}
_UNIT_SPELLINGS |= {"kms": "km/s", "kmps": "km/s", "parsec": "pc", "comoving": "", "peculiar": ""}
# Only these make a unit of a suffix: x_err is not x, and m_g is a magnitude.
_UNIT_SUFFIX = re.compile(
    r"(?i)(.+?)(?:\s+in\s+|\s*/\s*|[\s_]+)"
    r"((?:1e\d+[ _]?)?(?:c?[km]?pc|au|[ck]?m(?=[/_ ]+(?:per_)?s)|[ck]m|kmp?s|kg|m_?su?[no]l?|[mM][☉⊙])"
    r"(?:[/_ ]+(?:per_)?(?:s|sec|[mg]?yr|h))?(?:\^?-1)?)"
)
_BRACKETS = re.compile(r"(.+?)\s*[\[({](.*)[\])}]")
_MULTIPLE = re.compile(r"10(?:\^|\*\*)[{(]?([+-]?\d\d?)[})]?|(\d+\.?\d*(?:[eE][+-]?\d+)?)")
_OVER_H = re.compile(r"/\s*h\b|\bh\^-1")


@dataclass(frozen=True)
class Catalogue:
    """A file's particles, before their values are read or checked.

    title: what messages call the file. units: each standard column that it has, and its stated unit.
    read: those columns' values in a range of rows, with NaN for what is not a number.
    place: what follows a row's number in a message. flaw: why a row's value is NaN, and the cure, if known.
    """

    title: str
    count: int
    units: dict[str, str | None]
    read: Callable[[slice], dict[str, np.ndarray]]
    is_labelled: bool = True
    place: Callable[[int], str] = lambda row: ""
    flaw: Callable[[int, str], tuple[str, str] | None] = lambda row, name: None


def _split_label(label: str) -> tuple[str, str | None]:
    """`2:vx (km/s)` → vx, km/s"""
    name = re.sub(r"^\(?\d+[:.)]\s*|\(\d+\)$", "", plain(label).strip(" \t\"'"))
    if match := _BRACKETS.fullmatch(name):
        return match[1], match[2].strip()
    if match := _UNIT_SUFFIX.fullmatch(name):
        unit = re.sub(r"(?i)_(?:per_)?(?=(?:s|sec|[mg]?yr|h)$)", "/", match[2])
        return match[1], re.sub(r"(?<=\d)_", " ", unit)
    return name, None


def meaning(label: str) -> str | None:
    """A standard column's name, or a vector's."""
    return _NAMES.get(re.sub(r"[\s_.-]", "", _split_label(label)[0].lower()).removeprefix("particle"))


def unit_in(label: str) -> str | None:
    return _split_label(label)[1]


def find_columns(
    setup: Setup, where: str, labels: Sequence[str], names: Sequence[str | None]
) -> dict[str, int]:
    """Each standard column's place among `labels`, whose meanings are `names`. The rest get a note."""
    found = {}
    for name in STANDARD:
        places = [place for place, each in enumerate(names) if each == name]
        # Beside z, Z is a metallicity.
        exact = [place for place in places if _split_label(labels[place])[0] == name]
        if len(exact or places) > 1:
            both = " and ".join(quote(labels[place]) for place in (exact or places)[:2])
            raise setup.error("path", f"{where} has {name} twice, as {both}", "remove or rename one")
        if places:
            found[name] = (exact or places)[0]
    if missing := [name for name in REQUIRED if name not in found]:
        problem = f"{where} has no column {', '.join(missing)}: it has {listed(labels)}"
        raise setup.error("path", problem, NAME_THEM)
    ignored = [label for place, label in enumerate(labels) if place not in found.values()]
    if ignored:
        has_ids = any(re.search(r"(?i)^(unnamed.*|index|)$|ids?$", label) for label in ignored)
        setup.note(f"ignored in {where}: {listed(ignored)}" + "; ids follow the file's order" * has_ids)
    if "mass" not in found and (likely := [each for each in ignored if re.search(r"(?i)mass|^m[_s]", each)]):
        setup.warn("path", f"{quote(likely[0])} in {where} is not read as the mass", "if it is, name it mass")
    return found


def standard_order(setup: Setup, title: str, width: int) -> dict[str, int]:
    """The places of columns without names."""
    if width not in (len(REQUIRED), len(STANDARD)):
        problem = f"{title} has {width} columns and no names for them"
        raise setup.error("path", problem, f"{NAME_THEM}, or give just those, in that order")
    setup.note(f"the columns of {title} have no names, and are read as {', '.join(STANDARD[:width])}")
    return {name: place for place, name in enumerate(STANDARD[:width])}


def listed(labels: Iterable[str]) -> str:
    names = [shorten(label, 40) or "an unnamed column" for label in dict.fromkeys(labels)]
    return ", ".join(names[:20]) + ", ..." * (len(names) > 20)


def astropy_units(yaml: str) -> dict[str, str]:
    """The units by column, from the list that astropy writes above an ECSV table or beside an HDF5 one."""
    found = {}
    for entry in re.split(r"(?m)^- ", re.split(r"(?m)^meta:", yaml)[0])[1:]:
        name, unit = (re.search(rf"\b{key}: *([^,}}\n]+)", entry) for key in ("name", "unit"))
        if name and unit:
            found[name[1].strip(" '\"")] = unit[1].strip(" '\"")
    return found


def unit_size(unit: str, dimension: units.Dimension) -> tuple[float, bool]:
    """One `unit` in the solver's, and whether it is yet to be divided by h. Raises BadValue."""
    text, multiple = _SOLAR_MASS.sub("Msun", plain(unit)).strip(), 1.0
    if match := _MULTIPLE.match(text):
        multiple = 10.0 ** int(match[1]) if match[1] else float(match[2])
        text = text[match.end() :].lstrip(" *x×")
    text = re.sub(r"(?<=[A-Za-z])\^?\{?(-\d)\}?", r"^\1", text).replace(".", " ")
    text, over_h = _OVER_H.subn("", text, 1)
    text = re.sub(r"[A-Za-z]+", lambda word: _UNIT_SPELLINGS.get(word[0].lower(), word[0]), text)
    if not 0 < multiple < np.inf:
        raise BadValue(f"{quote(unit)} is out of range", "")
    return multiple * units.conversion_factor(text.strip(), dimension), bool(over_h)
