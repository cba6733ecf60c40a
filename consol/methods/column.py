"""A column's steps, each of which is one call of its kernel."""

import numpy as np

from consol.arrays import Array
from consol.case.schema.solver import Solver
from consol.discretization.column.soft import SoftColumn
from consol.discretization.column.system import ColumnSystem
from consol.errors import ConvergenceError
from consol.kernels.column import Soft
from consol.methods.method import LinearMethod, Method, Point, Residuals
from consol.methods.soft import SoftMethod
from consol.problem.history import Instant
from consol.problem.problem import Problem

# The shares of a step that are solved in turn if the whole step fails.
_SHARES = 2.0 ** np.arange(-24, 1)


class ColumnSolver:
    """The solver of a linear column's steps."""

    single_precision = False

    def __init__(self, system: ColumnSystem, settings: Solver) -> None:
        self._system, self._tolerance = system, settings.tolerance
        self._sizes = np.empty(settings.max_iterations + 1)

    def use_double_precision(self) -> None:
        """Do nothing, since a column is always solved in double precision."""

    def solve(self, state: Array, previous: Array, past: Array, step: float, instant: Instant) -> Residuals:
        return self._checked(*self._attempt(state, past, step, instant, None))

    def _attempt(
        self, state: Array, past: Array, step: float, instant: Instant, soft: Soft | None
    ) -> tuple[bool, Residuals]:
        count = self._system.step(state, past, step, instant, self._tolerance, self._sizes, soft)
        return count > 0, tuple(self._sizes[: abs(count)].tolist())

    def _checked(self, solved: bool, residuals: Residuals) -> Residuals:
        if not solved:
            error = ConvergenceError(
                f"the solver did not converge: the residual is {residuals[-1]:.2g} after "
                f"{len(residuals) - 1} iterations, and solver.tolerance is {self._tolerance:g}. Raise "
                'solver.max_iterations, or try solver.method = "direct"'
            )
            error.residuals = residuals
            raise error
        return residuals


class SoftColumnSolver(ColumnSolver):
    """The solver of a soft column's steps."""

    _system: SoftColumn

    def solve_step(
        self,
        state: Array,
        start: Point,
        duration: float,
        past: Array,
        step: float,
        instant: Instant,
        parts: int = 1,
    ) -> tuple[Residuals, Array]:
        """Solve a step at once. In a column the law holds for any increment, so that `parts` is not used."""
        internal = self._system.new_internal_variables()
        parameters, unit = self._system.parameters, float(self._system.units.stress)
        soft = parameters, start.internal_variables, internal, start.state, float(duration), unit
        solved, residuals = self._attempt(state, past, step, instant, soft)
        if not solved:
            # A front passes few cells in an iteration. The shorter steps only bring the guess near.
            state[...] = start.state
            for shorter in (step * _SHARES).tolist():
                solved, more = self._attempt(state, past, shorter, instant, soft)
                residuals += more
        return self._checked(solved, residuals), internal


def column_method(problem: Problem, settings: Solver) -> Method:
    if problem.ground.is_linear:
        linear = ColumnSystem(problem)
        return LinearMethod(problem, linear, ColumnSolver(linear, settings))
    soft = SoftColumn(problem)
    return SoftMethod(problem, soft, SoftColumnSolver(soft, settings))
