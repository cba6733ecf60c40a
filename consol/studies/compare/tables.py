"""The tables of a comparison."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from consol.arrays import Array
from consol.output.store.folder import FolderKind
from consol.studies.compare.trial import Trial
from consol.studies.folder import NumberText, StudyFolder

_PICTURES = (
    f"figures/{name}.png" for name in ("iterations", "factor", "seconds", "error", "settlement", "residuals")
)
LAYOUT = FolderKind("compare.csv", ("history.csv", "solver.csv", *_PICTURES), signature=b"run,")

_FIGURES = (
    *("unknowns", "steps", "iterations", "iterations_mean", "iterations_max", "factor", "seconds"),
    *("error", "error.p", "error.u", "error_at_end", "against", "settlement"),
)
_NUMBER = re.compile(r"[-+]?[0-9.]+([eE][-+]?[0-9]+)?")


def summary_row(trial: Trial) -> dict[str, Any]:
    """Return the row of `compare.csv`. An unfinished run has no numbers, which would flatter it."""
    figures = dict(zip(_FIGURES, _figures(trial), strict=True)) if trial.status == "ok" else {}
    head = {"run": trial.number, **trial.variant.choices, "status": trial.status}
    return (
        head
        | dict.fromkeys(_FIGURES, math.nan)
        | figures
        | {"message": trial.message, "aids": trial.aids.name}
    )


def _figures(trial: Trial) -> tuple[Any, ...]:
    history, solver, errors = trial.history(), trial.record.solver(), trial.errors()
    iterations = solver["iterations"].astype(int)
    total = int(iterations.sum())
    # The geometric mean over all iterations; a solve that ends at zero has the factor zero.
    factor = float(np.prod(solver["factor"] ** (iterations / total))) if total else math.nan
    return (
        *(trial.unknowns, trial.record.steps, total, total / max(len(iterations), 1)),
        *(int(iterations.max(initial=0)), factor, trial.seconds),
        *(float(np.fmax.reduce(values)) for values in (errors, history["error.p"], history["error.u"])),
        *(float(errors[-1]), trial.against, float(history["settlement"][-1])),
    )


def write_summary(folder: StudyFolder, keys: Iterable[str], trials: Sequence[Trial]) -> None:
    _write(
        folder, LAYOUT.mark, ["run", *keys, "status", *_FIGURES, "message", "aids"], map(summary_row, trials)
    )


def write_details(folder: StudyFolder, trials: Sequence[Trial]) -> None:
    """Write the histories and the solves of all runs, one run below the other."""
    for name, tables in (
        ("history.csv", [trial.history() for trial in trials]),
        ("solver.csv", [trial.record.solver() for trial in trials]),
    ):
        names = dict.fromkeys(column for table in tables for column in table)
        _write(folder, name, ["run", *names], _stacked(tables))


def _stacked(tables: Sequence[Mapping[str, Array]]) -> Iterator[dict[str, Any]]:
    for number, table in enumerate(tables, start=1):
        columns = [
            values.astype(int if name == "iterations" else float).tolist() for name, values in table.items()
        ]
        for row in zip(*columns, strict=True):
            yield {"run": number, **dict(zip(table, row, strict=True))}


def _write(folder: StudyFolder, name: str, header: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    folder.write_table(name, header, ([_entry(row.get(column, "")) for column in header] for row in rows))


def _entry(value: str | float) -> str | float:
    """Mark a varied value that was typed as a number, so that a spreadsheet reads -5 as one."""
    return NumberText(value) if isinstance(value, str) and _NUMBER.fullmatch(value) else value
