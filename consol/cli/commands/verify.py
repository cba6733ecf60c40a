"""`consol verify`."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated

import typer

from consol.cli.console import compiling_notice, complain, leads, say, table, tell
from consol.cli.options import OutputOption, QuietOption, SetOption, overrides
from consol.errors import CaseError
from consol.failures import FAILED

if TYPE_CHECKING:
    from consol.studies.verify.examples import Example
    from consol.studies.verify.orders import RefinementSeries


def verify(
    solutions: Annotated[
        list[str] | None,
        typer.Argument(metavar="[SOLUTION]...", help="By default all that the method can run."),
    ] = None,
    output: OutputOption = None,
    settings: SetOption = None,
    quiet: QuietOption = False,
) -> None:
    """Measure errors and orders against the exact solutions.

    The exit status is 1 if any falls short. With -o, the errors and their figures are saved.
    --set changes keys of [solver], to verify another method.
    """
    if not leads():
        return
    from consol.running.threads import using_threads
    from consol.studies.folder import StudyFolder
    from consol.studies.verify.examples import load_example, run_example
    from consol.studies.verify.orders import all_series
    from consol.studies.verify.report import LAYOUT, write_report
    from consol.studies.verify.setups import SETUPS

    names, changes = _chosen(solutions, list(SETUPS)), overrides(settings)
    for key in changes:
        if not key.lower().startswith("solver."):
            raise CaseError(f"--set: found {key}; only keys of [solver] can change, like solver.method")
    refusals = {}
    for name in names:
        try:
            load_example(name, changes)
        except CaseError as refusal:
            refusals[name] = refusal
    if refusals and (solutions or len(refusals) == len(names)):
        raise next(iter(refusals.values()))
    for name, cause in refusals.items():
        tell(f"leaving out {name}: {cause}")
        names.remove(name)
    series: list[RefinementSeries] = []
    examples: list[Example] = []
    with compiling_notice(quiet), using_threads(1), ExitStack() as locks:
        folder = StudyFolder.reserve(output, LAYOUT, locks)
        for name in names:
            if not quiet:
                tell(f"verifying {name}")
            examples.append(run_example(name, changes))
            series += all_series(SETUPS[name], changes)
        if not quiet:
            say(f"{_orders_table(series)}\n\n{_examples_table(examples)}")
        if folder:
            folder.start_late()
            write_report(folder, series, examples)
    short = [f"{one.solution} in {one.refined} ({one.variant})" for one in series if not one.passed]
    short += [f"the case {example.solution}" for example in examples if not example.passed]
    if short:
        complain(f"these fall short: {', '.join(short)}")
        raise typer.Exit(FAILED)


def _chosen(solutions: Sequence[str] | None, known: list[str]) -> list[str]:
    for name in solutions or ():
        if name.lower() not in known:
            raise CaseError(f"found the solution {name!r}; give any of {', '.join(known)}")
    return list(dict.fromkeys(name.lower() for name in solutions or known))


def _verdict(passed: bool) -> str:
    return "ok" if passed else "FALLS SHORT"


def _orders_table(series: Sequence[RefinementSeries]) -> str:
    rows = [["solution", "refined", "with", "cells or steps", "error p", "error u", "order p", "order u"]]
    rows[0] += ["expected", ""]
    for one in series:
        figures = [*(f"{error:.1e}" for error in one.errors[-1]), *(f"{order:.2f}" for order in one.orders)]
        head = [one.solution, one.refined, one.variant, ", ".join(map(str, one.counts))]
        rows.append([*head, *figures, str(one.expected), _verdict(one.passed)])
    return f"Relative L2 errors at the end of the finest run, and orders from the last two\n\n{table(rows)}"


def _examples_table(examples: Sequence[Example]) -> str:
    from consol.studies.verify.examples import LIMITS

    rows = [["case", "cells", "steps", "error p", "error u", "limit", ""]]
    for example in examples:
        head = [example.solution, " x ".join(map(str, example.case.domain.shape)), str(example.steps)]
        errors = [f"{error:.3%}" for error in example.errors]
        rows.append([*head, *errors, f"{LIMITS[example.solution]:.1%}", _verdict(example.passed)])
    return f"The shipped cases: the largest error at any probe and time\n\n{table(rows)}"
