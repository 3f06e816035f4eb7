"""The equation's coefficients, from the boson masses and the couplings or scattering lengths."""

from __future__ import annotations

import math
from dataclasses import dataclass

from amrex_gpp.inputs import units
from amrex_gpp.inputs.draft import Draft
from amrex_gpp.inputs.errors import BadValue
from amrex_gpp.inputs.quantities import read_quantities

MAX_FIELDS = 64
# A bare boson mass below this has likely lost its unit.
_LIKELY_IN_EV = 1e-12

_MASS, _G, _SCATTERING = "gpp.boson_mass", "gpp.g", "gpp.scattering_length"
Matrix = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Coefficients:
    """Each field's boson mass over ħ, the matrix g, and c in ∇²V = c (ρ − ρ̄), in the solver's units."""

    masses: tuple[float, ...]
    couplings: Matrix
    poisson_coefficient: float


def has_physical_units(draft: Draft) -> bool:
    """Whether the boson mass has a unit. An unreadable one counts, so that its error stands alone."""
    entry = draft.unread.get(_MASS)
    if entry is None:
        return False
    try:
        return not entry.words or any(q.unit for q in read_quantities(entry.words, draft.scope, False))
    except BadValue:
        return True


def resolve_coefficients(draft: Draft) -> Coefficients | None:
    """None if a fault has been reported."""
    draft.keep_one(_G, _SCATTERING)
    if draft.physical_units and not draft.is_set("gpp.poisson_coefficient"):
        draft.derive("gpp.poisson_coefficient", 4 * math.pi * units.gravitational_constant())
    for rule in (_check_fields, _check_masses, _check_scattering_length):
        with draft.checking():
            rule(draft)
    for name in (_G, _SCATTERING):
        with draft.checking():
            _check_matrix(draft, name)
    with draft.checking():
        hbar = units.reduced_planck_constant() if draft.physical_units else 1.0
        masses = tuple(mass / hbar for mass in draft[_MASS])
        if not all(1e-60 < mass < 1e60 for mass in masses):
            draft.refuse(_MASS, "is beyond what floating point can evolve", "Check its exponent and unit")
            return None
        count = len(draft["gpp.fields"])
        if draft[_SCATTERING] is not None:
            couplings = _couplings(_matrix(draft[_SCATTERING], count), masses, hbar)
            draft.derive(_G, tuple(value for row in couplings for value in row))
            if not all(map(math.isfinite, draft[_G])):
                draft.refuse(_SCATTERING, "gives an infinite coupling", "Check its exponent and unit")
        return Coefficients(masses, _matrix(draft[_G], count), draft["gpp.poisson_coefficient"])
    return None


def _couplings(lengths: Matrix, masses: tuple[float, ...], hbar: float) -> Matrix:
    """g_fe = 2π ħ² a_fe (m_f + m_e)/(m_f m_e)², written for masses that are already m/ħ."""
    return tuple(
        tuple(2 * math.pi * a * ((m + n) / (m * n) ** 2) / hbar for a, n in zip(row, masses, strict=True))
        for row, m in zip(lengths, masses, strict=True)
    )


def _matrix(values: tuple[float, ...], count: int) -> Matrix:
    values = values * count**2 if len(values) == 1 else values
    return tuple(values[row * count : (row + 1) * count] for row in range(count))


def _check_fields(draft: Draft) -> None:
    names = draft["gpp.fields"]
    if len(names) > MAX_FIELDS:
        draft.refuse("gpp.fields", f"names {len(names)} fields", f"At most {MAX_FIELDS} are supported")
    elif len(set(names)) < len(names):
        draft.refuse("gpp.fields", "names a field twice", "Give each field its own name")


def _check_masses(draft: Draft) -> None:
    masses, count = draft[_MASS], len(draft["gpp.fields"])
    if not draft.physical_units and min(masses) < _LIKELY_IN_EV:
        problem = f"{min(masses):g} has no unit, so the run is in code units"
        draft.warn(_MASS, problem, f"For physical units, write {min(masses):g} eV")
    if len(masses) == 1:
        draft.values[_MASS] = masses * count
    elif len(masses) != count:
        problem = f"has {len(masses)} values, but {draft.cite('gpp.fields')} names {count}"
        draft.refuse(_MASS, problem, "Give one mass for all fields, or one for each")


def _check_scattering_length(draft: Draft) -> None:
    if draft[_SCATTERING] is not None and not draft.physical_units:
        cure = f"Give {_MASS} a unit, as in 1e-22 eV, or set {_G} instead"
        draft.refuse(_SCATTERING, "needs physical units", cure)


def _check_matrix(draft: Draft, name: str) -> None:
    values, count = draft[name], len(draft["gpp.fields"])
    if values is None:
        return
    if len(values) not in (1, count**2):
        problem = f"has {len(values)} values, but {draft.cite('gpp.fields')} names {count}"
        matrix_too = f", or the {count}×{count} matrix by rows" if count > 1 else ""
        draft.refuse(name, problem, f"Give one value{matrix_too}")
        return
    matrix = _matrix(values, count)
    for row in range(count):
        for column in range(row):
            if not math.isclose(matrix[row][column], matrix[column][row], rel_tol=1e-12):
                cure = f"Make row {row + 1}, column {column + 1} equal row {column + 1}, column {row + 1}"
                draft.refuse(name, "is not symmetric", cure)
                return
