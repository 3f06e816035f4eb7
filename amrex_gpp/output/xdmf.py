"""The XDMF description through which VisIt and ParaView open an HDF5 snapshot."""

from __future__ import annotations

from collections.abc import Sequence
from xml.etree import ElementTree

import numpy as np

from amrex_gpp.mesh.domain import Domain


def group_name(level: int, box: int) -> str:
    return f"/level_{level}/box_{box:05d}"


def describe(
    file_name: str, time: float, domain: Domain, levels: Sequence[np.ndarray], variables: Sequence[str]
) -> bytes:
    """One uniform grid for each box of vertices in `levels`. XDMF lists everything in the order z, y, x."""
    add = ElementTree.SubElement
    root = ElementTree.Element("Xdmf", Version="2.0")
    mesh = add(add(root, "Domain"), "Grid", Name="mesh", GridType="Collection", CollectionType="Spatial")
    add(mesh, "Time", Value=repr(float(time)))

    def add_data(parent: ElementTree.Element, form: str, dimensions: str, content: str) -> None:
        item = add(parent, "DataItem", Format=form, Dimensions=dimensions, NumberType="Float", Precision="8")
        item.text = content

    for level, boxes in enumerate(levels):
        spacing = domain.spacing(level)
        for index, box in enumerate(boxes):
            group, shape = group_name(level, index), " ".join(map(str, (box[3:] - box[:3])[::-1]))
            grid = add(mesh, "Grid", Name=group[1:].replace("/", "_"), GridType="Uniform")
            add(grid, "Topology", TopologyType="3DCoRectMesh", Dimensions=shape)
            geometry = add(grid, "Geometry", GeometryType="ORIGIN_DXDYDZ")
            for vector in (domain.lo + box[:3] * spacing, spacing):
                add_data(geometry, "XML", "3", " ".join(map(repr, vector[::-1].tolist())))
            for name in variables:
                attribute = add(grid, "Attribute", Name=name, AttributeType="Scalar", Center="Node")
                add_data(attribute, "HDF", shape, f"{file_name}:{group}/{name}")
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
