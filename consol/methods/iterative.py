"""Puts together the solvers that iterate: an outer one, around the correction that the settings ask for."""

from consol.case.schema.solver import Solver
from consol.discretization.interface import CoupledDiscretization
from consol.discretization.staggered.soft.system import SoftStaggered
from consol.discretization.staggered.system import Staggered
from consol.methods.balance import Balance
from consol.methods.choices import unusual_key
from consol.methods.coupled import CoupledSolver
from consol.methods.method import Method
from consol.methods.newton import Newton
from consol.methods.preconditioners import Assembled, Bordered, Correction, Direct, MatrixFree
from consol.methods.soft import SoftMethod
from consol.problem.problem import Problem


def _assembled(system: CoupledDiscretization, solver: Solver) -> Correction:
    return Direct(system) if solver.method == "direct" else Assembled(system, solver)


def _correction(system: Staggered, solver: Solver) -> Correction:
    # A plate's force and a bed's share of its drains are small sums of large terms. One level is only LU.
    single = not (len(system.plates) or system.drainage.ties_cells) and len(system.hierarchy.levels) > 1
    correction = _assembled(system, solver) if unusual_key(solver) else MatrixFree(system, solver, single)
    return Bordered(system, correction) if len(system.plates) else correction


def staggered_solver(system: Staggered, solver: Solver) -> CoupledSolver:
    return CoupledSolver(system, _correction(system, solver), solver, system.problem)


def assembled_solver(system: CoupledDiscretization, solver: Solver, problem: Problem) -> CoupledSolver:
    return CoupledSolver(system, _assembled(system, solver), solver, problem)


def staggered_method(system: Staggered, solver: Solver) -> Method:
    problem = system.problem
    balance = None if problem.prescribed else Balance(system, solver.tolerance)
    if isinstance(system, SoftStaggered):
        return SoftMethod(problem, system, Newton(system, _correction(system, solver), solver), balance)
    return Method(problem, system, staggered_solver(system, solver), balance)
