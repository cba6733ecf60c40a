"""Newton's method for a step of soft ground, with a line search. A step that it cannot take is cut."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from consol.arrays import Array
from consol.case.schema.solver import Solver
from consol.discretization.staggered.soft.system import SoftStaggered
from consol.errors import ConvergenceError
from consol.methods.convergence import ROUND_OFF, ErrorGauge, Goal
from consol.methods.method import Point, Residuals
from consol.methods.preconditioners import Correction
from consol.multigrid.gcr import GCR
from consol.problem.history import Instant
from consol.problem.scales import Scales

_LAW_ROUND_OFF = 1e-11
# A strain.
_NUDGE = 1e-7
# Each linear solve gains this much: the next tangent differs by more than a closer solve would save.
_GAIN, _MOST_CYCLES = 0.03, 30
# After an iteration that leaves more of the residual than this, the cycle follows the tangent again.
_SLOW = 0.3
_MOST_ITERATIONS, _MOST_SEARCHES = 25, 8
# Only the last part of a step is its result; the others find the soil's path.
_PATH_TOLERANCE, _SLIVER, _LEAST_PART, _MOST_PARTS = 1e-4, 1e-3, 1e-9, 500


def _even_clock(share: float) -> float:
    return share


def _creep_clock(share: float) -> float:
    """A jump leaves creeping soil far above its isotache, and it relaxes in the logarithm of time."""
    return math.exp(1 - 1 / share) if share else 0.0


class _Tangent:
    """For a correction that starts from zero, so that its residual is the right side."""

    def __init__(self, system: SoftStaggered) -> None:
        self._system, self.comm = system, system.comm
        self.flow: Callable[[Array], Array] | None = None
        """Where it is set, what a correction changes through the mobility."""

    @property
    def weights(self) -> Array:
        return self._system.weights

    def residual(self, state: Array, right_side: Array, out: Array) -> None:
        out[...] = right_side

    def product(self, correction: Array, out: Array) -> None:
        self._system.tangent(correction, out)
        if self.flow:
            out += self.flow(correction)


@dataclass
class _Step:
    past: Array
    size: float
    instant: Instant
    residuals: list[float] = field(default_factory=list)
    deferred: Array | None = None
    """The share of the step's imbalance that a part leaves to later ones."""
    unfed: Array | None = None
    """The right side without what held pressures feed the ground, which alone follows the state."""


