"""The names of the files in a result folder."""

import re
from collections.abc import Iterator
from pathlib import Path

from consol.output.store.manifest import FolderKind

FORMAT = 1
"""The version of the result files, kept in the summary."""

SUMMARY = "summary.json"
HISTORY = "history.csv"
SOLVER = "solver.csv"
RESIDUALS = "residuals.csv"
SERIES = "fields.pvd"
FIELDS = "fields"
CASE = "case.toml"
EXTRAPOLATED = "extrapolated.csv"
REFINEMENT = "refinement.json"
CHECKPOINT = "checkpoint.h5"
OLDER_CHECKPOINT = "checkpoint.previous.h5"

# What follows serves the folders of version 1.0, which have no manifest. A new file needs no entry.
_FIGURES = (
    *("ground", "loading", "settlement", "consolidation", "pressures", "displacements", "errors"),
    *("properties", "isochrones", "profiles", "deformed", "surface", "final-state", "sections"),
    *("cutaway", "solver"),
)
_EXPORTS = ("vtu", "vtk", "xdmf", "gmsh", "med", "tecplot")
_INPUT = r'"(inputs/(?:material-\d+-[\w-]+\.npy|(?:boundary-\w+|(?:patch|load|source)-\d+)-history\.csv))"'


def _found(pattern: str, path: Path) -> list[str]:
    return re.findall(pattern, path.read_text("utf-8", "replace")) if path.is_file() else []


def listed_inputs(folder: Path) -> list[str]:
    return _found(_INPUT, folder / CASE)


def _listed_files(folder: Path) -> Iterator[str]:
    yield from listed_inputs(folder)
    saved = [int(number) for number in _found(rf'file="{FIELDS}/(\d+)\.', folder / SERIES)]
    if not _found('"complete": true', folder / SUMMARY):
        # A killed run may not have listed its last fields.
        saved.append(max(saved, default=-1) + 1)
    for path in (folder / FIELDS).glob("*"):
        match = re.fullmatch(r"((\d{4,})(?:-\d+)?\.p?vtr)(?:\.tmp)?", path.name)
        if match and int(match[2]) in saved and _is_our_field(path, int(match[2])):
            yield f"{FIELDS}/{match[1]}"
    for form in _EXPORTS:
        for name in _found(r",(fields_\d+\.\w+)", folder / f"export/times-{form}.csv"):
            yield from {f"export/{name}", f"export/{name}".replace(".xdmf", ".h5")}


def _is_our_field(path: Path, number: int) -> bool:
    """Tell whether consol wrote a file: a rank's piece must be named by any file that joins them."""
    joined = path.with_name(f"{number:04d}.pvtr")
    if "-" not in path.name:
        return True
    if joined.exists():
        return path.name in _found(r'Source="([^"]+)"', joined)
    return not joined.with_suffix(".vtr").exists()


RUN = FolderKind(
    mark=SUMMARY,
    signature=b'"program": "consol"',
    names=(
        *(HISTORY, SOLVER, RESIDUALS, SERIES, CASE, CHECKPOINT, OLDER_CHECKPOINT),
        *(f"figures/{name}.png" for name in _FIGURES),
        *(f"export/times-{form}.csv" for form in _EXPORTS),
        *("report.html", "export/fields.pvd"),
    ),
    listed=_listed_files,
)
