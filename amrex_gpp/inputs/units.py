"""Physical units. The solver works in kpc, Msun and Myr; unyt supplies every other unit and constant."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from amrex_gpp.inputs.errors import BadValue, nearest, quote

# unyt's values, and so yt's; here so that importing this module does not import unyt.
_KPC_IN_KM = 3.0856775809623245e16
_MYR_IN_S = 3.15576e13

KM_PER_S = _MYR_IN_S / _KPC_IN_KM
"""1 km/s in kpc/Myr."""


@dataclass(frozen=True)
class Dimension:
    name: str
    solver_unit: str
    # What a number without a unit means, where that is not the solver's unit.
    customary_unit: str | None = None

    @property
    def bare_unit(self) -> str:
        return self.customary_unit or self.solver_unit


LENGTH = Dimension("length", "kpc")
MASS = Dimension("mass", "Msun")
TIME = Dimension("time", "Myr")
VELOCITY = Dimension("velocity", "kpc/Myr", "km/s")
DENSITY = Dimension("density", "Msun/kpc^3")
POTENTIAL = Dimension("potential", "kpc^2/Myr^2")
FREQUENCY = Dimension("frequency", "1/Myr")
WAVENUMBER = Dimension("wavenumber", "1/kpc")
EXPANSION_RATE = Dimension("rate of expansion", "1/Myr", "km/s/Mpc")
BOSON_MASS = Dimension("mass or energy", "Msun", "eV")
COUPLING = Dimension("coupling", "kpc^5/Msun/Myr^2")
POISSON_COEFFICIENT = Dimension("Poisson coefficient", "kpc^3/Msun/Myr^2")

MAX_UNIT_LENGTH = 80
_UNIT_TOKEN = re.compile(r"\s*(?:(?:\^|\*\*)\s*(?:\(([+-]?[0-9])\)|([+-]?[0-9]))(?![0-9.])|([^\W\d]+|\S))")
_SPELLINGS = {"M_sun": "Msun", "Msol": "Msun", "msun": "Msun"}
_USUAL_UNITS = ("eV", "pc", "kpc", "Mpc", "km", "cm", "fm", "Msun", "kg", "yr", "Myr", "Gyr", "s")


def conversion_factor(unit: str, dimension: Dimension) -> float:
    """One `unit` in the solver's unit of `dimension`."""
    if unit == dimension.solver_unit:
        return 1.0
    size, dimensions = measure(unit)
    solver_size, solver_dimensions = measure(dimension.solver_unit)
    if dimension == BOSON_MASS and dimensions == measure("eV")[1]:
        return size / _constant("speed_of_light") ** 2 / solver_size
    if dimensions != solver_dimensions:
        cure = f"Use one such as {dimension.bare_unit}"
        raise BadValue(f"{quote(unit)} is not a unit of {dimension.name}", cure)
    return size / solver_size


@cache
def gravitational_constant() -> float:
    """G in kpc³/(Msun Myr²)."""
    return _constant("gravitational_constant") / measure("kpc^3/Msun/Myr^2")[0]


@cache
def reduced_planck_constant() -> float:
    """ħ in Msun kpc²/Myr."""
    return _constant("reduced_planck_constant") / measure("Msun*kpc^2/Myr")[0]


def _constant(name: str) -> float:
    from unyt import physical_constants

    return float(getattr(physical_constants, name).in_mks())


@lru_cache(maxsize=256)
def measure(unit: str) -> tuple[float, Any]:
    """A unit's size in SI, and its dimensions. Raises BadValue unless `unit` is one.

    unyt's own parser ends in `eval`, so the text is parsed here and unyt is asked only for attributes.
    """
    factors = _factors(unit)
    from unyt import Unit, unit_symbols

    logarithm, size, dimensions = 0.0, 1.0, 1
    for name, power in factors:
        symbol = vars(unit_symbols).get(_SPELLINGS.get(name, name))
        if not isinstance(symbol, Unit) or symbol.base_value <= 0:
            guess = nearest(name, _USUAL_UNITS)
            cure = f"Did you mean {guess}?" if guess else "Check its spelling, and put `#` before a comment"
            cure = "Keys take no factor of h: apply it to the number yourself" if name == "h" else cure
            raise BadValue(f"{quote(name)} is not a number, a key or a unit", cure)
        logarithm += abs(power * math.log10(symbol.base_value))
        if logarithm > 250:
            raise BadValue(f"the unit {quote(unit)} is out of range", "Use smaller powers")
        size *= float(symbol.base_value) ** power
        dimensions *= symbol.dimensions**power
    return size, dimensions


def _factors(unit: str) -> list[tuple[str, int]]:
    """km/(s Mpc) → [(km, 1), (s, −1), (Mpc, −1)]"""
    malformed = BadValue(
        f"{quote(unit)} is neither part of a number nor a unit",
        "Write a unit like km/s or Msun/kpc^3, and put `#` before a comment",
    )
    if len(unit) > MAX_UNIT_LENGTH:
        raise malformed
    factors: list[tuple[str, int]] = []
    groups: list[tuple[int, int]] = []  # each open bracket's first factor, and the sign outside it
    outer_sign, sign = 1, 1
    last: int | None = None  # where the factors that a power would apply to begin
    for match in _UNIT_TOKEN.finditer(unit.strip()):
        power, token = match[1] or match[2], match[3]
        if power and last is not None:
            factors[last:] = [(name, old * int(power)) for name, old in factors[last:]]
        elif token in ("*", "/") and (last is not None or match.start() == 0):
            sign, last = (-1 if token == "/" else 1), None
        elif token == "(":
            groups.append((len(factors), outer_sign))
            outer_sign, sign, last = outer_sign * sign, 1, None
        elif token == ")" and groups and last is not None:
            last, outer_sign = groups.pop()
        elif token == "1" and match.start() == 0:
            last = 0
        elif token and token[0].isalpha():
            factors.append((token, outer_sign * sign))
            sign, last = 1, len(factors) - 1
        else:
            raise malformed
    if groups or last is None or not factors or any(abs(power) > 9 for _, power in factors):
        raise malformed
    return factors
