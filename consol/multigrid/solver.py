"""Solves the linear system of a step to its tolerance, or raises."""

import math

import numpy as np

from consol.arrays import Array
from consol.case.settings import Solver
from consol.discretization.interface import CoupledDiscretization
from consol.discretization.staggered import Staggered
from consol.errors import ConvergenceError
from consol.multigrid.border import Border
from consol.multigrid.preconditioners import choose_method, is_matrix_free
from consol.multigrid.recombination import Recombination
from consol.problem.history import Instant

_ROUND_OFF = 4 * np.finfo(float).eps
# A state that has decayed this far is zero, and float32 could not hold its residual.
_NOTHING = 1e-25
_DIVERGED = 1e12
# In float32, a round of cycles that gains less than this is taken for a stall.
_LEAST_GAIN, _SINGLE_PRECISION_ROUND = 0.03, 40


class CoupledSolver:
    """`held_values` says whether the boundary values can differ from zero."""

    def __init__(self, system: CoupledDiscretization, settings: Solver, held_values: bool) -> None:
        self._system, self._settings, self._held_values = system, settings, held_values
        # A plate's force is a small sum of large terms, and a single level is only LU.
        self._build(
            isinstance(system, Staggered)
            and is_matrix_free(settings)
            and not len(system.plates)
            and len(system.hierarchy.levels) > 1
        )

    def _build(self, single_precision: bool) -> None:
        self.single_precision = single_precision
        if isinstance(self._system, Staggered):
            self._system.use_precision(np.float32 if single_precision else np.float64)
        self._method = choose_method(self._system, self._settings)
        self._outer: Recombination | None = None
        self._step: float | None = None

    def use_double_precision(self) -> None:
        if self.single_precision:
            self._build(False)

    def _prepare(self, step: float) -> Recombination:
        system = self._system
        if step != self._step:
            self._step = None
            system.set_step(step)
            self._cycle = self._method.for_step()
            if isinstance(system, Staggered) and len(system.plates):
                self._cycle = Border(system, self._cycle, system.plates.movements(), system.free_constant())
            self._step = step
        if self._outer is None or not self._outer.fits(system.weights):
            self._outer = Recombination(system)
        return self._outer

    def _start(
        self, outer: Recombination, state: Array, previous: Array, b: Array, instant: Instant
    ) -> list[float]:
        """The residuals of the previous state and of the better of that and the guess."""
        if self._held_values:
            previous = previous.copy()
            self._system.hold(previous, instant)
            self._system.hold(state, instant)
        reference = outer.measure(previous, b)
        norm = outer.measure(state, b)
        if not norm <= reference:
            state[...] = previous
            norm = outer.measure(state, b)
        return [reference, norm]

    def solve(
        self, state: Array, previous: Array, past: Array, step: float, instant: Instant
    ) -> tuple[float, ...]:
        """Turns the guess in `state` into the solution, and returns the relative residuals.

        They are relative to the residual that the previous state leaves: relative to the right
        side, a run of small steps would converge without moving.
        """
        settings, outer = self._settings, self._prepare(step)
        b = self._system.right_side(past, instant)
        reference, *norms = self._start(outer, state, previous, b, instant)
        target = settings.tolerance * reference
        while norms[-1] > target:
            target = max(target, _ROUND_OFF * outer.size(state), _NOTHING)
            left, before = settings.max_iterations + 1 - len(norms), norms[-1]
            if before <= target or not left or not before < _DIVERGED * norms[0]:
                break
            if settings.acceleration == "none":
                outer.correct(state, before, self._cycle)
            else:
                most = min(left, _SINGLE_PRECISION_ROUND) if self.single_precision else left
                norms += outer.improve(state, before, self._cycle, target, most)[:-1]
            norms.append(outer.measure(state, b))
            gain = _LEAST_GAIN if settings.acceleration == "recombination" else 0.95
            if not norms[-1] <= max(target, gain * before):
                if self._is_round_off(outer, state, b, norms[-1]):
                    target = 1.01 * norms[-1]
                elif self.single_precision and len(norms) <= settings.max_iterations and before > 3 * target:
                    if not math.isfinite(norms[-1]):
                        state[...] = previous
                        self._system.hold(state, instant)
                    self.use_double_precision()
                    outer = self._prepare(step)
                norms[-1] = outer.measure(state, b)
        scale = max(reference, target / settings.tolerance) or 1.0
        residuals = tuple(norm / scale for norm in norms)
        if not norms[-1] <= target < math.inf:
            raise self._failure(residuals)
        self._system.fix_constant(state, instant)
        return residuals

    @staticmethod
    def _is_round_off(outer: Recombination, state: Array, b: Array, norm: float) -> bool:
        """Whether changing the last bit of the state's values shows in the residual."""
        rounded = (state.view(np.int64) & ~np.int64(1)).view(np.float64)
        return math.isfinite(norm) and abs(outer.measure(rounded, b) - norm) > 0.05 * norm

    def _failure(self, residuals: tuple[float, ...]) -> ConvergenceError:
        settings = self._settings
        what = "did not converge" if residuals[-1] <= residuals[0] else "diverged"
        error = ConvergenceError(
            f"the solver {what}: the residual is {residuals[-1]:.2g} after {len(residuals) - 1} iterations, "
            f"and solver.tolerance is {settings.tolerance:g}. Raise solver.max_iterations, or try another "
            'solver.smoother or solver.method = "direct"'
        )
        error.residuals = residuals
        return error
