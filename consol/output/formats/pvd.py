"""`fields.pvd`: the list of saved times and their files."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from consol.errors import CaseError
from consol.output.store.atomic import write_text

if TYPE_CHECKING:
    from vtkmodules.vtkCommonDataModel import vtkRectilinearGrid


def write_series(path: Path, entries: Iterable[tuple[float, str]]) -> None:
    lines = "".join(f'<DataSet timestep="{time}" part="0" file="{name}"/>\n' for time, name in entries)
    write_text(
        path,
        '<?xml version="1.0"?>\n<VTKFile type="Collection" version="1.0">\n'
        f"<Collection>\n{lines}</Collection>\n</VTKFile>\n",
    )


def read_series(path: Path) -> list[tuple[float, str]]:
    """Return each time with its file, relative to the list. A list that is not there yet is empty."""
    if not path.exists():
        return []
    try:
        entries = ElementTree.parse(path).iter("DataSet")
        return [(float(entry.attrib["timestep"]), entry.attrib["file"]) for entry in entries]
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise CaseError(f"{path}: damaged ({error})") from None


@dataclass(frozen=True)
class SavedFields:
    """The fields in one file, or in the pieces that it joins, as they were when it was listed."""

    path: Path
    time: float
    written: int | None

    @classmethod
    def at(cls, path: Path, time: float) -> SavedFields:
        return cls(path, time, _written(path))

    def read(self) -> vtkRectilinearGrid:
        from vtkmodules.vtkIOXML import vtkXMLPRectilinearGridReader, vtkXMLRectilinearGridReader

        subject = f"{self.path}: the fields at time {self.time:g}"
        if _written(self.path) is None:
            raise CaseError(f"{subject} are missing")
        if _written(self.path) != self.written:
            raise CaseError(f"{subject} have been replaced since the result was opened; open it again")
        # VTK reads what it can of a broken file, and fills the rest with whatever is in memory.
        if not all(map(_is_whole, self._files())):
            raise CaseError(f"{subject} are damaged")
        joined = self.path.suffix == ".pvtr"
        reader = vtkXMLPRectilinearGridReader() if joined else vtkXMLRectilinearGridReader()
        reader.SetFileName(str(self.path))
        reader.Update()
        grid: vtkRectilinearGrid = reader.GetOutput()
        if not grid.GetCellData().HasArray("pore_pressure"):
            raise CaseError(f"{subject} are damaged")
        return grid

    def _files(self) -> Iterator[Path]:
        yield self.path
        if self.path.suffix == ".pvtr":
            names = re.findall(r'Source="([^"]+)"', self.path.read_text(errors="replace"))
            yield from (self.path.with_name(name) for name in names)


def _written(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.is_file() else None


def _is_whole(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 64))
        return b"</VTKFile>" in file.read()
