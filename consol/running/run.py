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
    """Tell whether each process can have a slab of at least two cells along x."""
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
    """Run a case, and return its result.

    With a `domain.tolerance`, the case is run on ever finer grids, and the result is that of the last.

    Parameters
    ----------
    case : Case, dict, path or str
        Anything that `load_case` takes.
    output : path, optional
        The result folder. Without one no file is written, and only the last state has fields.
    resume : bool
        Whether to go on from the folder's checkpoint.
    threads : int, optional
        The number of threads. The default is numba's present count.
    progress : callable, optional
        A function that takes a `Progress`. It is called before the first solve and after each state.
    team : Communicator, optional
        The processes that share the run, which must all make this call. The default is all ranks of an MPI
        launcher. `consol.team.ALONE` lets a rank run a case of its own.

    Returns
    -------
    Result
        The histories, the summary and the fields, in SI units.

    Raises
    ------
    CaseError
        If the input is bad. The folder is left as it was.
    ConvergenceError
        If a solve or the step control cannot meet its tolerance.
    OSError
        If a file cannot be written.
    KeyboardInterrupt
        After Ctrl-C or SIGTERM, once a checkpoint is written.

    Examples
    --------
    A clay layer of 10 m with an mv of 1/MPa settles by 0.4 m under 40 kPa.

    >>> import consol
    >>> case = {
    ...     "domain": {"z": ["-10 m", "0 m"]},
    ...     "material": [{"mv": "1 1/MPa", "cv": "10 m2/year"}],
    ...     "load": [{"pressure": "40 kPa"}],
    ...     "time": {"end": "100 years"},
    ... }
    >>> print(f"{consol.run(case).history['settlement'][-1]:.3f} m")
    0.400 m
    """
    comm = world() if team is None else team
    with collective_errors(comm):
        if resume and output is None:
            raise CaseError("resume needs the output folder that holds the checkpoint")
        loaded = load_case(case)
    folder = None if output is None else Path(output).expanduser()
    level = first_level(loaded, comm, folder if resume else None)
    count, thread_warnings = choose_threads(threads, comm)

    def run_on(
        level: RefinementLevel, problem: Problem, ranks: Communicator, stop: StopRequest, *more: str
    ) -> Outcome:
        # A column gives scipy nothing that is large enough for threads, and mostly does not import it.
        with using_threads(count, with_scipy=problem.grid.dimension > 1) as granted:
            warnings = (*problem.warnings, *coarse_grid_warnings(loaded, problem), *thread_warnings, *more)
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
        warnings = []
        if level.may_be_last(problem):
            warnings.append(f"this grid cannot be split over {comm.size} ranks; one runs it alone")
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
    """Return the case on the grid that meets its `domain.tolerance`.

    The grid is given by its lines, and so stays as it is when other values change. Two runs then differ by
    those values alone.

    Parameters
    ----------
    case : Case, dict, path or str
        Anything that `load_case` takes.
    result : Result, optional
        The result of this case. Without it, the case is run to find its grid.

    Returns
    -------
    Case
        The case with grid lines in m, and with the `time.tolerance` of its finest run. A case without a
        tolerance comes back as it is.

    Examples
    --------
    >>> import consol
    >>> case = consol.load_case("terzaghi", {"domain.cells": None})
    >>> case.domain.tolerance, consol.frozen(case).domain.tolerance
    (0.005, None)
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
