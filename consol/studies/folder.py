"""The folder of a study. Ensembles, fits, searches, comparisons, verifications and lab tests all use it.

A study names its files in a `FolderKind`, and takes its folder in one of two ways:

- One that writes as it goes calls `StudyFolder.claim` and then `start`.
- One that writes at its end calls `reserve` first, so that a folder that cannot be used is refused before
  the runs, and `start_late` once it has its result.

Either way the folder is locked, an earlier result moves to `NAME.previous`, and no foreign file is touched.
"""

import csv
import io
import json
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

from consol.case import Case
from consol.case.saving import case_files
from consol.communicator import ALONE, Communicator
from consol.errors import CaseError
from consol.failures import collective_errors
from consol.output.formats.number_csv import as_text
from consol.output.store.atomic import write_bytes, write_text
from consol.output.store.folder import Folder, claim
from consol.output.store.manifest import FolderKind
from consol.problem.build import build_problem

REPORT = "report.html"
_FORMAT = 1


class NumberText(str):
    """A number as the user typed it. A table holds it unchanged, even if it begins with a sign."""


class StudyFolder:
    """A study's folder, which this process has locked. Each file in it is replaced in one step."""

    def __init__(self, folder: Folder) -> None:
        self._folder, self.path = folder, folder.path

    @classmethod
    @contextmanager
    def claim(cls, output: str | os.PathLike[str], kind: FolderKind) -> Iterator[Self]:
        """Make the folder if need be, and lock it. Nothing in it changes yet."""
        with claim(Path(output).expanduser(), kind) as folder:
            yield cls(folder)

    @classmethod
    def reserve(
        cls,
        output: str | os.PathLike[str] | None,
        kind: FolderKind,
        locks: ExitStack,
        comm: Communicator = ALONE,
    ) -> Self | None:
        """Claim the folder until `locks` closes, and refuse it now if it could not be written later.

        All ranks must call. Only the leader gets the folder, and only if there is an `output`.
        """
        reserved = None
        with collective_errors(comm):
            if output is not None and comm.leads:
                reserved = locks.enter_context(cls.claim(output, kind))
                reserved._folder.check()
        return reserved

    def start(self, case: Case | None = None) -> None:
        """Move an earlier result away, and write the case. A folder with foreign files is refused."""
        self._begin(self._folder.start_afresh, case)

    def start_late(self, case: Case | None = None) -> None:
        """Do as `start` does for a result that must not be lost: foreign files that came meanwhile stay."""
        self._begin(self._folder.make_room, case)

    def resume(self, case: Case) -> None:
        """Keep the result that is in the folder, and write the case again."""
        self._begin(lambda: None, case)

    def _begin(self, make_room: Callable[[], None], case: Case | None) -> None:
        # The case's input files may lie in the very result that is about to move.
        files = {} if case is None else case_files(case)
        make_room()
        for name, content in files.items():
            (self.path / name).parent.mkdir(exist_ok=True)
            write_bytes(self.path / name, content)

    def write_summary(self, name: str, summary: Mapping[str, Any]) -> None:
        write_text(self.path / name, json.dumps(summary, indent=2, allow_nan=False) + "\n")

    def write_table(
        self,
        name: str,
        header: Iterable[str],
        rows: Iterable[Iterable[str | float]],
        number: Callable[[float], str] = str,
    ) -> None:
        """Write a CSV file. NaN is an empty entry, and no text can pass for a spreadsheet's formula.

        `number` spells the other numbers, by default in full precision.
        """

        def entry(value: str | float) -> str:
            if isinstance(value, str):
                return value if isinstance(value, NumberText) else as_text(value)
            return "" if math.isnan(value) else number(value)

        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(entry, header))
        writer.writerows(map(entry, row) for row in rows)
        write_text(self.path / name, text.getvalue())


def heading(command: str) -> dict[str, Any]:
    """Return the first entries of a summary, which say what wrote it."""
    return {"program": f"consol {command}", "format": _FORMAT, "versions": {"consol": version("consol")}}


def read_summary(path: Path) -> dict[str, Any]:
    try:
        summary = json.loads(path.read_bytes())
        is_newer = summary["format"] > _FORMAT
    except (ValueError, KeyError, TypeError) as error:
        raise CaseError(f"{path}: damaged ({error})") from None
    if is_newer:
        raise CaseError(f"{path}: has format {summary['format']}, which needs a newer consol")
    return dict(summary)


def input_sections(case: Case) -> list[str]:
    """Return the case's tables as HTML, as the report of a run has them."""
    from consol.output.description import describe
    from consol.output.report.page import section_markup

    return [section_markup(section) for section in describe(case, build_problem(case)).values()]
