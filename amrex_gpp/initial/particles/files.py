"""The `file` source of particles: their units, and the checks of their values."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from amrex_gpp.initial.contract import Setup
from amrex_gpp.initial.particles.array_files import open_arrays
from amrex_gpp.initial.particles.columns import (
    DIMENSIONS,
    POSITION,
    VECTORS,
    VELOCITY,
    Catalogue,
    listed,
    unit_size,
)
from amrex_gpp.initial.particles.contract import Draw, own_ids
from amrex_gpp.initial.particles.text_files import open_text
from amrex_gpp.initial.power import reduced_hubble
from amrex_gpp.initial.stored import reading
from amrex_gpp.inputs import units
from amrex_gpp.inputs.errors import BadValue, quote
from amrex_gpp.inputs.registry import PARTICLE_SOURCES
from amrex_gpp.parallel.ranks import world

# Single precision, or a unit given to seven digits, moves a point on a face by this fraction.
_ROUNDING = 3e-7
_FORMATS = "text table, or HDF5, .npy or .npz file"
_NO_UNIT = ("", "-", "1", "none", "dimensionless")
_CODE_UNIT = re.compile(r"(?i)code|internal")


@PARTICLE_SOURCES.register("file")
def from_file(setup: Setup, *, path: str | Path, dataset: str | None = None) -> Draw:
    """Collective. Each rank reads its own rows, and a particle's id is its row."""
    setup._progress(f"reading {Path(path).name}")
    with ExitStack() as files:
        with world().together(), reading(setup, path, _FORMATS):
            catalogue = open_arrays(setup, path, dataset, files) or open_text(setup, path, dataset)
            if not catalogue.count:
                raise setup.error("path", f"{catalogue.title} has no particles", "give a row for each")
            factors = _unit_factors(setup, catalogue)
        ids = own_ids(setup, catalogue.count, "path")
        with world().together(), reading(setup, path, _FORMATS):
            values = catalogue.read(slice(int(ids[0]), int(ids[-1]) + 1) if len(ids) else slice(0, 0))
    with np.errstate(over="ignore"):
        scaled = {name: column * factors[name] for name, column in values.items()}

    def refuse(faulty: dict[str, np.ndarray], explain: Callable[[int, str, float], tuple[str, str]]) -> None:
        """Collective. Raise an error for the first row of any rank with a faulty value."""
        rows, first = np.flatnonzero(np.any(list(faulty.values()), axis=0)), None
        if len(rows):
            name = next(name for name, mask in faulty.items() if mask[rows[0]])
            first = int(ids[rows[0]]), name, float(values[name][rows[0]])
        reports = world().gather((len(rows), first))
        if first := next((first for _, first in reports if first), None):
            (fault, cure), count = explain(*first), sum(count for count, _ in reports)
            problem = f"row {first[0] + 1} of {catalogue.title}{catalogue.place(first[0])} {fault}"
            problem += f" ({count:,} of {catalogue.count:,} rows {'is' if count == 1 else 'are'} faulty)"
            order = "" if catalogue.is_labelled else f". Unnamed columns are read as {', '.join(values)}"
            raise setup.error("path", problem, cure + order)

    def not_finite(row: int, name: str, value: float) -> tuple[str, str]:
        shown = "NaN" if np.isnan(value) else value
        return catalogue.flaw(row, name) or (f"has {name} = {shown}", "correct or remove such rows")

    def negative(row: int, name: str, value: float) -> tuple[str, str]:
        return f"has mass = {value:g}", "make every mass positive or zero"

    def outside(row: int, name: str, value: float) -> tuple[str, str]:
        unit = catalogue.units[name] or "kpc" * setup._settings.physical_units
        lo, hi = (face[POSITION.index(name)] for face in (setup.domain.lo, setup.domain.hi))
        span = f"from {setup.shown_length(lo, 8)} to {'' if setup.domain.periodic else 'below '}"
        fault = f"has {name} = {value:.9g} {unit}".rstrip()
        fault += f", outside the box, where {name} runs {span}{setup.shown_length(hi, 8)}"
        return fault, "check the file's unit and origin, or move geometry.prob_lo and geometry.prob_hi"

    refuse({name: ~np.isfinite(column) for name, column in scaled.items()}, not_finite)
    mass = scaled.get("mass")
    if mass is not None:
        refuse({"mass": mass < 0}, negative)
        mass = mass if world().max(mass.any()) else None
    position, velocity = (np.array([scaled.pop(name) for name in names]) for names in (POSITION, VELOCITY))
    lo, hi = np.array(setup.domain.lo)[:, None], np.array(setup.domain.hi)[:, None]
    slack = _ROUNDING * np.maximum(abs(lo), abs(hi)) * setup.domain.periodic
    refuse(dict(zip(POSITION, (position < lo - slack) | (position >= hi + slack), strict=True)), outside)
    if not catalogue.is_labelled and mass is not None:
        _check_outer_columns(setup, catalogue, ids, values)
    return Draw(ids, np.where((position < lo) | (position >= hi), lo, position), velocity, mass)


