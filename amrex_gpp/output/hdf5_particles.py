"""A species of particles in an HDF5 snapshot, in the order of its ids, and its grid in the XDMF."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree

import numpy as np

from amrex_gpp.matter.particles.species import in_order
from amrex_gpp.parallel.ranks import world
from amrex_gpp.snapshots.particle_files import COLUMNS, group_name

_PARTICLES_PER_ROUND = 2**19
# The name in the metadata of each column's unit.
_UNITS = {"position": "length", "velocity": "velocity", "mass": "mass", "potential": "potential"}


def write_species(file: Any, species: str, rows: dict[str, np.ndarray], about: Mapping[str, Any]) -> None:
    """Collective. `rows` are this rank's particles, and only rank 0 has a `file`."""
    ranks, count = world(), about["species"][species]["count"]
    with ranks.together():
        if file is not None:
            group = file.create_group(group_name(species))
            for name, (shape, kind) in COLUMNS.items():
                dataset = group.create_dataset(name, (count, *shape), kind)
                if about["units"]:
                    dataset.attrs["units"] = about["units"][_UNITS[name]] if name in _UNITS else ""
    for first in range(0, count, _PARTICLES_PER_ROUND):
        end = min(first + _PARTICLES_PER_ROUND, count)
        piece = in_order(rows, first, end)
        with ranks.together():
            if file is not None:
                for name in COLUMNS:
                    group[name][first:end] = piece[name]


def xdmf_grid(file_name: str, time: float, species: str, count: int) -> ElementTree.Element:
    add = ElementTree.SubElement
    grid = ElementTree.Element("Grid", Name=f"particles_{species}", GridType="Uniform")
    add(grid, "Time", Value=repr(float(time)))
    add(grid, "Topology", TopologyType="Polyvertex", NumberOfElements=str(count), NodesPerElement="1")
    for name in ("position", "id", "velocity", "mass", "potential"):
        shape = COLUMNS[name][0]
        if name == "position":
            parent = add(grid, "Geometry", GeometryType="XYZ")
        else:
            rank = "Vector" if shape else "Scalar"
            parent = add(grid, "Attribute", Name=name, AttributeType=rank, Center="Node")
        dimensions, number = " ".join(map(str, (count, *shape))), "Int" if name == "id" else "Float"
        item = add(parent, "DataItem", Format="HDF", Dimensions=dimensions, NumberType=number, Precision="8")
        item.text = f"{file_name}:{group_name(species)}/{name}"
    return grid
