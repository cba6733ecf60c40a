"""Takes the folder of a run, and finds where the run starts: afresh, or from a checkpoint."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from consol.case import Case
from consol.case.saving import case_files
from consol.errors import CaseError
from consol.failures import by_leader, collective_errors
from consol.output.record import Record
from consol.output.result import Result, open_result
from consol.output.store import layout
from consol.output.store.atomic import write_bytes
from consol.output.store.checkpoint import open_checkpoint
from consol.output.store.folder import Folder, claim
from consol.output.store.manifest import is_ours
from consol.output.store.resuming import (
    CheckpointChoice,
    case_memory,
    check_ground,
    choose_checkpoint,
    continued,
    uneven_end,
)
from consol.output.units import DisplayUnits
from consol.problem.problem import Problem
from consol.running.refining import RefinementLevel
from consol.simulation.corrections import correction_warning
from consol.simulation.driver import Simulation


@dataclass(frozen=True, eq=False)
class Start:
    """Where a run begins: with an empty record, or with the one that a checkpoint holds."""

    case: Case
    case_memory: Mapping[str, Any]
    record: Record = field(default_factory=Record)
    saved: Sequence[tuple[float, str]] = ()
    files: dict[str, bytes] = field(default_factory=dict)
    """On the leader: the case and its inputs, by their names in the folder."""
    finished: bool = False
    """There is nothing left to do, and the folder is to stay as it is."""
    warnings: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()


def start_in(
    path: Path, level: RefinementLevel, problem: Problem, simulation: Simulation, locks: ExitStack
) -> Start:
    """Take the folder, and restore the simulation if it is to be resumed. Collective.

    The folder stays locked as long as `locks` is open.
    """
    case, resume = level.case, level.resumes
    start = Start(case, case_memory(case))

    def take() -> CheckpointChoice:
        folder = locks.enter_context(claim(path, layout.RUN))
        choice = choose_checkpoint(path) if resume else CheckpointChoice(None)
        if choice.path is None:
            # The case's inputs may lie in the very folder that is about to move.
            start.files.update(level.files() | case_files(case))
            if level.earlier:
                _drop_coarser_run(path)
            else:
                _clear_false_start(folder, resume)
                folder.start_afresh()
        return choice

    choice = by_leader(simulation.comm, take)
    if choice.path is not None:
        resumed = _resume(choice.path, choice.faults, case, problem, simulation)
        resumed.files.update(level.files())
        return resumed
    if resume and not level.earlier:
        return replace(start, warnings=(f"{path} has no checkpoint yet; starting from the beginning",))
    return start


def _drop_coarser_run(folder: Path) -> None:
    """Delete the checkpoints and the estimate of the grid before. The writer replaces its other files."""
    for name in (layout.EXTRAPOLATED, layout.OLDER_CHECKPOINT, layout.CHECKPOINT):
        if is_ours(folder / name):
            (folder / name).unlink(missing_ok=True)


def _clear_false_start(folder: Folder, resume: bool) -> None:
    """Delete a run that ended before its first state, or on a resume before its first checkpoint.

    Such a run must not push a real result out of `.previous`.
    """
    with suppress(CaseError):
        earlier = open_result(folder.path)
        empty = not len(earlier.times) and (
            not len(earlier.history.get("time", ())) or "refinement" in earlier.summary
        )
        if not earlier.summary.get("complete") and (empty or (resume and len(earlier.times) <= 1)):
            folder.clear()


def _resume(
    path: Path, faults: tuple[str, ...], case: Case, problem: Problem, simulation: Simulation
) -> Start:
    comm, folder = simulation.comm, path.parent
    with ExitStack() as stack:
        with collective_errors(comm):
            checkpoint = stack.enter_context(open_checkpoint(path))
            case, memory = continued(case, checkpoint.values["case"], folder)
            if checkpoint.values.get("cells", list(problem.grid.shape)) != list(problem.grid.shape):
                raise CaseError(
                    f"{path}: cannot resume, since it has another grid than the case now gives; "
                    f"has {layout.REFINEMENT} been lost? Run again without --resume"
                )
            check_ground(problem.ground, checkpoint.group("ground"), path, comm)
            record = Record.restored(checkpoint.values["record"], checkpoint.group("tables"))
            listed = [(time, name) for time, name in checkpoint.values["fields"]]
            saved = [(time, name) for time, name in listed if (folder / name).is_file()]
            finished = record.time == case.time.end and not faults and _is_complete(folder, record, case)
            files = case_files(case) if comm.leads else {}
        saved, finished = comm.gather((saved, finished))[0]
        if finished:
            by_leader(comm, lambda: _take_readings(case, folder))
            notice = f"The run in {folder} is finished; there is nothing to resume."
            corrected = None
            if "equations" not in checkpoint.values["driver"]:
                settlement = float(abs(record.history()["settlement"]).max())
                corrected = correction_warning(problem, settlement, case.time.end)
            warnings: tuple[str, ...] = (corrected,) if corrected else ()
            return Start(case, memory, record, finished=True, warnings=warnings, notices=(notice,))
        simulation.restore(checkpoint.values["driver"], checkpoint.group("states"))
    if faults:
        # Or it would take the place of the whole one at the next checkpoint.
        by_leader(comm, (folder / layout.CHECKPOINT).unlink)
    record.add_columns(simulation.columns)
    record.warn(uneven_end(case, memory))
    if len(saved) < len(listed):
        record.warn([f"the fields of {len(listed) - len(saved)} earlier times were missing at a resume"])
    warnings = tuple(f"{fault}; going back to the checkpoint before it" for fault in faults)
    moment = DisplayUnits(case.is_si).moment(record.history()["time"][-1])
    notice = f"Resuming after step {record.steps}, at {moment}."
    return Start(case, memory, record, saved, files, warnings=warnings, notices=(notice,))


def _take_readings(case: Case, folder: Path) -> None:
    """Store any new readings with a finished run. They change no result, but its figures show them."""
    saved = open_result(folder).case
    if saved.observation != case.observation:
        for name, content in case_files(saved.model_copy(update={"observation": case.observation})).items():
            (folder / name).parent.mkdir(exist_ok=True)
            write_bytes(folder / name, content)


def _is_complete(folder: Path, record: Record, case: Case) -> bool:
    """Tell whether the folder holds the finished run. A resume rewrites a table that is cut short."""
    try:
        result = open_result(folder)
    except CaseError:
        return False
    return (
        bool(result.summary.get("complete"))
        and len(result.history.get("time", ())) == len(record.history()["time"])
        and len(result.residuals) == len(record.solver()["time"])
        and (folder / layout.SERIES).is_file()
        and (folder / layout.CASE).is_file()
        and (case.domain.tolerance is None or _meets(result, case.domain.tolerance))
    )


def _meets(result: Result, tolerance: float) -> bool:
    """Tell whether a run has met the tolerance. If not, the limits may now allow a finer grid."""
    refinement = result.summary.get("refinement", {})
    return bool(result.extrapolated and refinement.get("met") and refinement["tolerance"] == tolerance)
