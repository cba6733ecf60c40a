"""The figures of a run, and one self-contained page that holds them with its inputs."""

import os
from dataclasses import dataclass
from pathlib import Path

from consol.errors import CaseError
from consol.output.plots.figures import draw_figures
from consol.output.report.page import report_page
from consol.output.result import Result, open_result
from consol.output.store import layout
from consol.output.store.atomic import write_text
from consol.output.store.first_grid import stored_axes
from consol.output.store.manifest import recording
from consol.problem.build import build_problem
from consol.problem.problem import Problem


@dataclass(frozen=True)
class Plots:
    figures: tuple[Path, ...]
    report: Path
    remarks: tuple[str, ...]
    """What is missing from the figures, and why."""


def plot(result: Result | str | os.PathLike[str], *, all_cores: bool = False) -> Plots:
    """Write the figures of a result, and its report, into its folder.

    Parameters
    ----------
    result : Result or path
        A result that has a folder, or that folder.
    all_cores : bool
        Whether forked processes share the drawing, where the system allows it.

    Returns
    -------
    Plots
        The paths of the `figures` and of the `report`, and `remarks` on what the figures lack.

    Raises
    ------
    CaseError
        If the result has no folder, or the folder holds no result.

    Examples
    --------
    >>> import consol
    >>> consol.plot(consol.run("terzaghi", output="outputs/drawn")).report.name
    'report.html'
    """
    if not isinstance(result, Result):
        result = open_result(result)
    if result.folder is None:
        raise CaseError("this result has no folder to put figures in; give `run` an output folder")
    problem = problem_of(result)
    with recording(result.folder, layout.RUN) as manifest:
        # A folder of the first release has no manifest, which the forked processes would all try to write.
        manifest.names()
        pictures, remarks = draw_figures(result, problem, result.folder / "figures", all_cores)
    if not result.summary.get("complete"):
        remarks.insert(0, "the run is incomplete; the figures show it as far as it has come")
    report = result.folder / "report.html"
    with recording(result.folder, layout.RUN):
        write_text(report, report_page(result, problem, pictures, remarks))
    return Plots(tuple(picture.path for picture in pictures), report, tuple(remarks))


def problem_of(result: Result) -> Problem:
    """Return the problem of a stored result, on the grid that it was run on."""
    assert result.folder is not None
    return build_problem(result.case, 1, result.fineness, stored_axes(result.case, result.folder))
