"""What a run leaves behind, in memory or in a folder."""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from consol.arrays import Array
from consol.errors import CaseError
from consol.output.formats.number_csv import read_residuals, read_table
from consol.output.formats.pvd import SavedFields, read_series
from consol.output.store import layout

if TYPE_CHECKING:
    import pyvista
    from vtkmodules.vtkCommonDataModel import vtkRectilinearGrid

    from consol.case import Case


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of `consol.run`, or of `consol.open_result`. All values are SI: s, m and Pa.

    Attributes
    ----------
    history : mapping of str to ndarray
        The columns of `history.csv`. An empty entry is NaN.
    solver : mapping of str to ndarray
        The columns of `solver.csv`.
    residuals : sequence of ndarray
        For each row of `solver`, the relative residual at the start and after each iteration.
    summary : mapping
        The contents of `summary.json`.
    folder : Path or None
        Where the files are, or None for a run without output.
    extrapolated : mapping of str to ndarray
        The columns of `extrapolated.csv`. There are none without a `domain.tolerance`.

    Examples
    --------
    >>> import consol
    >>> result = consol.run("terzaghi")
    >>> list(result.history)[:4]
    ['time', 'settlement', 'mean_pressure', 'degree_of_consolidation']
    """

    history: Mapping[str, Array]
    solver: Mapping[str, Array]
    residuals: Sequence[Array]
    summary: Mapping[str, Any]
    folder: Path | None
    # The quotes keep `inspect.signature` from looking for names that are imported only on use.
    _case: "Case | Path"  # noqa: UP037
    _grids: "Mapping[float, Callable[[], vtkRectilinearGrid]]"  # noqa: UP037
    extrapolated: Mapping[str, Array] = field(default_factory=dict)

    @cached_property
    def case(self) -> Case:
        """The case as it was run."""
        from consol.case import load_case

        return load_case(self._case)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.summary.get("warnings", ()))

    @property
    def fineness(self) -> float:
        """How many times the cells of the case's first grid the run has along each axis."""
        return float(self.summary.get("refinement", {}).get("fineness", 1))

    @property
    def times(self) -> Array:
        """The times that have fields, in rising order."""
        return np.array(list(self._grids), float)

    def grid(self, time: float | None = None) -> "pyvista.RectilinearGrid":  # noqa: UP037
        """Return the fields at the saved time that is nearest to `time`.

        Parameters
        ----------
        time : float, optional
            The time in s. The default is the last that was saved.

        Returns
        -------
        pyvista.RectilinearGrid
            The fields in SI units. Its `field_data["TimeValue"]` holds their time.

        Raises
        ------
        CaseError
            If the time lies outside the saved ones, or a later run has taken the folder over.
        """
        import pyvista

        nearest, fields = saved_fields(self, time)
        grid: pyvista.RectilinearGrid = pyvista.wrap(fields)
        grid.field_data["TimeValue"] = [nearest]
        return grid

    def __repr__(self) -> str:
        state = "complete" if self.summary.get("complete") else "incomplete"
        return f"<Result in {self.folder or 'memory'}: {self.summary.get('steps')} steps, {state}>"


def saved_fields(result: Result, time: float | None) -> tuple[float, vtkRectilinearGrid]:
    """Return the time and the fields of `Result.grid`, without the slow import of pyvista."""
    times = result.times
    if not len(times):
        raise CaseError(f"{result.folder}: the run has saved no fields yet")
    if time is None:
        time = times[-1]
    slack = 1e-3 * times[-1]  # Lets a rounded end time through.
    if not times[0] - slack <= time <= times[-1] + slack:
        saved = f"from {times[0]:g} to {times[-1]:g}" if len(times) > 1 else f"only at {times[0]:g}"
        raise CaseError(f"no fields at time {time:g}: they were saved {saved}")
    nearest = float(times[np.argmin(abs(times - time))])
    return nearest, result._grids[nearest]()


def open_result(folder: str | os.PathLike[str]) -> Result:
    """Read a result folder, also that of a run which failed, was stopped or is still going.

    Parameters
    ----------
    folder : path
        The folder that a run has written.

    Returns
    -------
    Result
        The result as far as it has come. `summary["complete"]` tells whether the run has ended.

    Raises
    ------
    CaseError
        If the folder holds no result, a damaged one, or one of a later release.

    Examples
    --------
    >>> import consol
    >>> _ = consol.run("terzaghi", output="outputs/first")
    >>> consol.open_result("outputs/first").summary["complete"]
    True
    """
    folder = Path(folder).expanduser()
    summary = _read_summary(folder)
    solver = read_table(folder / layout.SOLVER)
    residuals = read_residuals(folder / layout.RESIDUALS)
    # A running process may be a row ahead in either file.
    solves = min(len(residuals), len(solver.get("time", ())))
    return Result(
        history=read_table(folder / layout.HISTORY),
        solver={name: column[:solves] for name, column in solver.items()},
        residuals=residuals[:solves],
        summary=summary,
        folder=folder,
        _case=folder.absolute() / layout.CASE,
        _grids={
            time: SavedFields.at(folder.absolute() / name, time).read
            for time, name in read_series(folder / layout.SERIES)
        },
        extrapolated=read_table(folder / layout.EXTRAPOLATED) if "refinement" in summary else {},
    )


def _read_summary(folder: Path) -> dict[str, Any]:
    path = folder / layout.SUMMARY
    if not folder.is_dir():
        raise CaseError(f"{folder}: no such folder; give the folder that `consol run` wrote")
    if not path.is_file():
        raise CaseError(f"{folder}: not the result of a run, since it has no {layout.SUMMARY}")
    try:
        summary = json.loads(path.read_bytes())
    except ValueError as error:
        raise CaseError(f"{path}: damaged ({error})") from None
    if not isinstance(summary, dict) or not isinstance(summary.get("format"), int):
        raise CaseError(f"{path}: not the summary of a consol run")
    if summary["format"] > layout.FORMAT:
        raise CaseError(f"{path}: has format {summary['format']}, which needs a newer consol")
    return summary
