"""Writes VTK's rectilinear grids, as XML with the raw values appended.

VTK's own writer needs a whole transposed copy of every array, and takes longer to import than a
small case takes to run. Here the values go to the disk in blocks, straight from the solver's arrays.
"""

import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from consol.output.snapshot import COMPONENT_NAMES, Components, Snapshot
from consol.output.store.atomic import replacing, sync, write_text
from consol.output.store.bulk import BLOCK, BulkFile, bulk_file

_COUNT = np.dtype(np.uint64)
_LEAST_LAYERS = 16
"""Fewer would use only a part of each cache line, since z is the solver's contiguous axis."""


def write_vtr(path: Path, snapshot: Snapshot) -> None:
    extent, offset, appended = _extent(snapshot.extent), 0, []
    xml = [
        *_opening("RectilinearGrid", f'WholeExtent="{extent}"'),
        '<FieldData><DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">'
        f"{snapshot.time}</DataArray></FieldData>",
        f'<Piece Extent="{extent}">',
    ]
    for tag, active, arrays in _sections(snapshot):
        xml.append(f"<{tag}{active}>")
        for name, components in arrays.items():
            xml.append(f'<DataArray {_described(name, components)} format="appended" offset="{offset}"/>')
            offset += _COUNT.itemsize + _size(components)
            appended.append(components)
        xml.append(f"</{tag}>")
    xml += ["</Piece>", "</RectilinearGrid>", '<AppendedData encoding="raw">', "_"]
    with replacing(path) as draft:
        with bulk_file(draft) as file:
            file.write("\n".join(xml).encode())
            for components in appended:
                _append(file, components)
            file.write(b"\n</AppendedData>\n</VTKFile>\n")
        sync(draft)


def write_pvtr(path: Path, snapshot: Snapshot, pieces: Mapping[str, Sequence[range]]) -> None:
    """Write the file that joins the pieces, given by name and extent. Their arrays are the snapshot's."""
    whole = [range(max(rows.stop for rows in axis)) for axis in zip(*pieces.values(), strict=True)]
    xml = _opening("PRectilinearGrid", f'WholeExtent="{_extent(whole)}" GhostLevel="0"')
    for tag, active, arrays in _sections(snapshot):
        xml.append(f"<P{tag}{active}>")
        xml += [f"<PDataArray {_described(name, components)}/>" for name, components in arrays.items()]
        xml.append(f"</P{tag}>")
    xml += [f'<Piece Extent="{_extent(extent)}" Source="{name}"/>' for name, extent in pieces.items()]
    write_text(path, "\n".join([*xml, "</PRectilinearGrid>", "</VTKFile>", ""]))


def _opening(kind: str, attributes: str) -> list[str]:
    order = f"{sys.byteorder.title()}Endian"
    return [
        '<?xml version="1.0"?>',
        f'<VTKFile type="{kind}" version="1.0" byte_order="{order}" header_type="UInt64">',
        f"<{kind} {attributes}>",
    ]


def _sections(snapshot: Snapshot) -> Iterator[tuple[str, str, Mapping[str, Components]]]:
    yield "PointData", ' Vectors="displacement"', snapshot.points
    yield "CellData", ' Scalars="pore_pressure" Tensors="effective_stress"', snapshot.cells
    lines = {axis: (values.reshape(-1, 1, 1),) for axis, values in zip("xyz", snapshot.lines, strict=True)}
    yield "Coordinates", "", lines


def _extent(cells: Sequence[range]) -> str:
    return " ".join(f"{rows.start} {rows.stop}" for rows in cells)


def _described(name: str, components: Components) -> str:
    kind = components[0].dtype.name.title()
    labels = "".join(
        f' ComponentName{n}="{label}"' for n, label in enumerate(COMPONENT_NAMES[len(components)])
    )
    return f'type="{kind}" Name="{name}" NumberOfComponents="{len(components)}"{labels}'


def _size(components: Components) -> int:
    return len(components) * components[0].nbytes


def _append(file: BulkFile, components: Components) -> None:
    """VTK's order: the components vary fastest, then x, then y, then z."""
    file.write(np.array(_size(components), _COUNT).tobytes())
    nx, ny, nz = components[0].shape
    layer = _size(components) // nz
    layers = max(_LEAST_LAYERS, BLOCK // layer)
    for first in range(0, nz, layers):
        count = min(layers, nz - first)
        block = file.scratch(count * layer)
        values = block.view(components[0].dtype).reshape(count, ny, nx, len(components))
        # A few rows at a time, so that all components are written while the rows are in the cache.
        rows = max(1, BLOCK // 16 // values[:, 0].nbytes)
        for y in range(0, ny, rows):
            for number, component in enumerate(components):
                values[:, y : y + rows, :, number] = component[:, y : y + rows, first : first + count].T
        file.write(block)
