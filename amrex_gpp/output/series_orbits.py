"""The columns of orbits.csv."""

from __future__ import annotations

from typing import Any

from amrex_gpp.evolve.solver import Solver
from amrex_gpp.inputs.units import KM_PER_S


def orbits(solver: Solver) -> dict[str, Any]:
    """Each point mass's position in the box and its peculiar velocity p/a, in km/s in physical units."""
    points, equation = solver.forcing.point_masses, solver.equation
    assert points
    unit = equation.scale_factor(solver.time) * (KM_PER_S if equation.physical_units else 1.0)
    positions, velocities = solver.domain.wrapped(points.phase_space[0]), points.phase_space[1] / unit
    row: dict[str, Any] = {"step": solver.step, "time": solver.time}
    for name, position, velocity in zip(points.names, positions.tolist(), velocities.tolist(), strict=True):
        row |= {f"{axis}_{name}": value for axis, value in zip("xyz", position, strict=True)}
        row |= {f"velocity_{axis}_{name}": value for axis, value in zip("xyz", velocity, strict=True)}
    return row
