"""What one output of each kind takes on a disk, on the present mesh."""

from __future__ import annotations

from amrex_gpp.evolve.solver import Solver
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.parallel import world

# Measured: a number in a series, the headers and metadata of an output, and a box's share of them.
_NUMBER, _HEADERS, _PER_BOX, _PER_DATASET = 18, 8000, 300, 700


def size_of(kind: str, solver: Solver) -> tuple[int, int]:
    """The bytes, and the number of files and directories. For a series, those of one more row."""
    levels, fields, ranks = solver.hierarchy.levels, solver.equation.field_count, world().size
    boxes = sum(len(level.grid.layout.boxes) for level in levels)
    if kind == "diagnostics":
        return _NUMBER * (17 + 5 * fields * (fields > 1)), 0
    if kind == "orbits":
        return _NUMBER * (1 + 6 * len(solver.settings.members("point_masses"))), 0
    if kind == "checkpoint":
        stored = [f for n, level in enumerate(levels) for f in (level.psi, *solver.history(n).values())]
        return _HEADERS // 4 + _PER_BOX * boxes + 8 * sum(
            f.components * f.layout.points for f in stored
        ), 2 + ranks
    if kind == "snapshot":
        from amrex_gpp.output.plot_madelung import state_variables

        vertices = sum(int(bx.volumes(bx.grow(level.grid.boxes, 0, 1)).sum()) for level in levels)
        variables = len(state_variables(solver.equation.field_names))
        return 2 * _HEADERS + variables * (_PER_DATASET * boxes + 8 * vertices), 2
    from amrex_gpp.output.plotfile import plot_variables

    variables = len(plot_variables(solver.settings, solver.equation))
    points = sum(level.grid.layout.points for level in levels)
    files = 4 + sum(2 + len(set(level.grid.layout.owners.tolist())) for level in levels)
    return _HEADERS + _PER_BOX * boxes + 8 * variables * points, files
