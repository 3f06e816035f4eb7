"""The text of AMReX's plotfile format. AMReX's own writer fails on one rank's share of a level."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from amrex_gpp.inputs.table import KEYS
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.snapshots.particle_files import REAL_NAMES

# IEEE doubles, little-endian.
_FAB_FORMAT = "((8, (64 11 52 0 1 12 0 1023)),(8, (8 7 6 5 4 3 2 1)))"
# AMReX's ids are 32 bits in a plotfile, and so is the next one after them.
LARGEST_PARTICLE_ID = 2**31 - 2


def data_file(rank: int) -> str:
    return f"Cell_D_{rank:05d}"


def _box(box: Sequence[int]) -> str:
    return "(({},{},{}) ({},{},{}) (0,0,0))".format(*box[:3], *(end - 1 for end in box[3:]))


def _numbers(values: Iterable[float]) -> str:
    return " ".join(repr(float(value)) for value in values)


def _lines(lines: Iterable[object]) -> str:
    return "".join(f"{line}\n" for line in lines)


def fab_header(box: np.ndarray, components: int) -> bytes:
    return f"FAB {_FAB_FORMAT}{_box(box.tolist())} {components}\n".encode()


def fab_offsets(grid: Grid, components: int) -> list[int]:
    """Where each box's header starts in its owner's file."""
    ends = dict.fromkeys(grid.layout.owners.tolist(), 0)
    offsets = []
    for box, owner in zip(grid.layout.boxes, grid.layout.owners.tolist(), strict=True):
        offsets.append(ends[owner])
        ends[owner] += len(fab_header(box, components)) + 8 * components * int(np.prod(box[3:] - box[:3]))
    return offsets


def level_header(grid: Grid, minima: np.ndarray, maxima: np.ndarray) -> str:
    """Cell_H. The extremes are indexed [box, component]."""
    count, components = minima.shape
    lines = [1, 1, components, 0, f"({count} 0", *map(_box, grid.layout.boxes.tolist()), ")", count]
    places = zip(grid.layout.owners.tolist(), fab_offsets(grid, components), strict=True)
    lines += [f"FabOnDisk: {data_file(owner)} {offset}" for owner, offset in places]
    for extremes in (minima, maxima):
        lines += ["", f"{count},{components}"]
        lines += ["".join(f"{value:.17e}," for value in row) for row in extremes.tolist()]
    return _lines([*lines, ""])


def header(grids: Sequence[Grid], names: Sequence[str], time: float, step: int) -> str:
    domain, when = grids[0].domain, repr(float(time))
    lines: list[object] = ["HyperCLaw-V1.1", len(names), *names, 3, when, len(grids) - 1]
    lines += [_numbers(domain.lo), _numbers(domain.hi), " ".join(["2"] * (len(grids) - 1))]
    lines += [" ".join(_box([0, 0, 0, *grid.shape.tolist()]) for grid in grids)]
    lines += [" ".join([str(step)] * len(grids)), *(_numbers(grid.spacing) for grid in grids), 0, 0]
    for grid in grids:
        lines += [f"{grid.level} {len(grid.layout.boxes)} {when}", step]
        for corners in grid.layout.boxes.reshape(-1, 2, 3):
            # Rounding must not put a box's edge beyond the domain's.
            edges = np.where(corners == grid.shape, domain.hi, domain.lo + corners * grid.spacing)
            lines += map(_numbers, edges.T)
        lines.append(f"Level_{grid.level}/Cell")
    return _lines(lines)


def particle_header(
    grids: Sequence[Grid], owners: np.ndarray, counts: np.ndarray, offsets: np.ndarray
) -> str:
    """A species' Header. The arrays have an entry for each box of each level."""
    total = int(counts.sum())
    # ParaView refuses Version_Two_Dot_One. There are no further integers, and the 1 says that ids are stored.
    lines: list[object] = ["Version_Two_Dot_Zero_double", 3, len(REAL_NAMES), *REAL_NAMES, 0, 1]
    lines += [total, min(total, LARGEST_PARTICLE_ID) + 1, len(grids) - 1]
    lines += [len(grid.layout.boxes) for grid in grids]
    lines += [" ".join(map(str, box)) for box in np.column_stack([owners, counts, offsets]).tolist()]
    return _lines(lines)


def particle_boxes(grid: Grid) -> str:
    """Particle_H."""
    return _lines([f"({len(grid.layout.boxes)} 0", *map(_box, grid.layout.boxes.tolist()), ")"])


def job_info(metadata: Mapping[str, Any]) -> str:
    """What yt reads without our frontend. It has no text of the user's: yt searches it for codes' names."""
    boundary = " ".join([str(int(metadata["periodic"]))] * 3)
    lines = ["amrex-gpp plotfile", f"format_version = {metadata['format_version']}"]
    lines += [f"Prob.lo_bc = {boundary}", f"scale_factor = {metadata['scale_factor']!r}"]
    lines += [f"{name}_unit = {unit}" for name, unit in metadata["units"].items()]
    for key, value in metadata["parameters"].items():
        items = value if isinstance(value, list) else [value]
        if key in KEYS and items and all(isinstance(item, int | float) for item in items):
            lines.append(f"{key} = {' '.join(repr(item + 0) for item in items)}")
    return _lines(lines)
