"""AMReX plotfiles, with one data file for each rank and level."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from amrex_gpp.inputs import Settings
from amrex_gpp.inputs.errors import nearest
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.plan import CopyPlan
from amrex_gpp.output import plotfile_format as text
from amrex_gpp.output.files import publishing
from amrex_gpp.output.plot_metadata import metadata
from amrex_gpp.output.plot_particles import write_species
from amrex_gpp.output.plot_stencils import Cells
from amrex_gpp.output.plot_tiles import potential_on, psi_on, psi_wraps, rounds
from amrex_gpp.parallel import threads
from amrex_gpp.parallel.ranks import world
from amrex_gpp.physics.equation import Equation
from amrex_gpp.physics.madelung import Variable, derived_variables, state_variables
from amrex_gpp.snapshots.formats import METADATA_FILE
from amrex_gpp.state import RunState


def plot_variables(settings: Settings, equation: Equation) -> dict[str, Variable]:
    """The variables of a plotfile by name, in order. As in AMReX, either key may be ALL or NONE."""
    state, derived = state_variables(equation.field_names), derived_variables(equation.field_names)
    known = state | derived
    chosen: dict[str, Variable] = {}
    for key, group, default in (("amr.plot_vars", state, "ALL"), ("amr.derive_plot_vars", derived, "NONE")):
        for name in settings[key] or [default]:
            if name.upper() == "ALL":
                chosen |= group
            elif name in known:
                chosen[name] = known[name]
            elif name.upper() != "NONE":
                guess = nearest(name, known)
                cure = f"Did you mean {guess}?" if guess else f"Use ALL, NONE or any of {', '.join(group)}."
                raise settings.error(key, f"there is no variable {name!r}", cure)
    if not chosen:
        raise settings.error("amr.plot_vars", "a plotfile would hold nothing", "Name at least one variable.")
    return chosen


def write_plotfile(state: RunState, path: str | Path) -> None:
    """Collective. The directory appears only once it is whole."""
    variables, about = plot_variables(state.settings, state.equation), metadata(state)
    grids = state.hierarchy.grids
    with publishing(Path(path), directory=True) as directory, threads.serial_blas():
        averages = None
        for grid in reversed(grids):
            folder = directory / f"Level_{grid.level}"
            averages = _write_level(state, grid.level, folder, list(variables.values()), about, averages)
        if particles := state.system.particles:
            for name in particles.species:
                write_species(directory / name, grids, particles.rows(name, state.time))
        with world().together():
            if world().rank == 0:
                files = {
                    "Header": text.header(grids, list(variables), state.time, state.step),
                    "job_info": text.job_info(about),
                    METADATA_FILE: json.dumps(about, indent=1) + "\n",
                }
                for name, content in files.items():
                    (directory / name).write_text(content, encoding="utf-8")


def _write_level(
    state: RunState,
    level: int,
    folder: Path,
    variables: Sequence[Variable],
    about: Mapping[str, Any],
    child_averages: BoxData | None,
) -> BoxData | None:
    """Beneath a child, densities are `child_averages`. Returns the same for this level's parent."""
    grid, order, ranks = state.hierarchy.grids[level], state.hierarchy.needs.prolongation_order, world()
    layout, file = grid.layout, folder / text.data_file(ranks.rank)
    densities = [index for index, (quantity, _) in enumerate(variables) if quantity == "density"]
    averages = BoxData(layout.coarsened(), len(densities)) if level and densities else None
    offsets = text.fab_offsets(grid, len(variables))
    # The largest of −f and of f.
    extremes = np.full((2, len(layout.boxes), len(variables)), -np.inf)
    with ranks.together():
        folder.mkdir(exist_ok=True)
        if len(layout.local):
            file.touch()
    for tiles, sources in rounds(layout):
        grown = tiles.with_boxes(bx.grow(tiles.boxes, order // 2 - 1, order // 2))
        psi, potential = psi_on(state, level, grown), potential_on(state, level, grown)
        # Cells hold all the vertices' mass only if those on a wall share theirs with the opposite side.
        periodic_psi = psi if level or psi_wraps(state) else psi_on(state, level, grown, wrap=True)
        blocks = []
        for vertices in zip(psi, periodic_psi, potential, strict=True):
            cells = Cells(*vertices, grid.spacing, order, about)
            blocks.append(np.array([cells[variable] for variable in variables], dtype="<f8"))
            cells.release()
        if child_averages:
            merged = BoxData(tiles, len(densities))
            for array, block in zip(merged.arrays, blocks, strict=True):
                array[...] = block[densities]
            CopyPlan(child_averages.layout, tiles).run(child_averages, merged)
            for array, block in zip(merged.arrays, blocks, strict=True):
                block[densities] = array
        with ranks.together():
            for tile, source, block in zip(tiles.local_boxes, sources, blocks, strict=True):
                box = layout.boxes[source]
                _write_tile(file, offsets[source], box, tile, block)
                found = [-block.min(axis=(1, 2, 3)), block.max(axis=(1, 2, 3))]
                extremes[:, source] = np.maximum(extremes[:, source], found)
                if averages:
                    coarse = averages.arrays[layout.local_index[source]]
                    _average_down(block[densities], coarse, tile - np.tile(box[:3], 2))
    shares = ranks.gather((layout.local, extremes[:, layout.local]))
    with ranks.together():
        if ranks.rank == 0:
            for boxes, share in shares:
                extremes[:, boxes] = share
            (folder / "Cell_H").write_text(text.level_header(grid, -extremes[0], extremes[1]))
    return averages


def _write_tile(file: Path, offset: int, box: np.ndarray, tile: np.ndarray, block: np.ndarray) -> None:
    """Put a tile's planes in their places in the box that starts at `offset`."""
    (nx, ny, nz), (_, j, k) = (box[3:] - box[:3]).tolist(), (tile[:3] - box[:3]).tolist()
    header = text.fab_header(box, len(block))
    with file.open("r+b") as stream:
        stream.seek(offset)
        stream.write(header)
        for component, plane in np.ndindex(block.shape[:2]):
            stream.seek(offset + len(header) + 8 * nx * (j + ny * (k + plane + nz * component)))
            stream.write(block[component, plane].data)


def _average_down(fine: np.ndarray, coarse: np.ndarray, place: np.ndarray) -> None:
    """Set the cells of a coarsened box that lie beneath a tile, which is at `place` in the fine box."""
    _, j, k, _, end_j, end_k = place // 2
    octants = (fine[:, z::2, y::2, x::2] for z, y, x in np.ndindex(2, 2, 2))
    coarse[:, k:end_k, j:end_j] = sum(octants) / 8
