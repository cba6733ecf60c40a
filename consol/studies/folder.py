"""What the folders of a fit and of a search share."""

import json
import os
from collections.abc import Mapping
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path
from typing import Any

from consol.case import Case
from consol.case.saving import case_files
from consol.communicator import Communicator
from consol.errors import CaseError
from consol.failures import collective_errors
from consol.output.store.atomic import write_bytes, write_text
from consol.output.store.folder import Folder, claim
from consol.output.store.manifest import FolderKind
from consol.problem.build import build_problem

REPORT = "report.html"
_FORMAT = 1


def reserve(
    output: str | os.PathLike[str] | None, layout: FolderKind, comm: Communicator, locks: ExitStack
) -> Folder | None:
    """Collective: the leader's folder. One that cannot be used is refused now, and not after all the runs."""
    folder = None
    with collective_errors(comm):
        if output is not None and comm.leads:
            folder = locks.enter_context(claim(Path(output).expanduser(), layout))
            folder.check()
    return folder


def heading(command: str) -> dict[str, Any]:
    return {"program": f"consol {command}", "format": _FORMAT, "versions": {"consol": version("consol")}}


def write_summary(path: Path, summary: Mapping[str, Any]) -> None:
    write_text(path, json.dumps(summary, indent=2, allow_nan=False) + "\n")


def read_summary(path: Path) -> dict[str, Any]:
    try:
        summary = json.loads(path.read_bytes())
        is_newer = summary["format"] > _FORMAT
    except (ValueError, KeyError, TypeError) as error:
        raise CaseError(f"{path}: damaged ({error})") from None
    if is_newer:
        raise CaseError(f"{path}: has format {summary['format']}, which needs a newer consol")
    return dict(summary)


def replace_with(folder: Folder, case: Case) -> None:
    """Moves an earlier result away, and writes the case, whose inputs may lie in that very result."""
    files = case_files(case)
    folder.make_room()
    for name, content in files.items():
        (folder.path / name).parent.mkdir(exist_ok=True)
        write_bytes(folder.path / name, content)


def input_sections(case: Case) -> list[str]:
    """The case's tables, as the report of a run has them."""
    from consol.output.description import describe
    from consol.output.report.page import section_markup

    return [section_markup(section) for section in describe(case, build_problem(case)).values()]
