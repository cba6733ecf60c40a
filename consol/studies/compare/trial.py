"""One run of a comparison, which may fail without ending the others."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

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
from consol.studies.compare.aids import NONE, Aids, common_aids, with_aids
from consol.studies.compare.difference import Reference, sample
from consol.studies.compare.variants import Variant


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
        yield trial


def _run(trial: Trial, case: Case, own: Reference, first: tuple[int, Reference] | None) -> None:
    if case.domain.tolerance is not None:
        refined = run(case, team=ALONE)
        trial.record.warn(refined.warnings)
        case = frozen(case, refined)
    case = with_aids(case, trial.aids)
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
