"""Runs a case from its file to its result."""

import os
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path

from consol.case import Case, CaseSource, load_case
from consol.case.fingerprint import fingerprint
from consol.communicator import ALONE, Communicator
from consol.errors import CaseError, ConvergenceError
from consol.failures import by_leader, collective_errors, is_shared
from consol.mpi import world
from consol.output.result import Result
from consol.output.store.first_grid import stored_axes
from consol.problem.build import build_problem
from consol.problem.problem import Problem
from consol.problem.resolution.advice import coarse_grid_warnings
from consol.running.progress import Progress
from consol.running.recording import Job, Outcome, run_in_folder, run_in_memory
from consol.running.refining import RefinementLevel, first_level
from consol.running.stopping import StopRequest, stop_requests
from consol.running.threads import choose_threads, using_threads
from consol.simulation.driver import Simulation


def _can_split(problem: Problem, comm: Communicator) -> bool:
    """Whether each process can have a slab of at least two cells along x."""
    return comm.size == 1 or (problem.grid.dimension > 1 and problem.grid.shape[0] >= max(2 * comm.size, 3))


def run(
    case: CaseSource,
    output: str | os.PathLike[str] | None = None,
    *,
    resume: bool = False,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    team: Communicator | None = None,
) -> Result:
    """Runs a case, or anything that `load_case` takes, into the folder `output`.

    Without `output` no file is written, and the result has the fields of the last state only.
    `resume` goes on from the folder's checkpoint. `progress` is called before the first solve
    and after each state. `team` is by default all ranks of an MPI launcher, which must all call.

    With a `domain.tolerance`, the case is run on ever finer grids, and the result is that of the last.

    Bad input raises CaseError and leaves the folder as it was. A failed solve raises
    ConvergenceError, and a failed write OSError. Ctrl-C and SIGTERM raise KeyboardInterrupt
    once a checkpoint is written.
    """
    comm = world() if team is None else team
    with collective_errors(comm):
        if resume and output is None:
            raise CaseError("resume needs the output folder that holds the checkpoint")
        loaded = load_case(case)
    folder = None if output is None else Path(output).expanduser()
    level = first_level(loaded, comm, folder if resume else None)
    count, remarks = choose_threads(threads, comm)

    def run_on(
        level: RefinementLevel, problem: Problem, ranks: Communicator, stop: StopRequest, *more: str
    ) -> Outcome:
        # A column gives scipy nothing that is large enough for threads, and mostly does not import it.
        with using_threads(count, with_scipy=problem.grid.dimension > 1) as granted:
            warnings = (*problem.warnings, *coarse_grid_warnings(loaded, problem), *remarks, *more)
            warnings += level.warnings
            simulation = Simulation(level.stepped_case, problem, ranks)
            job = Job(level, problem, simulation, granted, warnings, stop, progress)
            return run_in_memory(job) if folder is None else run_in_folder(job, folder)

    def run_level(level: RefinementLevel, stop: StopRequest) -> Outcome:
        with collective_errors(comm):
            problem = build_problem(loaded, comm.size, level.fineness, level.chosen)
        # Ranks have to stop together, and so only between steps.
        stop.held = comm.size > 1
        if _can_split(problem, comm):
            return run_on(level, problem, comm, stop)
        warnings = [f"this grid cannot be split over {comm.size} ranks; one runs it alone"]
        warnings *= level.may_be_last(problem)
        return by_leader(comm, lambda: run_on(level, problem, ALONE, stop, *warnings))

    with nullcontext(StopRequest()) if output is None and comm.size == 1 else stop_requests() as stop:
        while True:
            try:
                outcome = run_level(level, stop)
            except (ConvergenceError, MemoryError) as error:
                if not (comm.size == 1 or is_shared(error)) or not (coarser := level.retreat(error)):
                    raise
                outcome = coarser
            stop.obey(comm)
            if isinstance(outcome, Result):
                return outcome
            level = outcome


def frozen(case: CaseSource, result: Result | None = None) -> Case:
    """The case on the grid that meets its `domain.tolerance`, which takes a run unless `result` is one.

    The grid is given by its lines, and so stays as it is when other values change. `time.tolerance` is
    that of the finest run. A case without a tolerance comes back as it is.
    """
    loaded = load_case(case)
    if loaded.domain.tolerance is None:
        return loaded
    result = result or run(loaded, team=ALONE)
    chosen = stored_axes(loaded, result.folder) if fingerprint(loaded) == fingerprint(result.case) else None
    grid = build_problem(loaded, 1, result.fineness, chosen).grid
    stepped = RefinementLevel(loaded, fineness=result.fineness).stepped_case
    domain = {f"{name}_lines": lines for name, lines in zip(grid.names, grid.lines, strict=True)}
    kept = loaded.domain.model_fields_set - {"cells", "refine", "tolerance", "work_limit", *"xyz"}
    return load_case(
        loaded,
        {
            "domain": {key: getattr(loaded.domain, key) for key in kept} | domain,
            "time.tolerance": stepped.time.tolerance,
            "solver.tolerance": stepped.solver.tolerance,
        },
    )
