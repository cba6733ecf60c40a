"""Choices in [solver] that a case cannot take, that have no effect on it, or that cost accuracy."""

from collections.abc import Iterator

from consol.case import Case
from consol.case.schema.solver import Solver
from consol.problem.problem import Problem


def unfit_choices(problem: Problem, case: Case) -> Iterator[tuple[str, str]]:
    """Yield the key and the reason, if the case cannot take `divergence_free_faces` or a lagged coupling."""
    solver, conditions = case.solver, problem.boundary.conditions
    if solver.divergence_free_faces:
        key = "solver.divergence_free_faces"
        start = "solver.divergence_free_faces needs"
        if solver.discretization != "staggered-vertex":
            yield key, f"{start} solver.discretization = 'staggered-vertex', which has div u on the faces"
        if not any(c.drained and c.tangent_held and not c.normal_held for c in conditions):
            yield (
                key,
                f"{start} a drained face with support = 'tangent-fixed': div u = 0 lets its normal move",
            )
    if solver.coupling == "lagged":
        key = "solver.coupling"
        start = "solver.coupling: 'lagged' needs"
        if solver.discretization != "transformed":
            yield key, f"{start} solver.discretization = 'transformed'; no other has that boundary condition"
        if not all(c.drained and c.tangent_held and c.normal_held for c in conditions):
            yield key, f"{start} every face to be fixed and drained; elsewhere it is not known to be stable"
        if any(material.secondary_viscosity for material in problem.ground.descriptions):
            yield key, f"{start} ground without secondary_viscosity, whose lag no shorter step would lessen"
        if case.time.scheme != "implicit-euler" or case.time.steps is None:
            yield (
                key,
                f"{start} time.scheme = 'implicit-euler' and time.steps, because it lags by whole steps",
            )


def idle_choices(problem: Problem, case: Case) -> Iterator[str]:
    """Yield a warning for each setting that has no effect on this case."""
    solver = case.solver
    if not solver.stabilization and solver.discretization != "collocated":
        yield "solver.stabilization has no effect, because only 'collocated' has that term"
    if (solver.smoother is not None or solver.smoother_options) and (cause := _unsmoothed(problem, solver)):
        yield f"solver.smoother has no effect, because {cause}"
    if solver.smoother_options.get("split") and solver.discretization == "staggered":
        yield "solver.smoother_options.split has no effect, because the total pressure splits that equation"


def lag(problem: Problem, case: Case) -> Iterator[str]:
    """Yield a warning about the error of the lagged coupling, if the case asks for it."""
    if case.solver.coupling == "lagged":
        ratio = problem.ground.descriptions[0].poisson_ratio
        yield (
            f"solver.coupling: 'lagged' leaves the boundary about {(1 - ratio) / (1 - 2 * ratio):.3g} steps "
            "behind, and no tolerance bounds that error; compare with 'converged'"
        )


def _unsmoothed(problem: Problem, solver: Solver) -> str | None:
    """Return why the finest level is solved by LU and never smoothed, or None if it is smoothed."""
    if solver.method == "direct":
        return "solver.method is 'direct'"
    if problem.grid.size <= (most := _coarsest_cells(solver, problem.grid.dimension)):
        return f"up to {most} cells are solved directly"
    if solver.discretization == "staggered-vertex" and str(solver.smoother).startswith("distributive"):
        from consol.multigrid.smoothers.distributive import strip_width

        width = strip_width(solver.smoother_options.get("strip"), solver.discretization)
        if min(problem.grid.shape) <= 2 * width:
            return (
                f"its strip of {width} cells along the boundary covers the whole grid, which is then solved "
                "directly; raise domain.cells, or lower solver.smoother_options.strip"
            )
    return None


def _coarsest_cells(solver: Solver, dimension: int) -> int:
    if solver.discretization == "staggered":
        from consol.discretization.staggered.levels.coarsening import COARSEST_CELLS as BY_DIMENSION

        return BY_DIMENSION[dimension]
    from consol.discretization.vertex.coarsening import COARSEST_CELLS

    return COARSEST_CELLS


def unusual_key(solver: Solver) -> str | None:
    """Return the first key of [solver] whose value needs assembled matrices, or None."""
    usual = {
        "discretization": "staggered",
        "method": "multigrid",
        "smoother": "schur",
        "smoother_options": {},
    }
    return next((key for key, value in usual.items() if getattr(solver, key) not in (value, None)), None)


def is_default(solver: Solver) -> bool:
    """Return whether the settings leave the solver to consol.

    Only then are shortcuts taken, such as fewer levels or a projected first guess. A user who names a
    smoother, even the default one, wants to see it at work on all levels.
    """
    return solver.smoother is None and not unusual_key(solver)
