"""The outcome of a search, and its files."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from consol.case import Case, load_case
from consol.output.store import layout
from consol.output.store.manifest import FolderKind
from consol.studies.folder import StudyFolder, read_summary

SUMMARY = "seek.json"
LAYOUT = FolderKind(SUMMARY)


@dataclass(frozen=True, eq=False, repr=False)
class Seek:
    """The outcome of `consol.seek`. Values are in SI (m, s, Pa).

    Attributes
    ----------
    case : Case
        The case with the value found; if there is none, with the value that came nearest.
    value : float or None
        The value of the key, or the factor on it. It is None if the target was not reached.
    reached : float or None
        The result at that value.
    summary : dict
        The contents of `seek.json`, with all `trials`.
    warnings : tuple of str
        The warnings of the search, and of the run at that value.

    Examples
    --------
    >>> import consol
    >>> found = consol.seek("terzaghi", "load.0.pressure=10 kPa:100 kPa", "settlement=250 mm")
    >>> print(f"{found.reached:.3f} m", found.case.load[0].pressure == found.value)
    0.250 m True
    """

    case: Case
    summary: Mapping[str, Any]

    @property
    def value(self) -> float | None:
        return None if self.summary["value"] is None else float(self.summary["value"])

    @property
    def reached(self) -> float | None:
        return None if self.summary["reached"] is None else float(self.summary["reached"])

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.summary["warnings"])

    def __repr__(self) -> str:
        return f"<Seek: {self.summary['key']} = {self.value} gives {self.summary['name']} = {self.reached}>"


def write_seek(seek: Seek, folder: StudyFolder) -> None:
    folder.start_late(seek.case)
    folder.write_summary(SUMMARY, seek.summary)


def open_seek(folder: Path) -> Seek:
    return Seek(load_case(folder / layout.CASE), read_summary(folder / SUMMARY))
