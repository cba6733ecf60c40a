"""The runs of a fit: in this process, in worker processes, or on the ranks of a communicator."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from consol.arrays import Array
from consol.case import Case
from consol.communicator import ALONE, Communicator
from consol.errors import CaseError, ConvergenceError
from consol.failures import by_leader, describe
from consol.problem.build import build_problem
from consol.problem.problem import Problem
from consol.studies.fit.unknowns import FitParameters
from consol.studies.workers import Death, Pool, on_ranks, usual_jobs

_WORTH_WORKERS = 6.0
"""A fit that takes fewer seconds in one process would be over before workers have started."""
_USUAL_ROUNDS = 12

Source = tuple[str, float]


@dataclass(frozen=True, eq=False)
class ComputedCurves:
    """What one run gives for each observation."""

    times: Array
    values: Array
    """The values by state and observation."""
    corners: Array
    warnings: tuple[str, ...] = ()
    seconds: float = 0.0
    residual_settlement: float | None = None

    def at(self, times: Array) -> Array:
        """Return the values by time and observation. At a jump they are those after it.

        Between corners a response is smooth in the root of the time. Steps that had to land on each
        reading would make a logger's run a hundred times as long.
        """
        from scipy.interpolate import CubicSpline

        known = self.times
        times = np.clip(times, known[0], known[-1])
        values = self.values[np.searchsorted(known, times, side="right") - 1]
        for start, end in pairwise(
            np.unique(np.clip([known[0], *self.corners, known[-1]], known[0], known[-1]))
        ):
            if (inside := (times > start) & (times < end)).any():
                first = np.searchsorted(known, start, side="right") - 1
                rows = slice(first, np.searchsorted(known, end) + 1)
                roots, own = np.unique(np.sqrt(known[rows] - known[first]), return_index=True)
                values[inside] = CubicSpline(roots, self.values[rows][own])(
                    np.sqrt(times[inside] - known[first])
                )
        return values


@dataclass(frozen=True)
class Failure:
    cause: str


def run_freely(case: Case, sources: Sequence[Source], threads: int) -> tuple[ComputedCurves, Case]:
    """Run as `consol run` does. Return the curves, and the case on the grid that the run has chosen."""
    from consol.running.run import frozen, run

    result = run(case, threads=threads, team=ALONE)
    values = np.column_stack([sign * result.history[column] for column, sign in sources])
    corners, seconds = _corners(build_problem(case)), result.summary["solve_seconds"]
    residual = result.summary.get("residual_settlement")
    curves = ComputedCurves(result.history["time"], values, corners, result.warnings, seconds, residual)
    return curves, frozen(case, result)


def replay(case: Case, sources: Sequence[Source], steps: Sequence[float], threads: int) -> ComputedCurves:
    from consol.running.threads import using_threads
    from consol.simulation.driver import Simulation

    problem, times, values = build_problem(case), [], []
    with using_threads(threads):
        simulation = Simulation(case, problem, ALONE)
        simulation.replay(steps)
        for state in simulation.states():
            times.append(state.time)
            values.append([sign * state.row.probes[column] for column, sign in sources])
    residual = simulation.summary().get("residual_settlement")
    return ComputedCurves(np.array(times), np.array(values), _corners(problem), residual_settlement=residual)


def _corners(problem: Problem) -> Array:
    return np.concatenate([history.corners for history in problem.histories])


def attempt(
    case: Case, sources: Sequence[Source], steps: Sequence[float], threads: int
) -> ComputedCurves | Failure:
    try:
        curves = replay(case, sources, steps, threads)
    except (CaseError, ConvergenceError, MemoryError, ArithmeticError) as error:
        return Failure(describe(error))
    return curves if np.isfinite(curves.values).all() else Failure("the run gave values that are not finite")


class Trials:
    """Runs trials on the grid and the steps of the last run that chose its own. All ranks must call."""

    def __init__(
        self,
        unknowns: FitParameters,
        sources: Sequence[Source],
        jobs: int | None,
        comm: Communicator,
        stack: ExitStack,
        tell: Callable[[bool], None],
    ) -> None:
        """`tell` is called after each run, and with True when a worker starts to compile."""
        from consol.running.threads import choose_threads

        self._unknowns, self._sources, self._jobs = unknowns, sources, jobs
        self._comm, self._stack, self._tell = comm, stack, tell
        self._threads = choose_threads(jobs, comm)[0]
        self._pool: Pool | None = None
        self._known: dict[bytes, ComputedCurves | Failure] = {}
        self._steps: list[float] = []
        self._base: Case | None = None
        self.runs = 0
        self.failures: list[str] = []

    def afresh(self, z: Array) -> ComputedCurves:
        """Run as `consol run` does, and keep its grid and steps for the trials. A failure is raised."""
        case = self._unknowns.case_at(z)
        curves, base = by_leader(self._comm, lambda: run_freely(case, self._sources, self._threads))
        self._base, self._steps, self._known = base, np.unique(curves.times).tolist(), {}
        self.runs += 1
        self._tell(False)
        if self._pool is None and self._comm.size == 1:
            is_long = curves.seconds * _USUAL_ROUNDS * (len(z) + 1) > _WORTH_WORKERS
            jobs = min(self._jobs or (usual_jobs(base, build_problem(base)) if is_long else 1), 2 * len(z))
            if jobs > 1:
                pool = Pool(jobs, needs_script=callable(case.solver.smoother))
                self._pool = self._stack.enter_context(closing(pool))
        return curves

    def at(self, points: Sequence[Array]) -> list[ComputedCurves | Failure]:
        cases: dict[bytes, Case] = {}
        for z in points:
            if z.tobytes() not in self._known:
                try:
                    cases[z.tobytes()] = self._unknowns.case_at(z, self._base)
                except CaseError as error:
                    self._keep(z.tobytes(), Failure(str(error)))
        names, shared = list(cases), self._pool is not None and len(cases) > 1
        tasks = [
            (case, self._sources, self._steps, 1 if shared else self._threads) for case in cases.values()
        ]
        if self._pool is not None and shared:
            for number, result in self._pool.each(attempt, tasks, lambda: self._tell(True)):
                self._keep(names[number], Failure(result.cause) if isinstance(result, Death) else result)
        else:
            for name, result in zip(names, on_ranks(attempt, tasks, self._comm), strict=True):
                self._keep(name, result)
        return [self._known[z.tobytes()] for z in points]

    def _keep(self, name: bytes, result: ComputedCurves | Failure) -> None:
        self._known[name] = result
        self.runs += 1
        if isinstance(result, Failure):
            self.failures.append(result.cause)
        self._tell(False)
