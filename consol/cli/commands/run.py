"""`consol run`."""

import math
import shlex
import time
from typing import TYPE_CHECKING, Annotated

import typer

from consol.cli.console import compiling_notice, say, table
from consol.cli.options import (
    CaseArgument,
    OutputOption,
    QuietOption,
    SetOption,
    ThreadsOption,
    default_folder,
    overrides,
)

if TYPE_CHECKING:
    from consol.output.result import Result


def run(
    case: CaseArgument,
    output: OutputOption = None,
    settings: SetOption = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the checkpoint in the folder.")
    ] = False,
    threads: ThreadsOption = None,
    quiet: QuietOption = False,
) -> None:
    """Run a case.

    The results go to outputs/NAME unless -o names a folder. An earlier result there moves to
    NAME.previous.
    """
    import consol
    from consol.failures import collective_errors
    from consol.mpi import world

    began, comm = time.perf_counter(), world()
    with collective_errors(comm):
        loaded = consol.load_case(case, overrides(settings))

    from consol.cli.progress import progress_bar

    with progress_bar(loaded, quiet) as show, compiling_notice(quiet):
        folder = output or default_folder(case, resume=resume)
        result = consol.run(
            loaded, folder, resume=resume, threads=threads, progress=show if comm.leads else None
        )
    if comm.leads and not quiet:
        say(_closing(result, time.perf_counter() - began))


def _closing(result: Result, seconds: float) -> str:
    from consol.output.accuracy import accuracy, last_value
    from consol.output.consolidation_times import creep_note
    from consol.output.tilts import tilts
    from consol.output.units import DisplayUnits

    case, summary, history = result.case, result.summary, result.history
    show, degree = DisplayUnits(case.is_si).text, history["degree_of_consolidation"][-1]
    settlement, residual = history["settlement"][-1], summary.get("residual_settlement")
    iterations = f"{summary['iterations_total']:,} in all, at most {summary['iterations_max']} in a solve"
    rows = [
        ("settlement", last_value(result, "settlement", DisplayUnits(case.is_si).length(settlement))),
        (
            "after handover",
            "" if residual is None else DisplayUnits(case.is_si).length(residual).text(residual, 4),
        ),
        *(("tilt of a plate", line) for line in tilts(result)),
        ("consolidation", f"{degree:.1%}{creep_note(case)}" if math.isfinite(degree) else ""),
        ("mean pressure", show(history["mean_pressure"][-1], "Pa")),
        ("estimated error", accuracy(result)),
        ("largest error", _errors(result)),
        ("steps", f"{summary['steps']:,}, with {summary['unknowns']:,} unknowns"),
        ("iterations", iterations),
        ("time", f"{seconds:.1f} s; the solver has taken {summary['solve_seconds']:.2f} s"),
        ("results", f"{result.folder} (for figures: consol plot {shlex.quote(str(result.folder))})"),
    ]
    lines = table([(f"  {name}", text) for name, text in rows if text])
    return f"{case.title or case.name}, at time {show(history['time'][-1], 's')}\n{lines}"


def _errors(result: Result) -> str:
    import numpy as np

    if result.case.exact is None:
        return ""
    largest = {field: np.fmax.reduce(result.history[f"error.{field}"]) for field in "pu"}
    return ", ".join(f"{error:.2g} in {field}" for field, error in largest.items() if math.isfinite(error))
