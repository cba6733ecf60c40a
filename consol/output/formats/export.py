"""The saved fields in other mesh formats, through meshio."""

import csv
import io
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from consol.arrays import Array
from consol.case.reading.messages import listed, shown, suggestion
from consol.errors import CaseError
from consol.output.formats.hdf5_meshes import write_med, write_xdmf
from consol.output.formats.pvd import write_series
from consol.output.result import Result
from consol.output.snapshot import COMPONENT_NAMES
from consol.output.store import layout
from consol.output.store.atomic import replacing, write_text
from consol.output.store.manifest import recording

if TYPE_CHECKING:
    import meshio
    import pyvista

_SQUARE = ((0, 0), (1, 0), (1, 1), (0, 1))
# By dimension: the kind of cell, and its corners in VTK's order.
_CELLS = {
    1: ("line", ((0,), (1,))),
    2: ("quad", _SQUARE),
    3: ("hexahedron", tuple((*corner, level) for level in (0, 1) for corner in _SQUARE)),
}


@dataclass(frozen=True)
class Format:
    write: Callable[[Path, meshio.Mesh], None]
    suffix: str
    split: tuple[int, ...] = ()
    """Arrays with so many components are written as one array for each."""
    tags: tuple[str, ...] = ()
    """Arrays in which the format wants each cell's group: the material, counted from one."""


def _write(writer: str, path: Path, mesh: meshio.Mesh) -> None:
    import meshio

    with replacing(path) as draft:
        meshio.write(draft, mesh, file_format=writer)


def _write_vtk(path: Path, mesh: meshio.Mesh) -> None:
    """Write legacy VTK 4.2, since in version 5.1 meshio gives integers types that VTK does not know."""
    _write("vtk42", path, mesh)


FORMATS = {
    "vtu": Format(partial(_write, "vtu"), ".vtu"),
    "vtk": Format(_write_vtk, ".vtk"),
    "xdmf": Format(write_xdmf, ".xdmf"),
    "gmsh": Format(partial(_write, "gmsh22"), ".msh", split=(6,), tags=("gmsh:physical", "gmsh:geometrical")),
    "med": Format(write_med, ".med"),
    "tecplot": Format(partial(_write, "tecplot"), ".dat", split=(3, 6)),
}


def format_named(name: str) -> str:
    """Return the key of a format, given its name or its file ending."""
    word = name.strip().lower().removeprefix(".")
    for key, known in FORMATS.items():
        if word in (key, known.suffix[1:]):
            return key
    raise CaseError(
        f"--format: found {shown(name)}; expected {listed(FORMATS)}, the formats in which meshio "
        f"keeps every field.{suggestion(word, FORMATS)}"
    )


def export_fields(
    result: Result,
    name: str,
    folder: Path,
    time: float | None = None,
    advance: Callable[[], object] | None = None,
) -> list[Path]:
    """Write a file for each saved time, or for that nearest to `time`, and a table that lists them.

    Files are numbered by their place among all saved times.
    """
    form, times = FORMATS[name], result.times.tolist()
    chosen = times if time is None and times else [float(result.grid(time).field_data["TimeValue"][0])]
    digits = max(4, len(str(len(times) - 1)))
    paths = {t: folder / f"fields_{number:0{digits}}{form.suffix}" for number, t in enumerate(times)}
    folder.mkdir(parents=True, exist_ok=True)
    with recording(result.folder, layout.RUN) if result.folder else nullcontext():
        for moment in chosen:
            form.write(paths[moment], _mesh(result.grid(moment), form))
            if advance:
                advance()
        _write_index(folder, [(t, path.name) for t, path in paths.items() if path.exists()], name)
    return [paths[moment] for moment in chosen]


def _write_index(folder: Path, entries: list[tuple[float, str]], name: str) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([("time", "file"), *entries])
    write_text(folder / f"times-{name}.csv", text.getvalue())
    if name == "vtu":
        write_series(folder / "fields.pvd", entries)


def _mesh(grid: pyvista.RectilinearGrid, form: Format) -> meshio.Mesh:
    import meshio

    counts = [count for count in grid.dimensions if count > 1]
    kind, corners = _CELLS[len(counts)]
    numbers = np.arange(grid.n_points).reshape(counts, order="F")
    connections = np.column_stack(
        [
            numbers[tuple(slice(1, None) if far else slice(-1) for far in corner)].ravel("F")
            for corner in corners
        ]
    )
    cells = _arrays(grid.cell_data, form) | dict.fromkeys(
        form.tags, np.asarray(grid.cell_data["material"]) + 1
    )
    return meshio.Mesh(
        np.asarray(grid.points, float),
        [(kind, connections)],
        point_data=_arrays(grid.point_data, form),
        cell_data={name: [values] for name, values in cells.items()},
    )


def _arrays(data: Mapping[str, Array], form: Format) -> dict[str, Array]:
    arrays = {}
    for name, values in data.items():
        if values.ndim == 2 and values.shape[1] in form.split:
            for component, column in zip(COMPONENT_NAMES[values.shape[1]], values.T, strict=True):
                arrays[f"{name}_{component.lower()}"] = np.array(column)
        else:
            arrays[name] = np.array(values)
    return arrays
