"""One run of a comparison, which may fail without ending the others."""

import gc
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from consol.arrays import Array
from consol.case import Case
from consol.communicator import ALONE
from consol.errors import CaseError, ConvergenceError
from consol.failures import describe
from consol.methods.choices import idle_choices
from consol.output.record import Record
from consol.problem.build import build_problem
from consol.problem.resolution.advice import coarse_grid_warnings
from consol.running.run import frozen, run
from consol.simulation.driver import Simulation
from consol.studies.compare.aids import ALL, NONE, Aids, common_aids, with_aids
from consol.studies.compare.difference import Reference, sample
from consol.studies.compare.variants import Variant

_WARM_UP_STATES = 2
"""The first state and the first step."""


@dataclass(eq=False)
class Trial:
    """A run, as far as it got."""

    number: int
    variant: Variant
    aids: Aids
    status: str = "ok"
    """Or `refused`, `diverged` or `failed`."""
    message: str = ""
    unknowns: int = 0
    seconds: float = math.nan
    record: Record = field(default_factory=Record)
    against: str = ""
    """What the errors are measured against: `exact`, or a run."""
    differences: list[Mapping[str, float]] = field(default_factory=list)
    unconverged: Sequence[float] = ()
    """The residuals of the solve that ended the run."""

    def history(self) -> dict[str, Array]:
        """Return the history. Without an exact solution, its errors are differences from the reference."""
        history = self.record.history()
        if self.differences:
            history |= {f"error.{name}": np.array([row[name] for row in self.differences]) for name in "pu"}
        return history

    def errors(self) -> Array:
        """Return the larger of the errors of p and u, for each state."""
        history = self.history()
        none = np.full(len(history.get("time", ())), np.nan)
        return np.asarray(np.fmax(history.get("error.p", none), history.get("error.u", none)))


def run_trials(variants: Sequence[Variant]) -> Iterator[Trial]:
    """Run each variant and yield it. Without an exact solution, the first to finish is the reference."""
    first: tuple[int, Reference] | None = None
    finished: list[Trial] = []
    aids = common_aids(variant.case.solver for variant in variants if variant.case)
    for number, variant in enumerate(variants, start=1):
        is_direct = variant.case is not None and variant.case.solver.method == "direct"
        trial, own = Trial(number, variant, NONE if is_direct else aids), Reference()
        try:
            if variant.case is None:
                raise CaseError(variant.refusal)
            _run(trial, variant.case, own, first)
        except (CaseError, ConvergenceError, MemoryError) as error:
            other = "diverged" if isinstance(error, ConvergenceError) else "failed"
            trial.status = "refused" if isinstance(error, CaseError) else other
            trial.message = " ".join(describe(error).split())
            trial.unconverged = error.residuals if isinstance(error, ConvergenceError) else ()
        if own.times and trial.status == "ok":
            first = number, own
            trial.against, trial.differences = f"run {number}", [{"p": 0.0, "u": 0.0}] * len(own.times)
        if trial.status == "ok":
            trial.message = trial.message or _idle_variation(trial, finished)
            finished.append(trial)
        yield trial


def _idle_variation(trial: Trial, earlier: Sequence[Trial]) -> str:
    """Return a remark if a run repeats an earlier one from which only one key of [solver] sets it apart."""
    for other in earlier:
        keys = [key for key, value in trial.variant.choices.items() if value != other.variant.choices[key]]
        if len(keys) == 1 and keys[0].startswith("solver.") and _same_solves(trial, other):
            cause = _why_cycles_agree(trial) if keys == ["solver.cycle"] else ""
            return f"{keys[0]} makes no difference from run {other.number}{cause}"
    return ""


def _same_solves(trial: Trial, other: Trial) -> bool:
    ours, theirs = trial.record.solver(), other.record.solver()
    return all(np.array_equal(ours[name], theirs[name]) for name in ("time", "iterations", "residual"))


def _why_cycles_agree(trial: Trial) -> str:
    if trial.variant.case and trial.variant.case.solver.method == "direct":
        return ", because solver.method is 'direct'"
    remedy = "--set solver.smoother=schur keeps all levels" if trial.aids == ALL else "raise domain.cells"
    return f", because multigrid has too few levels here for the cycles to differ; {remedy}"


def _warm_up(case: Case) -> None:
    """Take a first step and discard it, so that imports and first calls are not charged to the timed run."""
    # The timed run meets the same failure, and keeps its record.
    with suppress(ConvergenceError):
        for _ in islice(Simulation(case, build_problem(case)).states(), _WARM_UP_STATES):
            pass
    # Frees that solver, and those of earlier runs, before the clock starts.
    gc.collect()


def _run(trial: Trial, case: Case, own: Reference, first: tuple[int, Reference] | None) -> None:
    if case.domain.tolerance is not None:
        refined = run(case, team=ALONE)
        trial.record.warn(refined.warnings)
        case = frozen(case, refined)
    case = with_aids(case, trial.aids)
    _warm_up(case)
    problem, record = build_problem(case), trial.record
    simulation = Simulation(case, problem)
    trial.unknowns = int(simulation.unknowns)
    trial.against = "exact" if problem.exact else f"run {first[0]}" if first else ""
    record.warn((*problem.warnings, *coarse_grid_warnings(case, problem)))
    trial.message = "; ".join(idle_choices(problem, case))
    for state in simulation.states():
        after_jump = state.time == record.time
        for solve in state.solves:
            record.add_solve(solve.time, solve.step_size, solve.residuals, solve.factor, solve.seconds)
        record.add_state(state.time, state.row, state.degree_of_consolidation, state.columns)
        record.warn(state.warnings)
        record.steps, trial.seconds = state.steps, simulation.seconds
        if problem.exact is None:
            values = sample(problem.grid, state.fields())
            if first is None:
                own.add(state.time, values)
            else:
                trial.differences.append(first[1].distance(state.time, after_jump, values))
