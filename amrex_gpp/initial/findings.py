"""What the checks of the filled mesh share."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from amrex_gpp.evolve.solver import Solver
from amrex_gpp.initial.objects import InitialObject
from amrex_gpp.mesh.parallel import world


def complaint(solver: Solver, objects: Sequence[InitialObject], problem: str, cure: str) -> str:
    key = f"{objects[0].prefix}.type" if len(objects) == 1 else "init.objects"
    return solver.settings.describe(key, problem, cure)


def of_field(solver: Solver, field: int) -> str:
    return f" of the field {solver.equation.field_names[field]}" if solver.equation.field_count > 1 else ""


def field_masses(solver: Solver) -> np.ndarray:
    """Each field's mass."""
    sums = np.zeros(2 * solver.equation.field_count)
    for number, level in enumerate(solver.hierarchy.levels):
        weights = solver.hierarchy.quadrature_weights(number)
        for index, array in enumerate(level.psi.arrays):
            weight = np.broadcast_to(weights.arrays[index][0] if weights else 1.0, array.shape[1:])
            sums += np.einsum("czyx,czyx,zyx->c", array, array, weight) * level.grid.cell_volume
    return world().sum(sums).reshape(-1, 2).sum(axis=1)