def _unit_factors(setup: Setup, catalogue: Catalogue) -> dict[str, float]:
    """What brings each column to the solver's units."""
    title, factors = catalogue.title, dict.fromkeys(catalogue.units, 1.0)
    stated = {name: unit for name, unit in catalogue.units.items() if unit and unit.lower() not in _NO_UNIT}
    if not setup._settings.physical_units:
        if ignored := [unit for unit in stated.values() if not _CODE_UNIT.match(unit)]:
            problem = f"the units in {title} ({listed(ignored)}) are ignored, as this run is in code units"
            setup.warn("path", problem, "to have them converted, give gpp.boson_mass a unit such as eV")
        return factors
    factors |= dict.fromkeys(VELOCITY, units.KM_PER_S)
    for name, unit in stated.items():
        dimension = DIMENSIONS[name]
        try:
            factors[name], over_h = unit_size(unit, dimension)
        except BadValue:
            problem = f"{title} gives {name} in {quote(unit)}, which is not a known unit of {dimension.name}"
            raise setup.error("path", problem, f"state one such as {dimension.bare_unit}") from None
        if over_h and not setup.expansion:
            problem = f"{title} gives {name} in {quote(unit)}, but a run without cosmology has no h"
            raise setup.error("path", problem, "divide the column by h, and state its unit without it")
        if over_h:
            factors[name] /= reduced_hubble(setup, "path", f"the unit {quote(unit)} in {title}")
    for names in VECTORS.values():
        bare = [name for name in names if name not in stated]
        if bare and not np.allclose([factors[name] / factors[bare[0]] for name in names], 1):
            unit = DIMENSIONS[bare[0]].bare_unit
            problem = f"{title} states no unit for {', '.join(bare)}, so {unit} is taken"
            setup.warn("path", problem, f"state a unit for each of {', '.join(names)}")
    if converted := [unit for name, unit in stated.items() if unit != DIMENSIONS[name].bare_unit]:
        setup.note(f"converted from {listed(converted)}")
    return factors


def _check_outer_columns(
    setup: Setup, catalogue: Catalogue, ids: np.ndarray, values: dict[str, np.ndarray]
) -> None:
    """Collective. Many codes write the mass first, or an id, which seven unnamed columns would hide."""
    for side, name, column, what, least in (
        ("first", "x", values["x"], "is the same in every row", 0),
        ("first", "x", values["x"] - ids, "counts the rows", -1),
        ("last", "mass", values["mass"] - ids, "counts the rows", -1),
    ):
        high, low = world().max([column.max(initial=-np.inf), -column.min(initial=np.inf)]) * (1, -1)
        if catalogue.count > 2 and high == low > least:
            problem = f"the {side} column of {catalogue.title} {what}, but is read as {name}"
            setup.warn("path", problem, "if it is something else, name the columns")
