"""Takes single steps, and keeps the few states that the next one needs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from consol.arrays import Array, aligned_zeros
from consol.errors import ConvergenceError
from consol.kernels import krylov
from consol.kernels.compiling import parts_for, pinned, working_clock
from consol.methods.method import Method, Point
from consol.problem.history import Instant
from consol.simulation.schemes import IMPLICIT_EULER, Scheme, extrapolation
from consol.simulation.state import Solve

_LEAST_KNOWN, _MOST_COMBINED = 3, 6
_SLIVER = 0.05
"""A step that is this much shorter than the one before is a sliver."""


class Stepper:
    """Takes the steps of a time scheme, each by one solve of the method.

    States are large, so the arrays of those that are no longer needed are kept and used again.
    """

    def __init__(self, method: Method, scheme: Scheme) -> None:
        self._method, self.system, self.scheme = method, method.system, scheme
        self._kept = max(scheme.order + 1, _LEAST_KNOWN)
        self.origin = 0.0
        """The time of the last jump or corner."""
        self.known: list[Point] = []
        """Since the last restart, the latest first."""
        self.solves: list[Solve] = []
        self._spare: list[Array] = []
        self._combine, self._parts = pinned(krylov.combine), 0

    @property
    def latest(self) -> Point:
        return self.known[0]

    def combine(self, shares: Sequence[float], points: Sequence[Point], out: Array | None = None) -> Point:
        """Return a linear combination of states, at the time of the first."""
        if out is None:
            out = self._spare.pop() if self._spare else aligned_zeros(points[0].state.shape)
        inflow = traffic = 0.0
        # Always as many vectors, so that the kernel is compiled once.
        vectors = [out.ravel()] * _MOST_COMBINED
        for n, share in enumerate(shares):
            point = points[n]
            vectors[n] = point.state.ravel()
            inflow += share * point.inflow
            traffic += share * point.traffic
        self._parts = self._parts or parts_for(out.size)
        self._combine(out.ravel(), np.array(shares, float), tuple(vectors), self._parts)
        return Point(points[0].time, out, inflow, traffic)

    def release(self, *points: Point) -> None:
        """Takes back the memory of points that are no longer needed."""
        for point in points:
            self._spare.append(point.state)

    def accept_imposed(self, point: Point) -> None:
        """Accept a step whose end was set by the clock, and not by its error.

        A sliver replaces its start, since two states so close would add only noise to the next steps.
        A step that is short for its error must not: the solution has a kink there, as where soil yields.
        Each short step would replace the one before, and the states before the kink would never leave.
        """
        known = self.known
        if len(known) > 1 and point.time - known[0].time < _SLIVER * (known[0].time - known[1].time):
            self.release(known.pop(0))
        self.accept(point)

    def accept(self, point: Point) -> None:
        """Make the point the latest state, and forget those that the scheme no longer needs."""
        known = self.known
        self.release(*known[self._kept - 1 :])
        # Only the latest point is stepped from, and the others' internal variables are large.
        for old in known:
            old.internal_variables = None
        self.known = [point, *known[: self._kept - 1]]

    def restart(self, *points: Point) -> None:
        """Forgets the known states for these, the latest first."""
        self.release(*(point for point in self.known if point not in points))
        self.known = list(points)

    def solve(self, guess: Point, previous: Point, past: Point, step: float, instant: Instant) -> Point:
        """Return the result of one implicit solve, which takes over the guess's memory."""
        # Equal steps differ by round-off, which must not cost a new set-up.
        step = float(f"{step:.12g}")
        began = working_clock()
        try:
            point, residuals = self._method.solve(guess, previous, past, step, instant)
        except ConvergenceError as error:
            error.args = (f"at time {instant.time:g}, {error}",)
            raise
        time, size = (
            (instant.between[1], 2 * step)
            if instant.between
            else (instant.time, instant.time - previous.time)
        )
        self.solves.append(Solve(time, size, residuals, working_clock() - began))
        return point

    def jump(self, negligible_step: float) -> None:
        """Restart from the undrained response to the loads just after the latest time."""
        start = self.latest
        guess = self.combine([1], [start])
        self.restart(self.solve(guess, start, start, negligible_step, Instant(start.time, after=True)))

    def step(self, scheme: Scheme, time: float, known: Sequence[Point]) -> Point:
        """Return the state at a later time, which is not accepted yet."""
        start, ages = known[0], scheme.ages(time, [point.time for point in known], self.origin)
        formula = scheme.formula(ages)
        instant = Instant(time)
        if formula.midway:
            instant = Instant(time - formula.step, between=(start.time, time))
            ages = [instant.time - point.time for point in known]
        guess = self.combine(extrapolation(ages), known)
        past = self.combine(formula.past, known) if len(formula.past) > 1 else start
        point = self.solve(guess, start, past, formula.step, instant)
        if past is not start:
            self.release(past)
        if formula.midway:
            point = self.combine([2, -1], [point, start], out=point.state)
            return self._method.equilibrate(replace(point, time=time), start)
        return point

    def first_step(self, time: float, order: int) -> tuple[list[Point], Point]:
        """Return three implicit Euler steps from the latest state, the last first, and their error.

        The error comes from one step of the whole size. For an order above 1 it is also taken off.
        """
        start = self.latest
        self.origin = start.time
        thirds: list[Point] = []
        for third in 1, 2, 3:
            end = time - (3 - third) / 3 * (time - start.time)
            thirds.insert(0, self.step(IMPLICIT_EULER, end, thirds or [start]))
        whole = self.solve(self.combine([1], thirds), start, start, time - start.time, Instant(time))
        error = self.combine([0.5, -0.5], [whole, thirds[0]], out=whole.state)
        if order > 1:
            thirds = [self.combine([1, n / 3 - 1], [p, error], out=p.state) for n, p in enumerate(thirds)]
            thirds[0] = self._method.equilibrate(thirds[0], start)
        return thirds, error

    def error_of(self, scheme: Scheme, point: Point) -> Point:
        """Return an estimate of the error that a step from the known states has added."""
        known = self.known[: scheme.order + 1]
        ages = scheme.ages(point.time, [other.time for other in known], self.origin)
        share = scheme.error_share(ages)
        return self.combine([share, *(-share * s for s in extrapolation(ages))], [point, *known])

    def distance_from_chord(self, point: Point) -> Point:
        """Return how far the path of a step lies from the straight line between its ends, on average.

        That is `h²/12` times the second derivative of the parabola through the last three states.
        """
        known = self.known[:2]
        ages = [point.time - other.time for other in known]
        share = ages[0] / (6 * ages[1])
        return self.combine([share, *(-share * s for s in extrapolation(ages))], [point, *known])
