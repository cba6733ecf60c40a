"""`consol fit`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer

from consol.cli.console import COMPILING, compiling_notice, leads, say, table, tell, warn
from consol.cli.options import CaseArgument, OutputOption, QuietOption, SetOption, default_folder, overrides
from consol.errors import ConvergenceError

if TYPE_CHECKING:
    from consol.studies.fit.outcome import Fit
    from consol.studies.fit.run import FitProgress


def fit(
    case: CaseArgument,
    vary: Annotated[
        list[str],
        typer.Option(metavar="KEY...", help="The keys to fit. KEY,KEY scales several by one factor."),
    ],
    more: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help='Leave out later readings: "300 days", or a date.')
    ] = None,
    prior: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[KEY=]WIDTH",
            help="A value lies within this factor, or amount, 9 times in 10; by default 10. Repeatable.",
        ),
    ] = None,
    output: OutputOption = None,
    settings: SetOption = None,
    jobs: Annotated[
        int | None,
        typer.Option(
            "--jobs", "-j", metavar="N", min=1, help="Processes to use; by default one for each core."
        ),
    ] = None,
    max_runs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Give up the search after about this many runs.")
    ] = None,
    quiet: QuietOption = False,
) -> None:
    """Fit keys to the readings, and forecast with a band.

    The fitted case, the forecast and the report go to outputs/NAME-fit unless -o names a folder.
    A fit that does not converge keeps its best values, and has the exit status 1.
    """
    import consol
    from consol.failures import collective_errors
    from consol.mpi import world

    folder, keys = output or default_folder(case, "-fit"), [*vary, *(more or ())]
    priors = {key.strip().lower(): width for key, _, width in (text.rpartition("=") for text in prior or ())}
    with collective_errors(world()):
        loaded = consol.load_case(case, overrides(settings))
    try:
        with _counter(quiet) as show, compiling_notice(quiet):
            outcome = consol.fit(
                loaded, keys, folder, until=until, prior=priors, jobs=jobs, max_runs=max_runs, progress=show
            )
    except ConvergenceError as error:
        if error.best:
            _close(error.best, str(folder), quiet)
        raise
    _close(outcome, str(folder), quiet)


@contextmanager
def _counter(quiet: bool) -> Iterator[Callable[[FitProgress], None]]:
    """Yield a callback that counts the runs, whose number is not known. It shows from the first on."""
    from tqdm import tqdm

    bar: tqdm[Any] | None = None
    explained = False

    def show(progress: FitProgress) -> None:
        nonlocal bar, explained
        if progress.compiling and not explained:
            explained = True
            tell(COMPILING)
        with suppress(OSError):
            if bar is None:
                pause, form = 0.1 if sys.stderr.isatty() else 5.0, "fitting: {n} runs in {elapsed}{postfix}"
                bar = stack.enter_context(tqdm(bar_format=form, mininterval=pause))
            notes = [f"misfit {progress.misfit}"] if progress.misfit else []
            if progress.failed:
                notes.append(f"{progress.failed} failed")
            bar.set_postfix_str(", ".join(notes), False)
            bar.update(progress.runs - bar.n)

    with ExitStack() as stack:
        yield (lambda _: None) if quiet else show


def _close(outcome: Fit, folder: str, quiet: bool) -> None:
    from consol.studies.fit.report import check_lines, forecast_rows, value_rows

    if not leads():
        return
    for warning in outcome.warnings:
        warn(warning)
    if not quiet:
        state = "fitted" if outcome.summary["converged"] else "the best values so far"
        parts = [table(value_rows(outcome)), table(forecast_rows(outcome)), "\n".join(check_lines(outcome))]
        parts.append(f"results in {folder}: fit.json, forecast.csv, case.toml, report.html")
        body = "\n\n".join(filter(None, parts)).replace("\n", "\n  ").replace("  \n", "\n")
        say(f"{outcome.case.title or outcome.case.name}, {state}\n  {body}")
