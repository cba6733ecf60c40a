"""The one object through which the driver takes, keeps, reads and stores steps."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from consol.arrays import Array
from consol.discretization.interface import Discretization, Fields, HistoryRow, Piece, StoredArray
from consol.methods.drained import Drained, drained_limit
from consol.problem.history import Instant
from consol.problem.problem import Problem

if TYPE_CHECKING:
    from consol.methods.balance import Balance

Residuals = tuple[float, ...]
"""Relative, at the start of a solve and after each iteration."""


@dataclass(eq=False, slots=True)
class Point:
    """A state, with the water that has flowed in until then, integrated by the same scheme."""

    time: float
    state: Array
    inflow: float = 0.0
    traffic: float = 0.0
    internal_variables: Any = None
    """The soil's stresses and hardening. They are never changed, so that a dropped point leaves no trace."""


class Precision(Protocol):
    """All that a checkpoint keeps of a solver."""

    single_precision: bool

    def use_double_precision(self) -> None: ...


class StepSolver(Precision, Protocol):
    def solve(self, state: Array, previous: Array, past: Array, step: float, instant: Instant) -> Residuals:
        """Turns the guess in `state` into the solution."""


class Method(ABC):
    def __init__(
        self, problem: Problem, system: Discretization, solver: Precision, balance: "Balance | None" = None
    ) -> None:
        self.problem, self.system, self._solver, self._balance = problem, system, solver, balance

    def start(self, time: float) -> Point:
        return Point(time, self.system.initial_state(time))

    def solve(
        self, guess: Point, previous: Point, past: Point, step: float, instant: Instant
    ) -> tuple[Point, Residuals]:
        """One implicit step from `previous`, into the guess's memory; or ConvergenceError."""
        state, balance = guess.state, self._balance
        residuals, internal = self._step(state, previous, past.state, step, instant)
        # No water moves in a jump.
        if balance and not instant.after:
            water = balance.close(state, past.state, step, instant, past.inflow)
        else:
            water = self.system.water(state, instant)
        inflow, traffic = past.inflow + step * water.inflow, past.traffic + step * water.traffic
        return Point(instant.time, state, inflow, traffic, internal), residuals

    @abstractmethod
    def _step(
        self, state: Array, previous: Point, past: Array, step: float, instant: Instant
    ) -> tuple[Residuals, Any]:
        """Turn the guess in `state` into the solution. Return the residuals and the internal variables."""

    def adopt(self, combined: Point, previous: Point) -> Point:
        """Makes a step from `previous` of a point that was combined from solved ones."""
        return combined

    @abstractmethod
    def drained(self, start: float, end: float, tolerance: float) -> Drained: ...

    def soil_warnings(self, point: Point) -> Mapping[str, str]:
        """Warnings about a state, each under a name by which it is given only once."""
        return {}

    def observe(self, point: Point, time: float) -> HistoryRow:
        return self.system.observe(point.state, time)

    def fields(self, point: Point) -> Fields:
        return self.system.fields(point.state)

    def save(self, points: Sequence[Point]) -> tuple[dict[str, Any], dict[str, Piece]]:
        """JSON values, and views of arrays. The latest point comes first."""
        values = {
            "points": [[point.time, point.inflow, point.traffic] for point in points],
            "single_precision": self._solver.single_precision,
        }
        return values, {f"state{n}": self.system.to_piece(point.state) for n, point in enumerate(points)}

    def restore(self, values: Mapping[str, Any], arrays: Mapping[str, StoredArray]) -> list[Point]:
        if not values["single_precision"]:
            self._solver.use_double_precision()
        return [
            Point(time, self.system.from_rows(arrays[f"state{n}"]), inflow, traffic)
            for n, (time, inflow, traffic) in enumerate(values["points"])
        ]


class LinearMethod(Method):
    """For ground that remembers nothing."""

    _solver: StepSolver

    def _step(
        self, state: Array, previous: Point, past: Array, step: float, instant: Instant
    ) -> tuple[Residuals, None]:
        return self._solver.solve(state, previous.state, past, step, instant), None

    def drained(self, start: float, end: float, tolerance: float) -> Drained:
        """One endless step from rest, under the last values of all histories."""
        limit, rest = self.start(start), self.start(start)

        def settle(step: float) -> Iterator[Array]:
            self.solve(limit, Point(start, limit.state.copy()), rest, step, Instant(math.inf))
            yield limit.state

        return drained_limit(self.problem, settle, self.system, start, tolerance)
