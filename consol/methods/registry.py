"""The methods, by the name of their discretization. A new one is a module and an entry here.

Each is imported when it is chosen, so that a column does not wait for scipy.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from consol.case import Case
from consol.case.schema.solver import Solver
from consol.communicator import ALONE, Communicator
from consol.discretization.column.system import is_column
from consol.discretization.interface import CoupledDiscretization, Discretization
from consol.errors import CaseError
from consol.methods.choices import idle_choices, is_default, lag, unfit_choices, unusual_key
from consol.methods.column import column_method
from consol.methods.method import LinearMethod, Method
from consol.problem.ground.properties import compact
from consol.problem.problem import Problem

_LOCKING_POISSON_RATIO = 0.48

Limit = Callable[[Problem, Solver], str | None]
"""A check that returns what in a case a discretization cannot take and why, or None."""


@dataclass(frozen=True)
class Entry:
    """How to build one discretization and its method, and which cases it refuses."""

    discretize: Callable[[Problem, Solver, Communicator], Any]
    method: Callable[[Problem, Any, Solver], Method]
    """Builds the method from what `discretize` returns."""
    limits: tuple[Limit, ...] = ()


def _staggered(problem: Problem, solver: Solver, comm: Communicator) -> Discretization:
    from consol.discretization.staggered.soft.system import SoftStaggered
    from consol.discretization.staggered.system import Staggered

    kind = Staggered if problem.ground.is_linear else SoftStaggered
    return kind(problem, comm, short_hierarchy=is_default(solver))


def _staggered_vertex(problem: Problem, solver: Solver, comm: Communicator) -> Discretization:
    from consol.discretization.vertex.coupled import Coupled
    from consol.discretization.vertex.layouts import StaggeredVertex

    return Coupled(problem, StaggeredVertex, divergence_free=solver.divergence_free_faces)


def _collocated(problem: Problem, solver: Solver, comm: Communicator) -> Discretization:
    from consol.discretization.vertex.coupled import Coupled
    from consol.discretization.vertex.layouts import Collocated, Unstabilized

    return Coupled(problem, Collocated if solver.stabilization else Unstabilized)


def _transformed(problem: Problem, solver: Solver, comm: Communicator) -> Discretization:
    from consol.discretization.vertex.transformed import Transformed

    return Transformed(problem)


def _staggered_method(problem: Problem, system: Any, solver: Solver) -> Method:
    from consol.methods.iterative import staggered_method

    return staggered_method(system, solver)


def _vertex_method(problem: Problem, system: CoupledDiscretization, solver: Solver) -> Method:
    from consol.methods.iterative import assembled_solver

    return LinearMethod(problem, system, assembled_solver(system, solver, problem))


def _transformed_method(problem: Problem, system: Any, solver: Solver) -> Method:
    from consol.methods.lagged import Lagged
    from consol.methods.transformed import TransformedSolver

    if solver.coupling == "lagged":
        return Lagged(problem, system, solver)
    return LinearMethod(problem, system, TransformedSolver(system, solver))


def _rigid_plates(problem: Problem, solver: Solver) -> str | None:
    if any(load.rigid for load in problem.loads):
        return "a rigid load, because it has no unknown for the movement of a plate"
    return None


def _soft_soil(problem: Problem, solver: Solver) -> str | None:
    if not problem.ground.is_linear:
        return "soft soil, a falling conductivity, large strain or submergence, because its step is linear"
    return None


def _drains(problem: Problem, solver: Solver) -> str | None:
    if problem.ground.drains:
        return "vertical drains, because the transformation needs the same flow equation everywhere"
    return None


def _axisymmetry(problem: Problem, solver: Solver) -> str | None:
    return "axisymmetric ground, because it has no hoop strain" if problem.grid.axisymmetric else None


def _outlets(problem: Problem, solver: Solver) -> str | None:
    if problem.drainage.aquifers:
        return "an aquifer, because it holds pressures on the faces of the ground only"
    if len(problem.drainage.starts):
        return "drains with a start, because its matrices are built once"
    if problem.drainage.discharges_into_beds:
        return "drains that open into a permeable bed, because it ties no vertex to a distant one"
    return None


def _varying_ground(problem: Problem, solver: Solver) -> str | None:
    ground = problem.ground
    cells = ground.properties(ground.blocks)
    values = [cells.shear_modulus, cells.lame_lambda, cells.biot_coefficient, cells.storage]
    values += [cells.secondary_viscosity, *cells.mobility]
    if ground.has_fields or any(np.ptp(compact(value)) for value in values):
        return "layers or material fields, because the transformation needs constant coefficients"
    if any(np.any(mobility != cells.mobility[0]) for mobility in cells.mobility):
        return "anisotropic flow, because the transformation needs one Laplace operator in all equations"
    return None


def _single_cells(problem: Problem, solver: Solver) -> str | None:
    if min(problem.grid.shape) < 2:
        return "an axis with one cell, because it solves for the vertices inside the ground"
    return None


def _other_smoothers(problem: Problem, solver: Solver) -> str | None:
    if solver.smoother is not None or solver.smoother_options:
        return "a choice of solver.smoother, because its equations are scalar and relaxed by red-black sweeps"
    return None


DISCRETIZATIONS = {
    "staggered": Entry(_staggered, _staggered_method),
    "staggered-vertex": Entry(
        _staggered_vertex, _vertex_method, (_soft_soil, _rigid_plates, _outlets, _axisymmetry)
    ),
    "collocated": Entry(_collocated, _vertex_method, (_soft_soil, _rigid_plates, _outlets, _axisymmetry)),
    "transformed": Entry(
        _transformed,
        _transformed_method,
        (
            _soft_soil,
            _varying_ground,
            _drains,
            _outlets,
            _axisymmetry,
            _rigid_plates,
            _single_cells,
            _other_smoothers,
        ),
    ),
}


def check_method(case: Case, problem: Problem, comm: Communicator = ALONE) -> None:
    """Raise CaseError, with the reason, if the chosen method cannot run the problem."""
    solver, name = case.solver, case.solver.discretization
    for limit in DISCRETIZATIONS[name].limits:
        if reason := limit(problem, solver):
            raise CaseError(
                f"{case.origin}: solver.discretization: {name!r} cannot take {reason}; 'staggered' can",
                key="solver.discretization",
            )
    for choice, reason in unfit_choices(problem, case):
        raise CaseError(f"{case.origin}: {reason}", key=choice)
    if solver.acceleration == "none" and not problem.ground.is_linear:
        raise CaseError(
            f"{case.origin}: solver.acceleration: 'none' cannot take soft ground, because a cycle knows only "
            "part of its tangent; 'recombination' can",
            key="solver.acceleration",
        )
    if (key := unusual_key(solver)) and comm.size > 1:
        raise CaseError(
            f"{case.origin}: solver.{key}: {getattr(solver, key)!r} runs in one process, because its "
            "matrices are assembled whole; run it without MPI, or use the default solver",
            key=f"solver.{key}",
        )
    if key and solver.method == "multigrid" and _other_smoothers not in DISCRETIZATIONS[name].limits:
        from consol.multigrid.smoothers import check_smoother

        try:
            check_smoother(solver.smoother, solver.smoother_options, name, problem.grid.dimension)
        except CaseError as error:
            raise error.prefixed(case.origin) from None


def build_method(case: Case, problem: Problem, comm: Communicator = ALONE) -> Method:
    """Return the method that the case's [solver] table asks for, or raise CaseError if it cannot run."""
    check_method(case, problem, comm)
    if is_default(case.solver) and is_column(problem):
        return column_method(problem, case.solver)
    entry = DISCRETIZATIONS[case.solver.discretization]
    return entry.method(problem, entry.discretize(problem, case.solver, comm), case.solver)


def method_warnings(problem: Problem, case: Case) -> list[str]:
    """Return a warning for each choice of the solver that has no effect, or is known to be inaccurate."""
    choices = [*idle_choices(problem, case), *lag(problem, case)]
    return [*(f"{case.origin}: {text}" for text in choices), *_locking(problem, case)]


def _locking(problem: Problem, case: Case) -> list[str]:
    if case.solver.discretization != "collocated" or problem.grid.dimension == 1:
        return []
    materials, start = (
        problem.ground.descriptions,
        f"{case.origin}: solver.discretization: 'collocated' locks",
    )
    found = []
    if any(material.poisson_ratio > _LOCKING_POISSON_RATIO for material in materials):
        found.append(f"{start} at a Poisson's ratio this near 0.5, and may give too little movement")
    if not problem.prescribed and any(material.secondary_viscosity for material in materials):
        found.append(f"{start} under secondary viscosity, and shows the immediate movement of a load late")
    return found
