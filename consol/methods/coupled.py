"""Solves the linear system of a step for displacements and pressures together, or raises.

A solve runs rounds of `multigrid.gcr` until the rule in `convergence` is met. The cycles may run in float32.
If they stall, the solver changes to float64 for the rest of the run.
"""

import math

import numpy as np

from consol.arrays import Array
from consol.case.schema.solver import Solver
from consol.discretization.interface import CoupledDiscretization
from consol.errors import ConvergenceError
from consol.methods.convergence import NOTHING, ROUND_OFF, ErrorGauge, Goal
from consol.methods.preconditioners import Correction
from consol.multigrid.gcr import GCR
from consol.multigrid.projection import Projection
from consol.problem.history import Instant
from consol.problem.problem import Problem
from consol.problem.scales import Scales

# A stall with an error this small is round-off too: the state cannot take the correction.
_LAST_DIGITS = 1e-12
# A jump of the loads is solved to this share of the tolerance, since no flow makes up for water lost in it.
_IN_A_JUMP = 0.2
_DIVERGED = 1e12
# A round that leaves more than this share of the residual is wasted. After so many wasted cycles, float32
# gives way to float64.
_LEAST_GAIN, _WASTED_CYCLES = 0.03, 6
_SINGLE_PRECISION_ROUND = 40


class CoupledSolver:
    """The `StepSolver` of linear ground: GCR around a multigrid cycle or an LU factorisation.

    Parameters
    ----------
    system : CoupledDiscretization
        The equations.
    correction : Correction
        Builds the preconditioner for each step size.
    settings : Solver
        The case's [solver] table.
    problem : Problem
        Gives the scales by which errors are measured.
    projection : Projection, optional
        Replaces the caller's guess by one made from earlier solves.
    """

    def __init__(
        self,
        system: CoupledDiscretization,
        correction: Correction,
        settings: Solver,
        problem: Problem,
        projection: Projection | None = None,
    ) -> None:
        self._system, self._correction, self._projection = system, correction, projection
        self._settings, self._held_values = settings, problem.has_boundary_values
        self._gauge = ErrorGauge(system, Scales.of(problem))
        self.single_precision, self._outer = correction.single_precision, GCR(system, system.subdomains)
        self._step: float | None = None

    def use_double_precision(self) -> None:
        if self.single_precision:
            self._correction.use_double_precision()
            self.single_precision, self._step = False, None
            self._outer = GCR(self._system, self._system.subdomains)
            if self._projection:
                self._projection.forget()

    def _prepare(self, step: float) -> None:
        if step != self._step:
            self._step = None
            self._system.set_step(step)
            self._cycle, self._step = self._correction.for_step(), step

    def _start(self, state: Array, previous: Array, b: Array) -> tuple[float, float]:
        """Put the best first guess into `state`, and return the residual norms of `previous` and of it.

        The projection replaces the given guess. Either gives way to the previous state if that is better.
        """
        reference = self._outer.measure(previous, b)
        if self._projection and self._projection.count:
            state[...] = previous
            self._projection.improve(state, *self._outer.measured())
        norm = self._outer.measure(state, b)
        if not norm <= reference:
            state[...] = previous
            norm = self._outer.measure(state, b)
        return reference, norm

    def _round(self, state: Array, b: Array, norm: float, target: float, most: int) -> list[float]:
        """Run one round, and return the residual's norm after each cycle. The last is the true one."""
        estimates = []
        first = most == self._settings.max_iterations
        if self._settings.acceleration == "none" or (first and self._correction.is_exact):
            self._outer.correct(state, norm, self._cycle)
        else:
            most = min(most, _SINGLE_PRECISION_ROUND) if self.single_precision else most
            estimates = self._outer.improve(state, norm, self._cycle, target, most)[:-1]
        return [*estimates, self._outer.measure(state, b)]

    def _is_round_off(self, state: Array, b: Array, norm: float) -> bool:
        """Return whether changing the last bit of some of the state's values shows in the residual."""
        # By z alone, so that the copies of a plane on two processes stay equal.
        rounded = state.copy()
        rounded[..., ::3] *= 1 + 2 * np.finfo(float).eps
        return math.isfinite(norm) and abs(self._outer.measure(rounded, b) - norm) > 0.05 * norm

    def solve(
        self, state: Array, previous: Array, past: Array, step: float, instant: Instant
    ) -> tuple[float, ...]:
        """Turn the guess in `state` into the solution, and return the relative residuals.

        They are relative to the residual that the previous state leaves. Relative to the right side, a run of
        small steps would converge without moving.
        """
        if self._system.set_instant(instant):
            self._step = None
        self._prepare(step)
        b = self._system.right_side(past, instant)
        unmoved = previous
        if self._held_values:
            unmoved = previous.copy()
            self._system.impose_boundary_values(unmoved, instant)
            self._system.impose_boundary_values(state, instant)
        reference, *norms = self._start(state, unmoved, b)
        if self.single_precision and not math.isfinite(reference):
            self.use_double_precision()
            return self.solve(state, previous, past, step, instant)
        tolerance = self._settings.tolerance * (_IN_A_JUMP if instant.after else 1)
        goal = Goal(tolerance, reference, ROUND_OFF * self._outer.size(state))
        self._iterate(state, previous, b, step, goal, norms)
        if self._projection and reference > max(goal.floor, NOTHING):
            self._projection.remember(state, unmoved, reference)
        self._system.fix_constant(state, instant)
        return goal.relative(norms)

    def _iterate(
        self, state: Array, previous: Array, b: Array, step: float, goal: Goal, norms: list[float]
    ) -> None:
        """Run rounds until the goal is met, and append the residual's norm after each cycle to `norms`."""
        most, wasted, stall = self._settings.max_iterations, 0, 0.0
        least_gain = 0.95 if self._settings.acceleration == "none" else _LEAST_GAIN
        while not (goal.is_met(norms[-1]) or norms[-1] < NOTHING):
            before, target = norms[-1], goal.target
            if len(norms) > most or not before < _DIVERGED * norms[0]:
                raise self._failure(tuple(norm / goal.reference for norm in norms), goal.error)
            norms += (cycles := self._round(state, b, before, target, most + 1 - len(norms)))
            goal.notice(norms[-1], self._gauge.error(self._outer, state, previous))
            if not norms[-1] <= max(target, least_gain * before):
                wasted += len(cycles)
                if goal.error < _LAST_DIGITS or self._is_round_off(state, b, norms[-1]):
                    stall = 1.01 * norms[-1]
                elif wasted >= _WASTED_CYCLES:
                    self.use_double_precision()
                    self._prepare(step)
                norms[-1] = self._outer.measure(state, b)
            if norms[-1] > goal.wanted:
                # Find the round-off anew, since the guess may have had far larger terms than this state.
                goal.floor = max(stall, ROUND_OFF * self._outer.size(state))

    def _failure(self, residuals: tuple[float, ...], error: float) -> ConvergenceError:
        what = "did not converge" if residuals[-1] <= residuals[0] else "diverged"
        estimate = f", the estimated error is {error:.2g}" if error < 1 else ""
        failure = ConvergenceError(
            f"the solver {what}: the residual is {residuals[-1]:.2g} after {len(residuals) - 1} iterations"
            f"{estimate}, and solver.tolerance is {self._settings.tolerance:g}. Raise solver.max_iterations, "
            'or try another solver.smoother or solver.method = "direct"'
        )
        failure.residuals = residuals
        return failure
