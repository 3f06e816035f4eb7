"""The columns of diagnostics.csv."""

from __future__ import annotations

from typing import Any

import numpy as np

from amrex_gpp.evolve.density_sums import density_sums
from amrex_gpp.evolve.solver import Solver
from amrex_gpp.inputs.units import KM_PER_S
from amrex_gpp.output.integrals import moments, surveyed_moments


def diagnostics(solver: Solver, afresh: bool = False) -> dict[str, Any]:
    """K = Σ_f −Re∫Ψ*∇²Ψ/(2m²a²), W = ∫ρV/2a, I = Σ g_fe ∫ρ_f ρ_e/2a³ and η = (2K + W + 3I)/|W|.

    η is 0 where W is.
    Energy, momentum and angular momentum include the point masses'. In physical units speeds are in km/s.
    Unless `afresh`, the integrals that the step has already found are used again.
    """
    equation, forcing = solver.equation, solver.forcing
    if afresh:
        sums, flow = density_sums(solver.hierarchy), moments(solver)
    else:
        sums, flow = solver.survey.sums, surveyed_moments(solver)
    a, masses = equation.scale_factor(solver.time), equation.masses
    speed = KM_PER_S if equation.physical_units else 1.0
    per_field = {
        "mass": sums.mass,
        "kinetic": flow.gradient_squared / (2 * (masses * a * speed) ** 2),
        "potential": sums.gravity / (2 * a * speed**2),
        "interaction": sums.coupling / (2 * a**3 * speed**2),
    }
    totals = {name: float(values.sum()) for name, values in per_field.items()}
    momentum, angular = (
        (flow.current / masses[:, None]).sum(axis=0),
        (flow.circulation / masses[:, None]).sum(axis=0),
    )

    other_energies = {}
    if forcing.external or forcing.point_masses:
        other_energies["external"] = float(sums.external.sum()) / (a * speed**2)
    if points := forcing.point_masses:
        other_energies["point_mass_energy"] = points.energy(solver.time) / speed**2
        position, velocity = points.phase_space
        momentum += points.masses @ velocity
        angular += points.masses @ np.cross(solver.domain.wrapped(position) - solver.domain.center, velocity)

    kinetic, potential, interaction = totals["kinetic"], totals["potential"], totals["interaction"]
    row: dict[str, Any] = {"step": solver.step, "time": solver.time, "dt": solver.dt, **totals}
    row["energy"] = kinetic + potential + interaction + sum(other_energies.values())
    row["virial"] = (2 * kinetic + potential + 3 * interaction) / abs(potential) if potential else 0.0
    row["rho_max"] = solver.peak_density
    for name, vector in (("momentum", momentum), ("angular_momentum", angular)):
        row |= {f"{name}_{axis}": float(value) / speed for axis, value in zip("xyz", vector, strict=True)}
    row["finest_level"] = solver.hierarchy.finest
    row["cells"] = sum(level.grid.layout.points for level in solver.hierarchy.levels)
    row |= other_energies
    if not solver.domain.periodic:
        row["absorbed_mass"] = forcing.absorber.mass
    if equation.expansion:
        row |= {"scale_factor": a, "redshift": 1 / a - 1}
    if equation.field_count > 1:
        for index, field in enumerate(equation.field_names):
            row |= {
                f"{name}_{field}": float(values[index])
                for name, values in (per_field | {"rho_max": sums.peak}).items()
            }
    return row
