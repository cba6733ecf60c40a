"""The transformed system with a lagged boundary condition, for a box that is fixed and drained all round.

Each step solves once for q, p and each displacement. The boundary values of q come from the step before, and
are not iterated. See Oosterlee and Gaspar (2008), section 3.2.
"""

import numpy as np

from consol.arrays import Array
from consol.case.schema.solver import Solver
from consol.discretization.vertex.transformed import Transformed
from consol.errors import ConvergenceError
from consol.methods.drained import Drained
from consol.methods.method import LinearMethod, Residuals
from consol.methods.transformed import TransformedSolver
from consol.problem.history import Instant
from consol.problem.problem import Problem


class LaggedSolver(TransformedSolver):
    """A `StepSolver` whose boundary condition lags by a step, so that it is of first order in time."""

    def __init__(self, system: Transformed, settings: Solver) -> None:
        super().__init__(system, settings)
        self.relaxation = 2 * system.mu / (system.lam + 2 * system.mu)
        """The share of the boundary's mismatch that a step removes.

        A boundary strain moves `div u` by up to the inverse of this, so the paper's value of 1 overshoots.
        """

    def solve(self, state: Array, previous: Array, past: Array, step: float, instant: Instant) -> Residuals:
        if not step:
            # A jump has no step before it to lag behind.
            return super().solve(state, previous, past, step, instant)
        self.set_step(step)
        system, tolerance = self.system, self.settings.tolerance
        system.impose_boundary_values(state, instant)
        system.lag_rim(state, past, instant, self.relaxation)
        residual, correction = np.empty_like(state), np.empty_like(state)
        system.residual(state, system.right_side(past, instant), residual)
        residual[system.q.span][system.rim] = 0
        residuals = 1.0, self.stages(residual, correction, tolerance)
        if not residuals[-1] <= tolerance:
            error = ConvergenceError(
                f"a scalar solve of the transformed system did not converge: its residual is "
                f"{residuals[-1]:.2g}, and solver.tolerance is {tolerance:g}"
            )
            error.residuals = residuals
            raise error
        state += correction
        system.finish(state, past, instant)
        return residuals


class Lagged(LinearMethod):
    """The method for `solver.coupling = "lagged"`."""

    def __init__(self, problem: Problem, system: Transformed, settings: Solver) -> None:
        super().__init__(problem, system, LaggedSolver(system, settings))
        self._settings = settings

    def drained(self, start: float, end: float, tolerance: float) -> Drained:
        """Find the drained state with the coupling converged, since one endless step cannot lag."""
        system = Transformed(self.problem)
        converged = LinearMethod(self.problem, system, TransformedSolver(system, self._settings))
        return converged.drained(start, end, tolerance)
