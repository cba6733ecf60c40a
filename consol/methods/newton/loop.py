"""Newton's iterations on one step, or on one part of it."""

import math
from typing import NamedTuple

from consol.arrays import Array
from consol.case.schema.solver import Solver
from consol.discretization.staggered.soft.system import SoftStaggered
from consol.methods.convergence import ROUND_OFF, ErrorGauge, Goal
from consol.methods.method import Residuals
from consol.methods.newton.equations import NewtonWorkspace, StepEquations
from consol.methods.newton.line_search import SLOW, backtrack, search_by_work
from consol.methods.preconditioners import Correction
from consol.problem.scales import Scales

# The round-off of the law, as a share of the whole stress.
_LAW_ROUND_OFF = 1e-11
# Each linear solve leaves this share of its residual. The next tangent differs by more than that.
_FORCING = 0.03
_MOST_ITERATIONS, _MOST_CYCLES = 25, 30


class NewtonAttempt(NamedTuple):
    """How a run of the iterations has ended."""

    residuals: Residuals
    failure: str | None
    """Why it has failed, or None if it has not."""


class NewtonLoop:
    """Newton's iterations. `correction` makes the cycle that preconditions the tangent."""

    def __init__(self, system: SoftStaggered, correction: Correction, settings: Solver) -> None:
        self._system, self._soil, self._correction = system, system.soil, correction
        self.settings, self.workspace = settings, NewtonWorkspace(system)
        self.single_precision = correction.single_precision
        self._gauge = ErrorGauge(system, Scales.of(system.problem))
        self._factorises = len(system.hierarchy.levels) == 1 or settings.method == "direct"

    def use_double_precision(self) -> None:
        if self.single_precision:
            self._correction.use_double_precision()
            self.single_precision = False
            self.workspace.renew_gcr()

    def solve(self, equations: StepEquations, state: Array, tolerance: float) -> NewtonAttempt:
        """Turn the guess in `state` into the solution. The soil must have begun its step."""
        reference, *norms = self._start(equations, state)
        noise = _LAW_ROUND_OFF * self._soil.stress_norm()
        goal = Goal(tolerance, reference, noise + ROUND_OFF * self.workspace.gcr.size(state))
        solved = norms[0] <= noise or self._iterate(equations, state, goal, noise, norms)
        residuals, failure = goal.relative(norms), None
        if not solved:
            failure = (
                f"the residual is {residuals[-1]:.2g} after {len(norms) - 1} iterations, not {tolerance:g}"
            )
            # A diverged attempt may have left NaN in entries that no later one overwrites.
            self.workspace.renew_gcr()
        if self._soil.unloads_far():
            failure = "the soil loses all its effective stress"
        return NewtonAttempt(residuals, failure)

    def _start(self, equations: StepEquations, state: Array) -> tuple[float, float]:
        """Start from the guess, or from the previous state if that is better.

        Return the residual norm of the previous state, as the tangent estimates it, and that of the start.
        """
        system, workspace = self._system, self.workspace
        norm = equations.linearise(state)
        if equations.deferred is not None:
            return norm, norm
        previous = self._soil.arrays.start.copy()
        system.impose_boundary_values(previous, equations.instant)
        self._soil.update_stress_and_total_pressure(previous)
        system.tangent(state - previous, workspace.change)
        workspace.change += workspace.residual
        reference = workspace.norm(workspace.change)
        if norm <= reference:
            return reference, workspace.norm(workspace.residual)
        state[...] = previous
        norm = equations.linearise(state)
        return norm, norm

    def _iterate(
        self, equations: StepEquations, state: Array, goal: Goal, noise: float, norms: list[float]
    ) -> bool:
        """Iterate, and return whether the goal is met. `norms` gets the residual after each cycle."""
        workspace, norm, cycle, lags = self.workspace, norms[0], None, True
        for iteration in range(_MOST_ITERATIONS):
            left = self.settings.max_iterations + 1 - len(norms)
            if left < 1 or not norm < math.inf:
                break
            before, wanted = norm, max(_FORCING * norm, min(goal.target, norm) / 2)
            cycle = cycle or self._correction.for_step()
            workspace.change.fill(0)
            workspace.tangent.mobility_derivative = None if lags else equations.mobility_derivative(state)
            norms += workspace.gcr.improve(workspace.change, norm, cycle, wanted, min(left, _MOST_CYCLES))
            stalls = not norms[-1] <= max(wanted, SLOW * norm)
            search = search_by_work if lags else backtrack
            norms[-1] = norm = search(equations, state, norm)
            goal.notice(norm, self._gauge.error(workspace.gcr, state, self._soil.arrays.start))
            # A change of the mobility leaves a residual of its own, which in a long step can be the largest.
            goal.reference = max(goal.reference, norm)
            if norm <= noise or goal.is_met(norm):
                return True
            if stalls and self.single_precision:
                self.use_double_precision()
                break
            # A mobility that lags is cheaper, and allows the search by work. Where it changes much, the
            # iterations go in circles. Its derivative then joins the tangent, for as long as that helps.
            slow = not norm < SLOW * before
            needs_derivative = iteration > 0 and slow if lags else norm < before
            lags = not (self._system.mobility_varies and needs_derivative)
            if self._factorises or slow:
                if iteration > 1 and self._soil.unloads_far():
                    break
                self._system.update_preconditioner(state)
                norm, cycle = equations.residual_norm(state), None
        return False
