"""Continuation: a step that Newton's iterations cannot take at once is taken in parts.

With r0 the step's residual at the previous state, the parts solve

    r(state) = (1 - reached) r0

as `reached` goes from 0 to 1, and the soil ages by the same share of the step's time. A part that fails is
cut to a third. This is the Newton homotopy of Allgower and Georg (1990), Numerical Continuation Methods.
"""

import math

import numpy as np

from consol.arrays import Array
from consol.errors import ConvergenceError
from consol.methods.method import Point, Residuals
from consol.methods.newton.equations import StepEquations
from consol.methods.newton.loop import NewtonAttempt, NewtonLoop
from consol.problem.history import Instant

# Only the last part of a step is its result. The others only find the soil's path, to this tolerance.
_PATH_TOLERANCE = 1e-4
# If the first part fails at this share of the step, the soil ages by `_creep_clock` instead.
_SLIVER = 1e-3
_LEAST_PART, _MOST_PARTS = 1e-9, 500


def _even_clock(share: float) -> float:
    return share


def _creep_clock(share: float) -> float:
    """Return the share of the step's time that has passed at a share of its residual.

    A jump leaves creeping soil far above its isotache, and it relaxes in the logarithm of time.
    """
    return math.exp(1 - 1 / share) if share else 0.0


class Continuation:
    """The `SoftSolver` of the staggered grid. It tries a whole step first."""

    def __init__(self, loop: NewtonLoop) -> None:
        self._loop, self._system, self._tolerance = loop, loop.workspace.system, loop.settings.tolerance
        self._residuals: list[float] = []
        """Those of the present step, in all its attempts."""

    @property
    def single_precision(self) -> bool:
        return self._loop.single_precision

    def use_double_precision(self) -> None:
        self._loop.use_double_precision()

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
        system, equations = self._system, StepEquations(self._loop.workspace, past, step, instant)
        self._residuals = []
        system.soil.begin(start.internal_variables, start.state, duration)
        system.set_instant(instant)
        system.impose_boundary_values(state, instant)
        with np.errstate(over="ignore", invalid="ignore"):
            if parts > 1 or self._run_newton(equations, state, self._tolerance).failure:
                self._in_parts(equations, state, start, duration, 1 / max(parts, 2))
        system.fix_constant(state, instant)
        return tuple(self._residuals), system.soil.arrays.new

    def _run_newton(self, equations: StepEquations, state: Array, tolerance: float) -> NewtonAttempt:
        """Run Newton's iterations, and add their residuals to those of the step."""
        attempt = self._loop.solve(equations, state, tolerance)
        # A step has one residual for its start, and then one for each cycle.
        self._residuals += attempt.residuals[1:] if self._residuals else attempt.residuals
        return attempt

    def _in_parts(
        self, equations: StepEquations, state: Array, previous: Point, duration: float, longest: float
    ) -> None:
        """Solve a step in parts, each at most the share `longest` of it, or raise ConvergenceError."""
        soil, internal = self._system.soil, previous.internal_variables
        start, boundary_change = previous.state.copy(), previous.state.copy()
        self._system.impose_boundary_values(boundary_change, equations.instant)
        boundary_change -= start
        soil.begin(internal, start, 0.0)
        equations.linearise(start)
        whole = equations.workspace.residual.copy()
        done, part, cause, clock = 0.0, longest, None, _even_clock
        for _ in range(_MOST_PARTS):
            reached = 1.0 if done + 1.01 * part >= 1 else done + part
            state[...] = start + (reached - done) * boundary_change
            equations.deferred = (1 - reached) * whole
            soil.begin(internal, start, (clock(reached) - clock(done)) * duration)
            tolerance = self._tolerance if reached == 1 else max(self._tolerance, _PATH_TOLERANCE)
            if failure := self._run_newton(equations, state, tolerance).failure:
                cause, part = failure, (reached - done) / 3
                if part < _SLIVER and not done and clock is _even_clock:
                    part, clock = _SLIVER, _creep_clock
                if part < _LEAST_PART:
                    break
            elif reached == 1:
                return
            else:
                done, part = reached, min(2 * part, longest)
                start, internal = state.copy(), soil.arrays.new
        error = ConvergenceError(
            f"the solver did not converge, even on small parts of the step: {cause}. Check that the ground "
            "can bear its loads, give soft soil at the surface a pop in place of ocr, or try "
            'solver.method = "direct"'
        )
        error.residuals = tuple(self._residuals)
        raise error
