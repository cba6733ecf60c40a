"""Runs a search from its case to its folder, by Brent's method."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack

from scipy.optimize import brentq

from consol.case import CaseSource, load_case
from consol.errors import ConvergenceError
from consol.failures import collective_errors
from consol.mpi import world
from consol.problem.build import build_problem
from consol.studies.folder import StudyFolder, heading
from consol.studies.seek.outcome import LAYOUT, Seek, write_seek
from consol.studies.seek.question import Given, Range, Target

_CLOSE = 1e-4
"""A result within this share of the target meets it. Runs with chosen steps are no smoother than that."""
_JUMP = 1e-2
"""A closed bracket holds a jump if it misses by this share of the target, or of the results at its ends."""
_NARROW = 1e-5
_INSIDE = (0.5, 0.25, 0.75)


def seek(
    case: CaseSource,
    vary: str | Mapping[str, Sequence[Given]],
    target: str | Mapping[str, Given],
    output: str | os.PathLike[str] | None = None,
    *,
    threads: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> Seek:
    """Find the value of a key at which a result meets its target.

    Parameters
    ----------
    case : str, path, dict or Case
        Anything that `load_case` takes.
    vary : str or dict
        The key and its range, as "KEY=LOW:HIGH" or {KEY: (LOW, HIGH)}. The ends are in SI, or have units.
    target : str or dict
        The result and its value, as "NAME=VALUE" or {NAME: VALUE}, in SI or with a unit. NAME is a column
        of the history, at the end of the run, or a figure of the summary.
    output : str or path, optional
        The folder for the results. Without it nothing is written.
    threads : int, optional
        The number of threads of each run, as for `run`.
    progress : callable, optional
        It is called with a line of text after each run.

    Returns
    -------
    Seek
        The value found, in SI, and the case that has it.

    Raises
    ------
    CaseError
        For bad input, or a folder that cannot be used.
    ConvergenceError
        If a run fails, or if the target is not reached. In the latter case its `best` holds the trials.

    Examples
    --------
    >>> import consol
    >>> found = consol.seek("terzaghi", "load.0.pressure=10 kPa:100 kPa", "settlement=250 mm")
    >>> print(f"{found.value / 1000:.0f} kPa")
    50 kPa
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
        folder = StudyFolder.reserve(output, LAYOUT, locks, comm)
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

                write_seek(outcome, folder)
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