class Newton:
    def __init__(self, system: SoftStaggered, correction: Correction, settings: Solver) -> None:
        self._system, self._soil, self._correction, self._settings = system, system.soil, correction, settings
        self.single_precision = correction.single_precision
        self._tangent = _Tangent(system)
        self._outer = GCR(self._tangent, system.subdomains)
        self._gauge = ErrorGauge(system, Scales.of(system.problem))
        self._imbalance, self._change = system.layout.vector(), system.layout.vector()
        self._signs = np.where(np.arange(system.layout.shape[1]) < system.layout.dimension, 1.0, -1.0)
        self._factorises = len(system.hierarchy.levels) == 1 or settings.method == "direct"

    def use_double_precision(self) -> None:
        if self.single_precision:
            self._correction.use_double_precision()
            self.single_precision = False
            self._outer = GCR(self._tangent, self._system.subdomains)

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
        task = _Step(past, step, instant)
        self._soil.begin(start.internal_variables, start.state, time)
        self._system.install(instant)
        self._system.hold(state, instant)
        with np.errstate(over="ignore", invalid="ignore"):
            if parts > 1 or self._attempt(state, task, self._settings.tolerance):
                self._in_parts(state, start.state, start.internal_variables, time, task, 1 / max(parts, 2))
        self._system.fix_constant(state, instant)
        return tuple(task.residuals), self._soil.arrays.new

    def _in_parts(
        self, state: Array, previous: Array, internal: Array, time: float, step: _Step, part: float
    ) -> None:
        """Takes on bit by bit the imbalance that the step leaves in the previous state, and its time too."""
        system, tolerance, longest = self._system, self._settings.tolerance, part
        done, start, held = 0.0, previous.copy(), previous.copy()
        system.hold(held, step.instant)
        held -= previous
        self._soil.begin(internal, start, 0.0)
        system.prepare(step.size, start)
        self._measure(start, step)
        whole, cause, clock = self._imbalance.copy(), None, _even_clock
        for _ in range(_MOST_PARTS):
            reached = 1.0 if done + 1.01 * part >= 1 else done + part
            state[...] = start + (reached - done) * held
            step.deferred = (1 - reached) * whole
            self._soil.begin(internal, start, (clock(reached) - clock(done)) * time)
            if failure := self._attempt(
                state, step, tolerance if reached == 1 else max(tolerance, _PATH_TOLERANCE)
            ):
                cause, part = failure, (reached - done) / 3
                if part < _SLIVER and not done and clock is _even_clock:
                    part, clock = _SLIVER, _creep_clock
                if part < _LEAST_PART:
                    break
            elif reached == 1:
                return
            else:
                done, part, start, internal = (
                    reached,
                    min(2 * part, longest),
                    state.copy(),
                    self._soil.arrays.new,
                )
        error = ConvergenceError(
            f"the solver did not converge, even on small parts of the step: {cause}. Check that the ground "
            'can bear its loads, give soft soil at the surface a pop, or try solver.method = "direct"'
        )
        error.residuals = tuple(step.residuals)
        raise error

    def _right_side(self, step: _Step) -> Array:
        system = self._system
        if step.unfed is None:
            step.unfed = system.fed(system.right_side(step.past, step.instant).copy(), step.instant, -1)
        return system.fed(step.unfed, step.instant, 1)

    def _measure(self, state: Array, step: _Step) -> float:
        """Of the state that the soil was last strained to."""
        system, imbalance = self._system, self._imbalance
        system.imbalance(state, self._right_side(step), imbalance)
        if step.deferred is not None:
            imbalance -= step.deferred
        return self._outer.measure(imbalance, imbalance)

    def _start(self, state: Array, step: _Step) -> tuple[float, float]:
        """The residual of the previous state, by the tangent; and that of the better of it and the guess."""
        system, change = self._system, self._change
        system.prepare(step.size, state)
        norm = self._measure(state, step)
        if step.deferred is not None:
            return norm, norm
        unmoved = self._soil.arrays.start.copy()
        system.hold(unmoved, step.instant)
        self._soil.find_surplus(unmoved)
        system.tangent(state - unmoved, change)
        change += self._imbalance
        reference = self._outer.measure(change, change)
        if norm <= reference:
            return reference, self._outer.measure(self._imbalance, self._imbalance)
        state[...] = unmoved
        system.prepare(step.size, state)
        norm = self._measure(state, step)
        return norm, norm

    def _attempt(self, state: Array, step: _Step, tolerance: float) -> str | None:
        """Says why it has failed, if it has."""
        reference, *norms = self._start(state, step)
        noise = _LAW_ROUND_OFF * self._soil.stress_norm()
        goal = Goal(tolerance, reference, noise + ROUND_OFF * self._outer.size(state))
        solved = norms[0] <= noise or self._iterate(state, step, goal, noise, norms)
        residuals = goal.relative(norms)
        step.residuals += residuals[bool(step.residuals) :]
        if not solved:
            # A diverged attempt may have left NaN in entries that no later one overwrites.
            self._outer = GCR(self._tangent, self._system.subdomains)
        if self._soil.unloads_far():
            return "the soil loses all its effective stress"
        if not solved:
            return f"the residual is {residuals[-1]:.2g} after {len(norms) - 1} iterations, not {tolerance:g}"
        return None

    def _iterate(self, state: Array, step: _Step, goal: Goal, noise: float, norms: list[float]) -> bool:
        """Whether it has met the goal. `norms` gets the residual after each cycle."""
        norm, cycle, exact = norms[0], None, False
        for iteration in range(_MOST_ITERATIONS):
            left = self._settings.max_iterations + 1 - len(norms)
            if left < 1 or not norm < math.inf:
                break
            before, wanted = norm, max(_GAIN * norm, min(goal.target, norm) / 2)
            cycle = cycle or self._correction.for_step()
            self._change.fill(0)
            self._tangent.flow = self._through_mobility(state, step) if exact else None
            norms += self._outer.improve(self._change, norm, cycle, wanted, min(left, _MOST_CYCLES))
            stalls = not norms[-1] <= max(wanted, _SLOW * norm)
            norms[-1] = norm = (self._halve if exact else self._search)(state, step, norm)
            goal.notice(norm, self._gauge.error(self._outer, state, self._soil.arrays.start))
            # A change of the mobility leaves a residual of its own, which in a long step can be the largest.
            goal.reference = max(goal.reference, norm)
            if norm <= noise or goal.is_met(norm):
                return True
            if stalls and self.single_precision:
                self.use_double_precision()
                break
            # A mobility that lags is cheaper, and lets the search work; where it changes much, it cycles.
            slow = not norm < _SLOW * before
            exact = self._system.seals and (norm < before if exact else iteration > 0 and slow)
            if self._factorises or slow:
                if iteration > 1 and self._soil.unloads_far():
                    break
                self._system.follow_tangent(state)
                norm, cycle = self._measure(state, step), None
        return False

    def _through_mobility(self, state: Array, step: _Step) -> Callable[[Array], Array]:
        """By a difference quotient, since drains and their outlets follow the mobility too."""
        system = self._system

        def residual_with_flow_at(other: Array) -> Array:
            out = system.layout.vector()
            system.flow_at(other)
            system.residual(state, self._right_side(step), out)
            return out

        usual = residual_with_flow_at(state)

        def derivative(correction: Array) -> Array:
            moved = correction.astype(float)
            nudge = _NUDGE / (system.largest_strain(moved) or 1.0)
            change = (usual - residual_with_flow_at(state + nudge * moved)) / nudge
            system.flow_at(state)
            return np.asarray(change)

        return derivative

    def _halve(self, state: Array, step: _Step, before: float) -> float:
        """Moves the state along the change so far that its residual falls; returns that."""
        start = state.copy()
        for halvings in range(_MOST_SEARCHES):
            state[...] = start + 0.5**halvings * self._change
            self._system.strain_to(state)
            if (norm := self._measure(state, step)) < before:
                break
        return norm

    def _work(self) -> float:
        """Of the imbalance along the change. It falls steadily as the state moves on."""
        sums = np.einsum("ifjk,ifjk->f", self._change, self._imbalance)
        return float(self._system.comm.sum(sums) @ self._signs)

    def _search(self, state: Array, step: _Step, before: float) -> float:
        """Moves the state along the change until it does not overshoot by much; returns its residual."""
        system, first, share = self._system, abs(self._work()), 1.0
        state += self._change
        system.strain_to(state)
        if (norm := self._measure(state, step)) < _SLOW * before:
            return norm
        # Only with the mobility that the change was made for are the equations monotone.
        system.flow_at(state - self._change)
        for _ in range(_MOST_SEARCHES):
            # An undrained column does no work, and only its residual can tell.
            if self._measure(state, step) < _SLOW * before or (work := self._work()) >= -first / 2:
                break
            kept = max(0.25, first / (first - work)) if math.isfinite(work) else 0.25
            state -= (1 - kept) * share * self._change
            share *= kept
            self._soil.strain_to(state)
        system.flow_at(state)
        return self._measure(state, step)
