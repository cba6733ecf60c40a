"""The method for soft ground: each point carries the soil's internal variables."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from consol.arrays import Array
from consol.discretization.interface import Fields, Piece, SoftDiscretization, StoredArray
from consol.discretization.soil_warnings import PULLED
from consol.methods.drained import Drained, drained_limit
from consol.methods.method import Method, Point, Precision, Residuals
from consol.problem.history import Instant
from consol.problem.problem import Problem
from consol.problem.scales import Scales

# The drained ground follows the loads in at least so many parts, since the law freezes a modulus in each.
_DRAINED_PARTS = 8
# A jump lasts this share of the time until the next corner.
# In no time at all, creeping soil would be far above its isotache.
_JUMP = 1e-3
# The stops after the last corner, as shares of the time left. Creep goes by the logarithm of time.
_CREEP_SHARES = [0.01, 0.1, 0.3, 0.6]


def _drained_path(problem: Problem, start: float, end: float) -> list[tuple[Instant, int, float]]:
    """Return the instants at which the drained ground stops, each with the parts and seconds leading to it.

    With creep the path stops at `end`, and otherwise it goes on until the loads no longer change.
    """
    creeps = any(material.soil.creep for material in problem.ground.descriptions if material.soil)
    last, last_shares = (end, _CREEP_SHARES) if creeps else (math.inf, [])
    jumps = {start, *np.concatenate([history.jumps for history in problem.histories]).tolist()}
    corners = np.unique(np.concatenate([history.corners for history in problem.histories])).tolist()
    corners = [start, *(time for time in corners if start < time < last)]
    parts = max(_DRAINED_PARTS // (len(corners) + len(jumps.intersection(corners[1:]))), 1)
    stops: list[tuple[Instant, int, float]] = []
    for low, high in zip(corners, [*corners[1:], last], strict=True):
        span = high - low if high < math.inf else 0.0
        shares = [n / parts for n in range(1, parts)] if high < last else last_shares
        if low in jumps:
            stops.append((Instant(low, after=True), parts, low + _JUMP * span))
        stops += [(Instant(low + share * span), 1, low + share * span) for share in shares]
        stops.append((Instant(high), 1, low + span))
    seconds = np.diff([start, *(time for *_, time in stops)]).tolist()
    return [(instant, parts, duration) for (instant, parts, _), duration in zip(stops, seconds, strict=True)]


class SoftSolver(Precision, Protocol):
    """A solver for the steps of soft ground."""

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
        """Solve one step.

        Parameters
        ----------
        state
            A guess, which becomes the solution.
        start
            The point at which the step begins. It is not changed.
        duration
            The seconds by which the soil ages.
        past, step
            The time scheme's past state, and its step in seconds: a rate is `(state - past) / step`.
        instant
            The instant whose loads apply.
        parts
            The least number of parts in which the step is taken.

        Returns
        -------
        tuple
            The relative residuals, and the internal variables at the solution.

        Raises
        ------
        ConvergenceError
            If the step cannot be solved.
        """


class SoftMethod(Method):
    """The steps of ground with internal variables, in a column or on the staggered grid."""

    system: SoftDiscretization
    _solver: SoftSolver

    def start(self, time: float) -> Point:
        return replace(super().start(time), internal_variables=self.system.rest)

    def _step(
        self, state: Array, previous: Point, past: Array, step: float, instant: Instant
    ) -> tuple[Residuals, Array]:
        return self._solver.solve_step(state, previous, instant.time - previous.time, past, step, instant)

    @cached_property
    def _negligible_step(self) -> float:
        return Scales.of(self.problem).negligible_step

    def equilibrate(self, combined: Point, previous: Point) -> Point:
        """Put the soil of a combined state in balance, by an undrained solve that keeps its water."""
        step, instant = self._negligible_step, Instant(combined.time)
        internal = self._step(combined.state, previous, combined.state.copy(), step, instant)[1]
        return replace(combined, internal_variables=internal)

    def drained(self, start: float, end: float, tolerance: float) -> Drained:
        """Return the limit of ground that drains at once, all through the loads' histories."""
        path = _drained_path(self.problem, start, end)
        point, rest = self.start(start), self.system.initial_state(start)

        def settle(step: float) -> Iterator[Array]:
            nonlocal point, path
            for instant, parts, duration in path:
                state = point.state.copy()
                internal = self._solver.solve_step(state, point, duration, rest, step, instant, parts)[1]
                point = Point(start, state, internal_variables=internal)
                yield state
            path = [(path[-1][0], 1, 0.0)]

        found = drained_limit(self.problem, settle, self.system, start, tolerance)
        return replace(found, pulled=any(kind.startswith(PULLED) for kind in self.soil_warnings(point)))

    def fields(self, point: Point) -> Fields:
        return self.system.soft_fields(point.state, point.internal_variables)

    def soil_warnings(self, point: Point) -> dict[str, str]:
        return self.system.soil_warnings(point.state, point.internal_variables)

    def save(self, points: Sequence[Point]) -> tuple[dict[str, Any], dict[str, Piece]]:
        values, arrays = super().save(points)
        return values, arrays | {"soil": self.system.to_piece(points[0].internal_variables)}

    def restore(self, values: Mapping[str, Any], arrays: Mapping[str, StoredArray]) -> list[Point]:
        latest, *earlier = super().restore(values, arrays)
        return [
            replace(
                latest,
                internal_variables=self.system.from_rows(
                    arrays["soil"], self.system.new_internal_variables()
                ),
            ),
            *earlier,
        ]
