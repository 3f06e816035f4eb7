"""The columns of diagnostics.csv."""

from __future__ import annotations

from typing import Any

from amrex_gpp.matter.waves.density_sums import density_sums
from amrex_gpp.state import RunState


def diagnostics(state: RunState, afresh: bool = False) -> dict[str, Any]:
    """K = Σ_f −Re∫Ψ*∇²Ψ/(2m²a²), W = ∫ρV/2a, I = Σ g_fe ∫ρ_f ρ_e/2a³ and η = (2K + W + 3I)/|W|, or 0.

    Energy, momentum and angular momentum include every part's share, and η that of massive particles.
    In physical units speeds are in km/s. Unless `afresh`, the step's own integrals are used again.
    """
    equation, survey, shares, system = state.equation, state.survey, state.shares(), state.system
    sums, flow = (
        (density_sums(state.waves), state.waves.moments(state.waves.spectra))
        if afresh
        else (survey.sums, survey.moments)
    )
    a, masses, speed = equation.scale_factor(state.time), equation.masses, equation.speed_unit
    per_field = {
        "mass": sums.mass,
        "kinetic": flow.gradient_squared / (2 * (masses * a * speed) ** 2),
        "potential": sums.gravity / (2 * a * speed**2),
        "interaction": sums.coupling / (2 * a**3 * speed**2),
    }
    totals = {name: float(values.sum()) for name, values in per_field.items()}
    _, kinetic, potential, interaction = totals.values()
    external = float(sums.external.sum()) / (a * speed**2)
    others = sum(each.kinetic + each.potential for each in shares) / speed**2
    row: dict[str, Any] = {"step": state.step, "time": state.time, "dt": state.dt, **totals}
    row["energy"] = kinetic + potential + interaction + (external + others)
    for each in shares:
        if each.gravity:
            kinetic, potential = kinetic + each.kinetic / speed**2, potential + each.gravity / speed**2
    row["virial"] = (2 * kinetic + potential + 3 * interaction) / abs(potential) if potential else 0.0
    row["rho_max"] = survey.peak_density
    for name, of_fields in (("momentum", flow.current), ("angular_momentum", flow.circulation)):
        vector = (of_fields / masses[:, None]).sum(axis=0) + sum(getattr(each, name) for each in shares)
        row |= {f"{name}_{axis}": float(value) / speed for axis, value in zip("xyz", vector, strict=True)}
    row["finest_level"] = state.hierarchy.finest
    row["cells"] = sum(grid.layout.points for grid in state.hierarchy.grids)
    if system.forces.has_potential or any(each.has_potential for each in system.matter):
        row["external"] = external
    for each in shares:
        row |= each.columns
    if equation.expansion:
        row |= {"scale_factor": a, "redshift": 1 / a - 1}
    for index, field in enumerate(equation.field_names if equation.field_count > 1 else ()):
        row |= {
            f"{name}_{field}": float(each[index])
            for name, each in (per_field | {"rho_max": sums.peak}).items()
        }
    return row


def series_row(state: RunState, kind: str) -> dict[str, Any]:
    """The next row of the diagnostics, or of a component's own series."""
    if kind == "diagnostics":
        return diagnostics(state)
    (row,) = (found[kind] for each in state.system.matter if kind in (found := each.series(state.time)))
    return {"step": state.step, "time": state.time} | row
