"""What one output of each kind takes on a disk, on the present mesh."""

from __future__ import annotations

from amrex_gpp.mesh import boxes as bx
from amrex_gpp.output.checkpoint_header import PARTICLE_VALUES
from amrex_gpp.parallel.ranks import world
from amrex_gpp.physics.madelung import state_variables
from amrex_gpp.snapshots.particle_files import COLUMNS, PLOTFILE_BYTES
from amrex_gpp.state import RunState

# Measured: a number in a series, the headers and metadata of an output, and a box's share of them.
_NUMBER, _HEADERS, _PER_BOX, _PER_DATASET = 18, 8000, 300, 700
# A box's share of a species' headers in a plotfile, and the numbers that a snapshot stores of each particle.
_SPECIES_PER_BOX, _SNAPSHOT_VALUES = 50, 9


def size_of(kind: str, state: RunState) -> tuple[int, int]:
    """The bytes, and the number of files and directories. For a series, those of one more row."""
    grids, fields, ranks = state.hierarchy.grids, state.equation.field_count, world().size
    boxes = sum(len(grid.layout.boxes) for grid in grids)
    species = state.system.particles.species.values() if state.system.particles else ()
    if kind == "diagnostics":
        return _NUMBER * (17 + 5 * fields * (fields > 1) + 5 * len(species)), 0
    for each in state.system.matter:
        if row := each.series(state.time).get(kind):
            return _NUMBER * (1 + len(row)), 0
    particles = sum(each.count for each in species)
    if kind == "checkpoint":
        values = sum(f.components * f.layout.points for g in grids for f in state.fields(g.level).values())
        values += PARTICLE_VALUES * particles
        return _HEADERS // 4 + _PER_BOX * boxes + 8 * values, 2 + ranks
    if kind == "snapshot":
        vertices = sum(int(bx.volumes(bx.grow(grid.boxes, 0, 1)).sum()) for grid in grids)
        variables = len(state_variables(state.equation.field_names))
        of_particles = _PER_DATASET * len(COLUMNS) * len(species) + 8 * _SNAPSHOT_VALUES * particles
        return 2 * _HEADERS + variables * (_PER_DATASET * boxes + 8 * vertices) + of_particles, 2
    from amrex_gpp.output.plotfile import plot_variables

    variables = len(plot_variables(state.settings, state.equation))
    points = sum(grid.layout.points for grid in grids)
    of_levels = sum(2 + len(set(grid.layout.owners.tolist())) for grid in grids)
    # At most: a rank whose boxes hold none of a species writes no file for it.
    files = 4 + of_levels + len(species) * (2 + of_levels)
    of_particles = _SPECIES_PER_BOX * boxes * len(species) + PLOTFILE_BYTES * particles
    return _HEADERS + _PER_BOX * boxes + 8 * variables * points + of_particles, files
