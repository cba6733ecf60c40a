"""XDMF and MED. Their HDF5 is put together in memory, since the library crashes on a failed write."""

import io
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree

import numpy as np

from consol.arrays import Array
from consol.output.snapshot import COMPONENT_NAMES
from consol.output.store.atomic import write_bytes

if TYPE_CHECKING:
    import meshio

_TOPOLOGIES = {"line": "Polyline", "quad": "Quadrilateral", "hexahedron": "Hexahedron"}
_ATTRIBUTES = {1: "Scalar", 3: "Vector", 6: "Tensor6"}
_XDMF_TENSOR = [COMPONENT_NAMES[6].index(name) for name in ("XX", "XY", "XZ", "YY", "YZ", "ZZ")]
_MED_HEXAHEDRON = [0, 3, 2, 1, 4, 7, 6, 5]
"""MED goes round the bottom and the top the other way from VTK."""


def _components(values: Array) -> int:
    return int(values.size // len(values))


def write_xdmf(path: Path, mesh: meshio.Mesh) -> None:
    """Write an XDMF file, after its arrays have gone into a file beside it that ends in .h5."""
    import h5py

    (cells,), store, image = mesh.cells, path.with_suffix(".h5"), io.BytesIO()
    root = ElementTree.Element("Xdmf", Version="3.0")
    grid = ElementTree.SubElement(ElementTree.SubElement(root, "Domain"), "Grid", Name="Grid")
    with h5py.File(image, "w") as file:

        def add(tag: str, name: str, values: Array, **attributes: str) -> None:
            file.create_dataset(name, data=values, compression="gzip")
            ElementTree.SubElement(
                ElementTree.SubElement(grid, tag, attributes),
                "DataItem",
                DataType={"f": "Float", "i": "Int", "u": "UInt"}[values.dtype.kind],
                Precision=str(values.itemsize),
                Dimensions=" ".join(map(str, values.shape)),
                Format="HDF",
            ).text = f"{store.name}:/{name}"

        count, corners = map(str, cells.data.shape)
        add("Geometry", "points", mesh.points, GeometryType="XYZ")
        shape = {"TopologyType": _TOPOLOGIES[cells.type], "NodesPerElement": corners}
        add("Topology", "cells", cells.data, NumberOfElements=count, **shape)
        on_cells = {name: values for name, (values,) in mesh.cell_data.items()}
        for centre, arrays in (("Node", mesh.point_data), ("Cell", on_cells)):
            for name, values in arrays.items():
                kind = _ATTRIBUTES[_components(values)]
                ordered = values[:, _XDMF_TENSOR] if kind == "Tensor6" else values
                add("Attribute", f"{centre}/{name}", ordered, Name=name, AttributeType=kind, Center=centre)
    write_bytes(store, image.getvalue())
    ElementTree.indent(root)
    write_bytes(path, ElementTree.tostring(root))


def write_med(path: Path, mesh: meshio.Mesh) -> None:
    import h5py
    import meshio

    (cells,), image = mesh.cells, io.BytesIO()
    corners = cells.data[:, _MED_HEXAHEDRON] if cells.type == "hexahedron" else cells.data
    # meshio declares every field as float64.
    on_cells = {name: [np.asarray(values, float)] for name, (values,) in mesh.cell_data.items()}
    arrays = [*mesh.point_data.values(), *(values for (values,) in on_cells.values())]
    names = [COMPONENT_NAMES[_components(values)] or ("VALUE",) for values in arrays]
    turned = meshio.Mesh(mesh.points, [(cells.type, corners)], mesh.point_data, on_cells, {"med:nom": names})
    with h5py.File(image, "w") as file:
        meshio.med.write(file.id, turned)
    write_bytes(path, image.getvalue())
