"""`consol compare`."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from consol.cli.console import compiling_notice, complain, leads, say, table, tell, warn
from consol.cli.options import (
    CaseArgument,
    OutputOption,
    QuietOption,
    SetOption,
    ThreadsOption,
    default_folder,
    overrides,
)
from consol.failures import FAILED

if TYPE_CHECKING:
    from consol.studies.compare.trial import Trial
    from consol.studies.compare.variants import Variant
    from consol.studies.folder import StudyFolder

_FORMATS = {
    "steps": ",",
    "iterations": ",",
    "iterations_max": ",",
    "factor": ".3f",
    "seconds": ".2f",
    "error": ".2e",
    "error_at_end": ".2e",
}


def compare(
    case: CaseArgument,
    vary: Annotated[
        list[str],
        typer.Option(
            "--vary", metavar="KEY=A,B,C", help="A key and its values, as in solver.cycle=V,F. Repeatable."
        ),
    ],
    output: OutputOption = None,
    settings: SetOption = None,
    threads: ThreadsOption = None,
    quiet: QuietOption = False,
) -> None:
    """Run a case with every combination of some settings.

    compare.csv and the figures go to outputs/NAME-compare unless -o names a folder. A run that is
    refused or diverges is a row that says so. The exit status is 1 if no run finishes.
    """
    if not leads():  # Timings can only be compared in one process.
        return
    from consol.communicator import ALONE
    from consol.running.threads import choose_threads, using_threads
    from consol.studies.compare.figures import draw_comparison
    from consol.studies.compare.tables import LAYOUT
    from consol.studies.compare.variants import parse_variations, variants
    from consol.studies.folder import StudyFolder

    planned = variants(case, overrides(settings), parse_variations(vary))
    path = (output or default_folder(case, "-compare")).expanduser()
    count, warnings = choose_threads(threads, ALONE)
    with StudyFolder.claim(path, LAYOUT) as folder, compiling_notice(quiet), using_threads(count):
        folder.start()
        trials = _run_all(planned, folder, quiet)
        draw_comparison(trials, path / "figures")
    for warning in dict.fromkeys([*warnings, *(text for trial in trials for text in trial.record.warnings)]):
        warn(warning)
    if not quiet:
        say(f"{_table(trials)}\n\nresults  {path}: compare.csv, history.csv, solver.csv, figures/")
    if all(trial.status != "ok" for trial in trials):
        complain(f"no run finished; {path / LAYOUT.mark} gives the causes")
        raise typer.Exit(FAILED)


def _run_all(planned: Sequence[Variant], folder: StudyFolder, quiet: bool) -> list[Trial]:
    """Run all variants. Each is added to compare.csv as it ends, so an interruption loses only one."""
    from consol.studies.compare.tables import write_details, write_summary
    from consol.studies.compare.trial import run_trials

    trials: list[Trial] = []
    write_summary(folder, planned[0].choices, trials)
    try:
        for trial in run_trials(planned):
            trials.append(trial)
            write_summary(folder, planned[0].choices, trials)
            if not quiet:
                choices = ", ".join(trial.variant.choices.values())
                tell(f"run {trial.number} of {len(planned)}, {choices}: {trial.status}")
    finally:
        write_details(folder, trials)
    return trials


def _table(trials: Sequence[Trial]) -> str:
    from consol.studies.compare.tables import summary_row

    names = ["run", *trials[0].variant.choices, "aids", "status"]
    rows = [[*names, *_FORMATS]]
    for row in map(summary_row, trials):
        figures = [
            "" if math.isnan(row[name]) else format(row[name], form) for name, form in _FORMATS.items()
        ]
        rows.append([*(str(row[name]) for name in names), *figures])
    references = dict.fromkeys(trial.against for trial in trials if trial.status == "ok")
    notes = [
        f"error: against {'the exact solution' if name == 'exact' else name}, relative, the largest over time"
        for name in references
    ]
    notes += [f"aids {aids.name}: {aids.description}" for aids in dict.fromkeys(t.aids for t in trials)]
    notes += [f"Run {trial.number} {trial.status}: {trial.message}" for trial in trials if trial.message]
    return "\n".join([table(rows), "", *notes])
