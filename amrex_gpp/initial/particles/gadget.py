"""What the HDF5 snapshots of Gadget and its relatives say of their particles' masses and units."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from amrex_gpp.initial.contract import Setup
from amrex_gpp.initial.particles.columns import DIMENSIONS

Attributes = Mapping[str, Any]

# For each dimension: its cgs unit, the header's names for the code's unit, and Gadget's powers of h and a.
_CONVENTIONS = {
    "length": ("cm", ("UnitLength_in_cm", "UnitLength_In_CGS"), -1.0, 1.0),
    "velocity": ("cm/s", ("UnitVelocity_in_cm_per_s", "UnitVelocity_In_CGS"), 0.0, 0.5),
    "mass": ("g", ("UnitMass_in_g", "UnitMass_In_CGS"), -1.0, 0.0),
}
# A dataset's own attributes, as Gadget-4 and Arepo, EAGLE, and SWIFT name them.
_TO_CGS = (
    "to_cgs",
    "CGSConversionFactor",
    "Conversion factor to CGS (not including cosmological corrections)",
)
_POWER_OF_H = ("h_scaling", "h-scale-exponent", "h-scale exponent")
_POWER_OF_A = ("a_scaling", "aexp-scale-exponent", "a-scale exponent")


def is_species(name: str) -> bool:
    return bool(re.fullmatch(r"PartType\d", name))


def tabled_mass(name: str, groups: Mapping[str, Attributes]) -> float:
    """Each particle's, or 0."""
    return _of_species(name, groups, "MassTable")


def check_header(setup: Setup, title: str, name: str, count: int, groups: Mapping[str, Attributes]) -> None:
    files, total = _in_header(groups, "NumFilesPerSnapshot") or 1, _of_species(name, groups, "NumPart_Total")
    if files > 1 and total != count:
        problem = f"{title} is one of a snapshot's {files:g} files, and only its {count:,} particles are read"
        setup.warn("path", problem, "join the files into one")
    then = _scale_factor(groups)
    if setup.expansion and then and not math.isclose(then, setup.scale_factor, rel_tol=1e-3):
        problem = (
            f"{title} is at redshift {1 / then - 1:.4g}, and the run at {1 / setup.scale_factor - 1:.4g}"
        )
        setup.warn("path", problem, "set cosmology.initial_redshift to the file's")


def stated_units(
    setup: Setup, title: str, columns: Mapping[str, Attributes], groups: Mapping[str, Attributes]
) -> dict[str, str | None]:
    """Of these columns, with their attributes. Lengths stay comoving under expansion."""
    h, a = _in_header(groups, "HubbleParam") or 1.0, _scale_factor(groups) or 1.0
    units, assumed = dict[str, str | None].fromkeys(columns), set()
    for column, own in columns.items():
        dimension = DIMENSIONS[column].name
        cgs, names, usual_of_h, usual_of_a = _CONVENTIONS[dimension]
        if size := _first(own, _TO_CGS) or _in_header(groups, *names):
            of_h, of_a = _first(own, _POWER_OF_H), _first(own, _POWER_OF_A)
            if of_h is None and usual_of_h and h != 1:
                assumed.add(f"lengths and masses are divided by h = {h:g}")
            if of_a is None and dimension == "velocity" and a != 1:
                assumed.add(f"velocities are multiplied by √a = {math.sqrt(a):.4g}")
            of_h, of_a = usual_of_h if of_h is None else of_h, usual_of_a if of_a is None else of_a
            of_a -= dimension == "length" and setup.expansion is not None
            units[column] = f"{size * h**of_h * a**of_a:.12g} {cgs}"
    is_physical = setup._settings.physical_units
    if assumed and is_physical:
        setup.note(f"by Gadget's convention and the header of {title}, {' and '.join(sorted(assumed))}")
    if bare := [column for column, unit in units.items() if not unit]:
        taken = "kpc, km/s and Msun" if is_physical else "the run's units"
        problem = f"{title} states no unit for {', '.join(bare)}, so they are read in {taken}, "
        problem += "without Gadget's usual factors of 1e10 Msun, h and √a"
        setup.warn("path", problem, "give each dataset an attribute `units`, such as 1e10 Msun/h")
    return units


def _scale_factor(groups: Mapping[str, Attributes]) -> float | None:
    redshift = _in_header(groups, "Redshift")
    if redshift is None or redshift <= -1 or _in_header(groups, "ComovingIntegrationOn") == 0:
        return None
    return 1 / (1 + redshift)


def _of_species(name: str, groups: Mapping[str, Attributes], key: str) -> float:
    table, kind = np.ravel(groups.get("Header", {}).get(key, ())), int(name[-1])
    return float(table[kind]) if kind < len(table) else 0.0


def _in_header(groups: Mapping[str, Attributes], *keys: str) -> float | None:
    values = (_first(groups.get(name, {}), keys) for name in ("Header", "Parameters", "Units"))
    return next((value for value in values if value is not None), None)


def _first(attributes: Attributes, keys: tuple[str, ...]) -> float | None:
    return next((float(np.ravel(attributes[key])[0]) for key in keys if key in attributes), None)
