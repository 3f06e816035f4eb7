"""HDF5 snapshots of the exact vertex values, and the XDMF through which VisIt and ParaView open them.

Rank 0 writes them a tile at a time, so h5py needs no MPI.
"""

from __future__ import annotations

import contextlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.layout import Layout
from amrex_gpp.output.files import publishing
from amrex_gpp.output.hdf5_particles import write_species, xdmf_grid
from amrex_gpp.output.plot_metadata import metadata
from amrex_gpp.output.plot_tiles import potential_on, psi_on, rounds
from amrex_gpp.parallel.ranks import world
from amrex_gpp.physics.madelung import Variable, state_variables
from amrex_gpp.snapshots.formats import box_group
from amrex_gpp.state import RunState


def write_hdf5(state: RunState, path: str | Path) -> None:
    """Collective. Writes `path`, and beside it the same name with the suffix .xdmf."""
    path, ranks = Path(path), world()
    about, variables = metadata(state), state_variables(state.equation.field_names)
    grids = state.hierarchy.grids
    with publishing(path, directory=False) as temporary, contextlib.ExitStack() as on_failure:
        file = None
        with ranks.together():
            if ranks.rank == 0:
                import h5py

                # Nobody else knows the temporary name, and many cluster file systems cannot lock.
                file = h5py.File(temporary, "w", locking=False)
                on_failure.callback(_close_quietly, file)
                _lay_out(file, grids, list(variables), about)
        for grid in grids:
            boxes = _vertex_boxes(grid)
            for tiles, sources in rounds(Layout(boxes, np.zeros(len(boxes)), grid.shape)):
                vertices = psi_on(state, grid.level, tiles), potential_on(state, grid.level, tiles)
                with ranks.together():
                    pieces = zip(tiles.local_boxes, sources, *vertices, strict=True)
                    for tile, source, psi, (potential,) in pieces:
                        _, j, k, _, end_j, end_k = tile - np.tile(boxes[source, :3], 2)
                        group = file[box_group(grid.level, source)]  # type: ignore[index]
                        for name, variable in variables.items():
                            group[name][k:end_k, j:end_j] = _values(variable, psi, potential, about)
        if particles := state.system.particles:
            for name in particles.species:
                write_species(file, name, particles.rows(name, state.time), about)
        with ranks.together():
            if file is not None:
                file.close()
    with publishing(path.with_suffix(".xdmf"), directory=False) as temporary, ranks.together():
        if ranks.rank == 0:
            levels = [_vertex_boxes(grid) for grid in grids]
            counts = {name: each["count"] for name, each in about.get("species", {}).items()}
            temporary.write_bytes(_xdmf(path.name, state.time, state.domain, levels, list(variables), counts))


def _close_quietly(file: Any) -> None:
    """After a failed write closing fails too, and would hide the cause."""
    with contextlib.suppress(OSError, RuntimeError):
        file.close()


def _vertex_boxes(grid: Grid) -> np.ndarray:
    """Boxes with their high faces, without which a viewer shows gaps between them."""
    boxes = bx.grow(grid.boxes, 0, 1)
    if not grid.domain.periodic:
        boxes[:, 3:] = np.minimum(boxes[:, 3:], grid.shape)
    return boxes


def _lay_out(file: Any, grids: Sequence[Grid], names: Sequence[str], about: Mapping[str, Any]) -> None:
    file.attrs["format"] = "amrex-gpp"
    file.attrs.update({name: about[name] for name in ("format_version", "time", "step", "scale_factor")})
    file["metadata"] = json.dumps(about)
    for grid in grids:
        level = file.create_group(f"level_{grid.level}")
        level.attrs["spacing"], level["boxes"] = grid.spacing, grid.boxes
        for index, box in enumerate(_vertex_boxes(grid)):
            group = file.create_group(box_group(grid.level, index))
            group.attrs["origin"] = grid.domain.lo + box[:3] * grid.spacing
            for name in names:
                group.create_dataset(name, (box[3:] - box[:3])[::-1], "<f8")


def _values(
    variable: Variable, psi: np.ndarray, potential: np.ndarray, about: Mapping[str, Any]
) -> np.ndarray:
    quantity, field = variable
    if quantity == "potential":
        return potential / about["speed_unit"] ** 2
    parts = psi if field is None else psi[2 * field : 2 * field + 2]
    return (parts**2).sum(axis=0) if quantity == "density" else parts[int(quantity == "psi_imag")]


def _xdmf(
    file_name: str,
    time: float,
    domain: Domain,
    levels: Sequence[np.ndarray],
    variables: Sequence[str],
    counts: Mapping[str, int],
) -> bytes:
    """One grid for each box of vertices in `levels`, and one for each species in `counts`.

    It lists the coordinates along each axis, since VTK reads an origin as z, y, x and VisIt as x, y, z.
    """
    add = ElementTree.SubElement
    root = ElementTree.Element("Xdmf", Version="2.0")
    grids = add(root, "Domain")
    mesh = add(grids, "Grid", Name="mesh", GridType="Collection", CollectionType="Spatial")
    add(mesh, "Time", Value=repr(float(time)))

    def add_data(parent: ElementTree.Element, form: str, dimensions: str, content: str) -> None:
        item = add(parent, "DataItem", Format=form, Dimensions=dimensions, NumberType="Float", Precision="8")
        item.text = content

    for level, boxes in enumerate(levels):
        for index, box in enumerate(boxes):
            group, shape = box_group(level, index), " ".join(map(str, (box[3:] - box[:3])[::-1]))
            grid = add(mesh, "Grid", Name=group[1:].replace("/", "_"), GridType="Uniform")
            add(grid, "Topology", TopologyType="3DRectMesh", Dimensions=shape)
            geometry = add(grid, "Geometry", GeometryType="VXVYVZ")
            for along in domain.coordinates(level, box):
                add_data(geometry, "XML", str(len(along)), " ".join(map(repr, along.tolist())))
            for name in variables:
                attribute = add(grid, "Attribute", Name=name, AttributeType="Scalar", Center="Node")
                add_data(attribute, "HDF", shape, f"{file_name}:{group}/{name}")
    grids.extend(xdmf_grid(file_name, time, species, count) for species, count in counts.items())
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
