"""The folder of an ensemble. Its journal has a line for each realisation; the tables follow from it."""

import json
import math
import os
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from consol.case import Case, load_case
from consol.case.fingerprint import fingerprint
from consol.errors import CaseError
from consol.output.store import layout
from consol.output.store.atomic import naming, write_text
from consol.output.store.folder import FolderKind
from consol.simulation.corrections import EQUATIONS
from consol.studies.ensemble.outcome import Ensemble
from consol.studies.ensemble.realisation import Realisation
from consol.studies.folder import StudyFolder

JOURNAL, STATISTICS, RUNS = "realisations.jsonl", "ensemble.csv", "runs.csv"
FIGURES = tuple(
    f"figures/{name}.png" for name in ("settlement-fan", "final-settlement", "time-to-90", "running-mean")
)
LAYOUT = FolderKind(
    mark=JOURNAL,
    signature=b'"program": "consol ensemble"',
    names=(STATISTICS, RUNS, layout.SUMMARY, layout.CASE, *FIGURES),
    listed=layout.listed_inputs,
)
_FORMAT = 1


class Journal(NamedTuple):
    """What an ensemble has recorded so far."""

    fingerprint: dict[str, Any]
    """That of its case."""
    equations: int | None
    """The version of the equations with which it began. Release 1.0 recorded none."""
    realisations: dict[int, Realisation]
    """The latest of each seed."""


def is_ensemble(folder: Path) -> bool:
    return (folder / JOURNAL).is_file()


def start_journal(folder: Path, case: Case) -> None:
    head = {
        "program": "consol ensemble",
        "format": _FORMAT,
        "equations": EQUATIONS,
        "fingerprint": fingerprint(case),
    }
    write_text(folder / JOURNAL, json.dumps(head) + "\n")


def append(folder: Path, one: Realisation) -> None:
    entry = {
        "seed": one.seed,
        "failure": one.failure,
        "warnings": one.warnings,
        "facts": {name: value for name, value in one.facts.items() if not math.isnan(value)},
        "history": {name: np.where(np.isnan(v), None, v).tolist() for name, v in one.history.items()},  # type: ignore[call-overload]
    }
    with naming(folder / JOURNAL), (folder / JOURNAL).open("ab") as file:
        file.write(json.dumps(entry).encode() + b"\n")


def read_journal(folder: Path) -> Journal:
    path = folder / JOURNAL
    try:
        # A last line without its end was cut off by a kill.
        head, *entries = map(json.loads, path.read_bytes().split(b"\n")[:-1])
        if head["format"] > _FORMAT:
            raise CaseError(f"{path}: has format {head['format']}, which needs a newer consol")
        realisations = {entry["seed"]: _realisation(entry) for entry in entries}
        return Journal(dict(head["fingerprint"]), head.get("equations"), realisations)
    except CaseError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise CaseError(f"{path}: damaged ({error}); run the ensemble again without --resume") from None


def drop_cut_line(folder: Path) -> None:
    os.truncate(folder / JOURNAL, (folder / JOURNAL).read_bytes().rfind(b"\n") + 1)


def _realisation(entry: Mapping[str, Any]) -> Realisation:
    history = {name: np.array(values, float) for name, values in entry["history"].items()}
    return Realisation(entry["seed"], history, entry["facts"], tuple(entry["warnings"]), entry["failure"])


def in_order(case: Case, realisations: Mapping[int, Realisation]) -> Ensemble:
    return Ensemble(case, tuple(realisations[seed] for seed in sorted(realisations)))


def open_ensemble(folder: Path) -> Ensemble:
    """Read the ensemble in a folder, with the realisations that have ended so far."""
    return in_order(load_case(folder / layout.CASE), read_journal(folder).realisations)


def write_tables(folder: StudyFolder, ensemble: Ensemble, runs: int) -> None:
    ended, failed = len(ensemble.runs["seed"]), len(ensemble.failures)
    summary = {
        "complete": ended == runs and not failed,
        "runs": runs,
        "succeeded": ended - failed,
        "failed": failed,
        "failed_seeds": list(ensemble.failures),
        "first_seed": ensemble.case.seed,
        "warnings": list(ensemble.warnings),
        "versions": {name: version(name) for name in ("consol", "numpy")},
    }
    for name, columns in (STATISTICS, ensemble.statistics), (RUNS, ensemble.runs):
        rows = zip(*(map(_on_one_line, column.tolist()) for column in columns.values()), strict=True)
        folder.write_table(name, columns, rows, lambda number: str(number).removesuffix(".0"))
    folder.write_summary(layout.SUMMARY, summary)


def _on_one_line(value: str | float) -> str | float:
    return " ".join(value.splitlines()) if isinstance(value, str) else value
