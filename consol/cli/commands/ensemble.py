"""`consol ensemble`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from consol.cli.console import COMPILING, compiling_notice, complain, say, table, tell, warn
from consol.cli.options import CaseArgument, OutputOption, QuietOption, SetOption, default_folder, overrides
from consol.failures import FAILED, collective_errors

if TYPE_CHECKING:
    from consol.studies.ensemble.outcome import Ensemble
    from consol.studies.ensemble.run import EnsembleProgress

_MOST_LINES = 5


def ensemble(
    case: CaseArgument,
    runs: Annotated[int, typer.Option("--runs", "-n", metavar="N", min=1, help="Realisations in all.")],
    output: OutputOption = None,
    jobs: Annotated[
        int | None,
        typer.Option(
            "--jobs", "-j", metavar="N", min=1, help="Processes to use; by default one for each core."
        ),
    ] = None,
    settings: SetOption = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Keep the realisations in the folder, and run the rest.")
    ] = False,
    quiet: QuietOption = False,
) -> None:
    """Run a case with random ground over many seeds.

    The statistics and figures go to outputs/NAME-ensemble unless -o names a folder. Under mpiexec
    the ranks share the work. The exit status is 1 if any realisation fails.
    """
    import consol
    from consol.mpi import world

    comm, folder = world(), output or default_folder(case, "-ensemble", resume)
    with collective_errors(comm):
        loaded = consol.load_case(case, overrides(settings))
    # Ranks compile in this process; local workers report it through the progress.
    notice = compiling_notice(quiet) if comm.size > 1 else nullcontext()
    with _progress_bar(runs, quiet) as show, notice:
        outcome = consol.run_ensemble(loaded, runs, folder, jobs=jobs, resume=resume, progress=show)
    with collective_errors(comm):
        if comm.leads:
            _close(outcome, folder, quiet)
    if outcome.failures:
        raise typer.Exit(FAILED)


@contextmanager
def _progress_bar(runs: int, quiet: bool) -> Iterator[Callable[[EnsembleProgress], None]]:
    """Yield the function that shows progress. The bar waits for its first call, so a refusal shows none."""
    from tqdm import tqdm

    bar: tqdm[Any] | None = None
    explained = False

    def show(progress: EnsembleProgress) -> None:
        nonlocal bar, explained
        for warning in progress.warnings:
            warn(warning)
        if quiet:
            return
        if progress.compiling and not explained:
            explained = True
            tell(COMPILING)
        with suppress(OSError):
            if bar is None:
                pause = 0.1 if sys.stderr.isatty() else 5.0
                bar = stack.enter_context(
                    tqdm(total=runs, initial=progress.done, unit="run", mininterval=pause)
                )
            bar.set_postfix_str(f"{progress.failed} failed" if progress.failed else "", refresh=False)
            bar.update(progress.done - bar.n)

    with ExitStack() as stack:
        yield show


def _close(outcome: Ensemble, folder: Path, quiet: bool) -> None:
    from consol.studies.ensemble.figures import draw_ensemble

    runs, failures, warnings = len(outcome.runs["seed"]), outcome.failures, outcome.warnings
    for text, count in list(warnings.items())[:_MOST_LINES]:
        warn(text if count == runs else f"in {count} of {runs} realisations: {text}")
    if len(warnings) > _MOST_LINES:
        warn(f"{len(warnings) - _MOST_LINES} more warnings are in runs.csv")
    if len(failures) < runs:
        draw_ensemble(outcome, folder)
        if not quiet:
            say(_summary(outcome, folder))
    if failures:
        causes = [f"\n  seed {seed}: {cause}" for seed, cause in list(failures.items())[:_MOST_LINES]]
        complain(
            f"{len(failures)} of {runs} realisations failed, and are missing from the statistics. "
            f"{folder / 'runs.csv'} lists them, and --resume tries them again.{''.join(causes)}"
        )


def _summary(outcome: Ensemble, folder: Path) -> str:
    import numpy as np

    from consol.output.units import DisplayUnits

    case, units = outcome.case, DisplayUnits(outcome.case.is_si)
    good = outcome.runs["status"] == "ok"
    count, last = int(good.sum()), {name: values[-1] for name, values in outcome.statistics.items()}
    unit, times = units.length(outcome.runs["settlement"]), outcome.runs["t90"][good]
    mean, std, low, median, high = (
        last[f"settlement.{name}"] for name in ("mean", "std", "p05", "p50", "p95")
    )
    error = f", with a standard error of {unit.text(std / count**0.5, 2)}" if count > 1 else ""
    reached = np.isfinite(times).sum()
    middle = np.median(np.where(np.isnan(times), np.inf, times))
    ninety = f"median {units.time(middle).text(middle)}; " if np.isfinite(middle) else ""
    rows = [
        ("realisations", f"{count:,}, with seeds from {case.seed}; {len(outcome.failures):,} failed"),
        ("mean settlement", unit.text(mean, 4) + error),
        ("5%, 50%, 95%", ", ".join(unit.text(value, 4) for value in (low, median, high))),
        ("time to 90%", f"{ninety}reached by {reached:,} of {count:,}"),
        ("results", f"{folder}: ensemble.csv, runs.csv, figures/"),
    ]
    lines = table([(f"  {name}", text) for name, text in rows])
    return f"{case.title or case.name}, at time {units.time(case.time.end).text(case.time.end)}\n{lines}"
