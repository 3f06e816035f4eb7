"""What a plotfile or an HDF5 snapshot says about its run."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from amrex_gpp.snapshots.formats import FORMAT_VERSION, VERSION_WITHOUT_PARTICLES
from amrex_gpp.version import __version__

if TYPE_CHECKING:
    from amrex_gpp.state import RunState


_PHYSICAL_UNITS = {
    "length": "kpc",
    "mass": "Msun",
    "time": "Myr",
    "density": "Msun/kpc^3",
    "velocity": "km/s",
    "potential": "km^2/s^2",
}


def metadata(state: RunState) -> dict[str, Any]:
    """Fit for JSON. The coefficients and `speed_unit` (that of the output) are in the solver's units."""
    domain, equation = state.domain, state.equation
    particles = state.system.particles
    species = {
        name: {"count": int(each.count), "total_mass": float(each.total_mass)}
        for name, each in (particles.species.items() if particles else ())
    }
    return {
        "format_version": FORMAT_VERSION if species else VERSION_WITHOUT_PARTICLES,
        "amrex_gpp_version": __version__,
        "time": float(state.time),
        "step": int(state.step),
        "scale_factor": float(equation.scale_factor(state.time)),
        "prob_lo": [float(each) for each in domain.lo],
        "prob_hi": [float(each) for each in domain.hi],
        "n_cell": [int(each) for each in domain.n_cell],
        "periodic": bool(domain.periodic),
        "finest_level": state.hierarchy.finest,
        "prolongation_order": state.hierarchy.needs.prolongation_order,
        "fields": list(equation.field_names),
        "masses": equation.masses.tolist(),
        "couplings": equation.couplings.tolist(),
        "poisson_coefficient": float(equation.poisson_coefficient),
        "units": _PHYSICAL_UNITS if equation.physical_units else {},
        "speed_unit": equation.speed_unit,
        **({"species": species} if species else {}),
        "parameters": state.settings.to_json_dict(),
    }
