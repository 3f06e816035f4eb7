"""What a plotfile or an HDF5 snapshot says about its run."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from amrex_gpp.inputs import InputError
from amrex_gpp.inputs.units import KM_PER_S
from amrex_gpp.version import __version__

if TYPE_CHECKING:
    from amrex_gpp.evolve.solver import Solver

FORMAT_VERSION = 1
METADATA_FILE = "amrex_gpp.json"

_PHYSICAL_UNITS = {
    "length": "kpc",
    "mass": "Msun",
    "time": "Myr",
    "density": "Msun/kpc^3",
    "velocity": "km/s",
    "potential": "km^2/s^2",
}


def metadata(solver: Solver) -> dict[str, Any]:
    """Fit for JSON. The coefficients and `speed_unit` (that of the output) are in the solver's units."""
    domain, equation = solver.domain, solver.equation
    return {
        "format_version": FORMAT_VERSION,
        "amrex_gpp_version": __version__,
        "time": float(solver.time),
        "step": int(solver.step),
        "scale_factor": float(equation.scale_factor(solver.time)),
        "prob_lo": [float(each) for each in domain.lo],
        "prob_hi": [float(each) for each in domain.hi],
        "n_cell": [int(each) for each in domain.n_cell],
        "periodic": bool(domain.periodic),
        "finest_level": solver.hierarchy.finest,
        "prolongation_order": solver.scheme.prolongation_order,
        "fields": list(equation.field_names),
        "masses": equation.masses.tolist(),
        "couplings": equation.couplings.tolist(),
        "poisson_coefficient": float(equation.poisson_coefficient),
        "units": _PHYSICAL_UNITS if equation.physical_units else {},
        "speed_unit": KM_PER_S if equation.physical_units else 1.0,
        "parameters": solver.settings.to_json_dict(),
    }


def check_version(found: dict[str, Any], path: object) -> dict[str, Any]:
    if found["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {found['format_version']}, and this amrex-gpp reads up to "
            f"{FORMAT_VERSION}. Install amrex-gpp {found['amrex_gpp_version']} or later."
        )
    return found
