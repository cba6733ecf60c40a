"""`consol seek`."""

from typing import Annotated

import typer

from consol.cli.console import compiling_notice, leads, say, table, tell, warn
from consol.cli.options import (
    CaseArgument,
    OutputOption,
    QuietOption,
    SetOption,
    ThreadsOption,
    default_folder,
    overrides,
)


def seek(
    case: CaseArgument,
    vary: Annotated[
        str,
        typer.Option(
            metavar="KEY=LOW:HIGH",
            help="The key and its range. For a table, like a fill's height, plain numbers are a factor.",
        ),
    ],
    target: Annotated[
        str,
        typer.Option(metavar="NAME=VALUE", help="A last value of the history, or a figure of the summary."),
    ],
    output: OutputOption = None,
    settings: SetOption = None,
    threads: ThreadsOption = None,
    quiet: QuietOption = False,
) -> None:
    """Find the value of a key that meets a target.

    The answer, its case and the report go to outputs/NAME-seek unless -o names a folder. The exit
    status is 1 if the target cannot be reached.
    """
    import consol
    from consol.failures import collective_errors
    from consol.mpi import world
    from consol.studies.seek.report import answer_rows

    folder = output or default_folder(case, "-seek")
    with collective_errors(world()):
        loaded = consol.load_case(case, overrides(settings))
    with compiling_notice(quiet):
        outcome = consol.seek(loaded, vary, target, folder, threads=threads, progress=None if quiet else tell)
    if not leads():
        return
    for warning in outcome.warnings:
        warn(warning)
    if not quiet:
        rows = [*answer_rows(outcome), ("results", f"{folder}: seek.json, case.toml, report.html")]
        say(f"{loaded.title or loaded.name}\n{table([(f'  {name}', text) for name, text in rows])}")
