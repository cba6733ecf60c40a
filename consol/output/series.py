"""`fields.pvd`: the list of saved times and their files."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from consol.errors import CaseError
from consol.output.atomic import write_text

if TYPE_CHECKING:
    import pyvista


def write_series(path: Path, entries: Iterable[tuple[float, str]]) -> None:
    lines = "".join(f'<DataSet timestep="{time}" part="0" file="{name}"/>\n' for time, name in entries)
    write_text(
        path,
        '<?xml version="1.0"?>\n<VTKFile type="Collection" version="1.0">\n'
        f"<Collection>\n{lines}</Collection>\n</VTKFile>\n",
    )


def read_series(path: Path) -> list[tuple[float, str]]:
    """Each time with its file, relative to the list; none if the list is not there yet."""
    if not path.exists():
        return []
    try:
        entries = ElementTree.parse(path).iter("DataSet")
        return [(float(entry.attrib["timestep"]), entry.attrib["file"]) for entry in entries]
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise CaseError(f"{path}: damaged ({error})") from None


def read_grid(path: Path, time: float) -> "pyvista.RectilinearGrid":
    """The fields in one file, or in the pieces that it joins."""
    import pyvista

    if not path.is_file():
        raise CaseError(f"{path}: the fields at time {time:g} are missing")
    grid = pyvista.read(path)
    if "pore_pressure" not in grid.cell_data:
        raise CaseError(f"{path}: the fields at time {time:g} are damaged")
    grid.field_data["TimeValue"] = [time]
    return grid
