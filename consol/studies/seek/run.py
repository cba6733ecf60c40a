"""Runs a search from its case to its folder, by Brent's method."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scipy.optimize import brentq

from consol.case import Case, CaseSource, load_case
from consol.errors import ConvergenceError
from consol.failures import collective_errors
from consol.mpi import world
from consol.output.store import layout
from consol.output.store.manifest import FolderKind
from consol.problem.build import build_problem
from consol.studies.folder import heading, read_summary, replace_with, reserve, write_summary
from consol.studies.seek.question import Given, Range, Target

SUMMARY = "seek.json"
LAYOUT = FolderKind(SUMMARY)

_CLOSE = 1e-4
"""Of the target. Runs with chosen steps are not smooth below about this."""
_JUMP = 1e-2
"""Of the target, or of the results at the ends: a larger miss in a bracket that has closed is a jump."""
_NARROW = 1e-5
_INSIDE = (0.5, 0.25, 0.75)


@dataclass(frozen=True, eq=False, repr=False)
class Seek:
    """The outcome of `consol.seek`. All values are SI."""

    case: Case
    """With the value found; if there is none, with that which came nearest."""
    summary: Mapping[str, Any]
    """The contents of `seek.json`."""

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


def open_seek(folder: Path) -> Seek:
    return Seek(load_case(folder / layout.CASE), read_summary(folder / SUMMARY))


def seek(
    case: CaseSource,
    vary: str | Mapping[str, Sequence[Given]],
    target: str | Mapping[str, Given],
    output: str | os.PathLike[str] | None = None,
    *,
    threads: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> Seek:
    """Finds the value of a key at which a result meets its target, and writes it into `output`.

    `vary` is "KEY=LOW:HIGH" or {KEY: (LOW, HIGH)}, and `target` is "NAME=VALUE" or {NAME: VALUE}, where
    NAME is a column of the history, at the end, or a figure of the summary. `progress` gets a line of
    text after each run.

    A target that is not reached raises ConvergenceError, with the trials in `best`.
    """
    from consol.running.run import run

    comm = world()
    with collective_errors(comm):
        loaded = load_case(case)
        span, goal = Range.of(loaded, vary), Target.of(loaded, target)
        for share in 0.0, 1.0:
            build_problem(span.case_at(share))
    results: dict[float, float] = {}
    warnings: dict[float, tuple[str, ...]] = {}

    def miss(share: float) -> float:
        if share not in results:
            try:
                result = run(span.case_at(share), threads=threads)
            except ConvergenceError as error:
                raise ConvergenceError(f"with {span.text(share)}: {error}") from None
            results[share], warnings[share] = goal.read(result, span.text(share)), result.warnings
            if progress and comm.leads:
                progress(f"{span.text(share)} gives {goal.text(results[share])}")
        off = results[share] - goal.value
        return 0.0 if abs(off) <= _CLOSE * abs(goal.value) else off

    with ExitStack() as locks:
        miss(0.0)
        folder = reserve(output, LAYOUT, comm, locks)
        # A result may pass the target inside the range, and come back.
        other = next((share for share in (1.0, *_INSIDE) if miss(share) * miss(0.0) <= 0), None)
        if other is not None:
            brentq(miss, 0.0, other, xtol=_NARROW)
        best = min(results, key=lambda share: abs(results[share] - goal.value))
        failure = _failure(span, goal, results, best, other is not None)
        twice = []
        if other in _INSIDE and not failure:
            twice.append(f"{goal.name} meets the target again, at a larger value")
        summary = {
            **heading("seek"),
            "value": None if failure else span.value_at(best),
            "reached": None if failure else results[best],
            "failure": failure,
            "key": span.varied.name,
            "is_factor": span.is_factor,
            "values": {} if failure else span.values_at(best),
            "name": goal.name,
            "target": goal.value,
            "units": {"value": span.unit, "reached": goal.dimension.unit},
            "trials": [{"value": span.value_at(at), "reached": results[at]} for at in sorted(results)],
            "warnings": [*warnings[best], *twice],
        }
        outcome = Seek(span.case_at(best, with_readings=True), summary)
        with collective_errors(comm):
            if folder:
                from consol.studies.seek.report import draw_seek

                replace_with(folder, outcome.case)
                write_summary(folder.path / SUMMARY, summary)
                draw_seek(outcome, folder.path)
    if failure:
        unreached = ConvergenceError(failure)
        unreached.best = outcome
        raise unreached
    return outcome


def _failure(
    span: Range, goal: Target, results: dict[float, float], best: float, crosses: bool
) -> str | None:
    def gives(*shares: float) -> str:
        return ", and ".join(f"{span.text(share)} gives {goal.text(results[share])}" for share in shares)

    start = f"the target {goal.text(goal.value)} cannot be reached"
    if not crosses:
        return f"{start} in this range: {gives(0.0, 1.0)}"
    size = abs(goal.value) or max(abs(results[0.0]), abs(results[1.0]))
    if abs(results[best] - goal.value) > _JUMP * size:
        beyond = [at for at in results if (results[at] - goal.value) * (results[best] - goal.value) < 0]
        nearest = min(beyond, key=lambda at: abs(at - best))
        return f"{start}, since the result jumps past it: {gives(best, nearest)}"
    return None
