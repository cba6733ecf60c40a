"""Builds the iterative methods: it picks the preconditioner, the first guess and the solver for a case."""

from collections.abc import Mapping, Sequence
from typing import Any

from consol.case.schema.solver import Solver
from consol.discretization.interface import CoupledDiscretization, Piece, StoredArray
from consol.discretization.staggered.soft.system import SoftStaggered
from consol.discretization.staggered.system import Staggered
from consol.methods.balance import Balance
from consol.methods.choices import is_default, unusual_key
from consol.methods.coupled import CoupledSolver
from consol.methods.method import LinearMethod, Method, Point
from consol.methods.newton.continuation import Continuation
from consol.methods.newton.loop import NewtonLoop
from consol.methods.preconditioners import Assembled, Bordered, Correction, Direct, MatrixFree
from consol.methods.soft import SoftMethod
from consol.multigrid.projection import Projection
from consol.problem.problem import Problem

# The most unknowns for which a projection is used. It adds a quarter to the memory, and doubles checkpoints.
_MOST_PROJECTED = 1_200_000


def _assembled(system: CoupledDiscretization, solver: Solver) -> Correction:
    return Direct(system) if solver.method == "direct" else Assembled(system, solver)


def _correction(system: Staggered, solver: Solver) -> Correction:
    # float32 is too coarse for a plate's force and for a bed's share of its drains, which are small sums of
    # large terms. It gains nothing on a single level, which is solved by LU.
    cancels = len(system.plates) or system.problem.drainage.discharges_into_beds
    single = not cancels and len(system.hierarchy.levels) > 1
    correction = _assembled(system, solver) if unusual_key(solver) else MatrixFree(system, solver, single)
    return Bordered(system, correction) if len(system.plates) else correction


def _projects(system: Staggered, solver: Solver) -> bool:
    """Return whether solves start from a projection. A single level needs none, since LU solves it."""
    aided = is_default(solver) and solver.acceleration != "none"
    return aided and len(system.hierarchy.levels) > 1 and system.unknowns <= _MOST_PROJECTED


def staggered_solver(system: Staggered, solver: Solver) -> CoupledSolver:
    return CoupledSolver(system, _correction(system, solver), solver, system.problem)


def assembled_solver(system: CoupledDiscretization, solver: Solver, problem: Problem) -> CoupledSolver:
    return CoupledSolver(system, _assembled(system, solver), solver, problem)


class _ProjectingMethod(LinearMethod):
    """A linear method whose solves start from a `Projection`, which it keeps in the checkpoints."""

    def __init__(self, system: Staggered, solver: Solver, balance: Balance | None) -> None:
        correction = _correction(system, solver)
        self._projection = Projection(system)  # In the precision that the correction has set.
        steps = CoupledSolver(system, correction, solver, system.problem, self._projection)
        super().__init__(system.problem, system, steps, balance)

    def save(self, points: Sequence[Point]) -> tuple[dict[str, Any], dict[str, Piece]]:
        values, arrays = super().save(points)
        return values | {"changes": self._projection.count}, arrays | self._projection.pieces()

    def restore(self, values: Mapping[str, Any], arrays: Mapping[str, StoredArray]) -> list[Point]:
        points = super().restore(values, arrays)
        self._projection.restore(values.get("changes", 0), arrays)
        return points


def staggered_method(system: Staggered, solver: Solver) -> Method:
    """Return the method for the staggered discretization: Newton's for soft ground, else a linear one."""
    problem = system.problem
    balance = None if problem.prescribed else Balance(system, solver.tolerance)
    if isinstance(system, SoftStaggered):
        loop = NewtonLoop(system, _correction(system, solver), solver)
        return SoftMethod(problem, system, Continuation(loop), balance)
    if _projects(system, solver):
        return _ProjectingMethod(system, solver, balance)
    return LinearMethod(problem, system, staggered_solver(system, solver), balance)
