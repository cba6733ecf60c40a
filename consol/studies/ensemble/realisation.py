"""One run of an ensemble, and what is kept of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from consol.arrays import Array
from consol.case import Case
from consol.communicator import ALONE
from consol.errors import CaseError, ConvergenceError
from consol.failures import describe
from consol.output.consolidation_times import time_to_degree
from consol.problem.build import build_problem
from consol.studies.ensemble.schedule import sampled

FACTS = ("t50", "t90", "steps", "iterations_max", "mass_balance_error")


@dataclass(frozen=True, eq=False)
class Realisation:
    seed: int
    history: Mapping[str, Array] = field(default_factory=dict)
    """Each column but the time, at the common times."""
    facts: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    failure: str | None = None


def facts_of(case: Case) -> tuple[str, ...]:
    return FACTS if case.time.handover is None else (*FACTS, "residual_settlement")


def refusal(case: Case) -> CaseError | None:
    """Why the case's method cannot run it, if it cannot."""
    from consol.methods.registry import check_method

    try:
        check_method(case, build_problem(case))
    except CaseError as error:
        return error
    return None


def realise(case: Case, seed: int) -> Realisation:
    """Run the case with one seed. It takes one thread, so that the result is the same wherever it runs."""
    from consol.running.run import run

    try:
        result = run(case.model_copy(update={"seed": seed}), threads=1, team=ALONE)
    except (CaseError, ConvergenceError, MemoryError) as error:
        return Realisation(seed, failure=describe(error))
    times, degrees = result.history["time"], result.history["degree_of_consolidation"]
    facts = {"t50": time_to_degree(times, degrees, 0.5), "t90": time_to_degree(times, degrees, 0.9)}
    return Realisation(
        seed,
        sampled(case, result.history),
        facts | {key: result.summary[key] for key in facts_of(case)[2:] if result.summary[key] is not None},
        result.warnings,
    )
