"""A column's steps, each of which is one call of its kernel."""

import numpy as np

from consol.arrays import Array
from consol.case.schema.solver import Solver
from consol.discretization.column.soft import SoftColumn
from consol.discretization.column.system import Column
from consol.errors import ConvergenceError
from consol.methods.method import Point, Residuals
from consol.problem.history import Instant

_SHARES = 2.0 ** np.arange(-24, 1)


class ColumnSolver:
    single_precision = False

    def __init__(self, system: Column, settings: Solver) -> None:
        self._system, self._tolerance = system, settings.tolerance
        self._sizes = np.empty(settings.max_iterations + 1)

    def use_double_precision(self) -> None:
        """It knows no other."""

    def solve(self, state: Array, previous: Array, past: Array, step: float, instant: Instant) -> Residuals:
        return self._checked(self._system.step(state, past, step, instant, self._tolerance, self._sizes))

    def _checked(self, count: int) -> Residuals:
        residuals = tuple(self._sizes[: abs(count)].tolist())
        if count < 0:
            error = ConvergenceError(
                f"the solver did not converge: the residual is {residuals[-1]:.2g} after {-count - 1} "
                f"iterations, and solver.tolerance is {self._tolerance:g}. Raise solver.max_iterations, or "
                'try solver.method = "direct"'
            )
            error.residuals = residuals
            raise error
        return residuals


class SoftColumnSolver(ColumnSolver):
    _system: SoftColumn

    def follow(
        self,
        state: Array,
        start: Point,
        time: float,
        past: Array,
        step: float,
        instant: Instant,
        parts: int = 1,
    ) -> tuple[Residuals, Array]:
        """The law holds for any increment in a column, which so needs no parts."""
        system, history = self._system, self._system.history()
        soft = start.history, history, start.state, float(time), system.least
        count = system.step(state, past, step, instant, self._tolerance, self._sizes, soft)
        if count < 0:
            # A front passes few cells in an iteration. Ever longer steps bring the guess near.
            state[...] = start.state
            for shorter in (step * _SHARES).tolist():
                count = system.step(state, past, shorter, instant, self._tolerance, self._sizes, soft)
        return self._checked(count), history
