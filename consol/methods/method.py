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
"""The relative norms of the residual at the start of a solve and after each iteration."""


@dataclass(eq=False, slots=True)
class Point:
    """A point on the path of a run: a state at one time, and the water that has flowed until then."""

    time: float
    state: Array
    inflow: float = 0.0
    """The time integral of `Water.inflow`, by the same scheme as the state."""
    traffic: float = 0.0
    """The time integral of `Water.traffic`, which is the scale of the water balance."""
    internal_variables: Any = None
    """The soil's stresses and hardening. They are never changed, so that a dropped point leaves no trace."""


class Precision(Protocol):
    """A solver's floating-point precision, which is all that a checkpoint keeps of it."""

    @property
    def single_precision(self) -> bool: ...

    def use_double_precision(self) -> None:
        """Run in float64 from now on."""


class StepSolver(Precision, Protocol):
    """Solves the equations of one implicit step in linear ground. `LinearMethod` makes a method of it."""

    def solve(self, state: Array, previous: Array, past: Array, step: float, instant: Instant) -> Residuals:
        """Turn the guess in `state` into the solution of the step.

        Parameters
        ----------
        state : array
            The first guess, which is overwritten. All states are in the discretization's layout and units.
        previous : array
            The last accepted state. Its residual is the reference for the tolerance.
        past : array
            The combination of earlier states in the time derivative `(state - past) / step`.
        step : float
            The effective step of the time scheme, in s. Zero asks for the undrained response.
        instant : Instant
            The time at which the loads act.

        Returns
        -------
        Residuals
            The relative residuals, from the start on.

        Raises
        ------
        ConvergenceError
            If the tolerance is not met.
        """


class Method(ABC):
    """A discretization together with its solver: all that the driver needs to take and record steps.

    A subclass provides `_step` and `drained`. `registry.build_method` chooses one for a case.

    Parameters
    ----------
    problem : Problem
        The ground and its loads.
    system : Discretization
        The equations in space.
    solver : Precision
        The solver that `_step` calls.
    balance : Balance, optional
        Closes the water balance after each step.

    Examples
    --------
    One very long implicit Euler step drains a column, which settles by `load * height / modulus`:

    >>> import consol
    >>> from consol.methods.registry import build_method
    >>> from consol.problem.build import build_problem
    >>> clay = {"young_modulus": "10 MPa", "poisson_ratio": 0, "conductivity": "1e-8 m/s"}
    >>> case = consol.load_case(
    ...     {
    ...         "domain": {"z": [0, 5], "cells": [10]},
    ...         "material": [clay],
    ...         "load": [{"pressure": "100 kPa"}],
    ...         "time": {"end": 1e12},
    ...     }
    ... )
    >>> method = build_method(case, build_problem(case))
    >>> rest, guess = method.start(0.0), method.start(0.0)
    >>> point, residuals = method.solve(guess, rest, rest, 1e12, Instant(1e12))
    >>> round(method.observe(point, point.time).settlement, 5)
    0.05
    """

    def __init__(
        self, problem: Problem, system: Discretization, solver: Precision, balance: Balance | None = None
    ) -> None:
        self.problem, self.system, self._solver, self._balance = problem, system, solver, balance

    def start(self, time: float) -> Point:
        """Return the point from which a run starts at this time, in s."""
        return Point(time, self.system.initial_state(time))

    def solve(
        self, guess: Point, previous: Point, past: Point, step: float, instant: Instant
    ) -> tuple[Point, Residuals]:
        """Take one implicit step.

        Parameters
        ----------
        guess : Point
            The first guess. Its state is overwritten, and becomes that of the result.
        previous : Point
            The last accepted point, from which the soil's internal variables go on.
        past : Point
            The combination of earlier points in the time derivative `(state - past) / step`.
        step : float
            The effective step of the time scheme, in s. Zero asks for the undrained response.
        instant : Instant
            The time at which the loads act.

        Returns
        -------
        point : Point
            The solution.
        residuals : Residuals
            The relative residuals, from the start on.

        Raises
        ------
        ConvergenceError
            If the solver does not meet its tolerance.
        """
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
        """Turn the guess in `state` into the solution, and return the residuals and internal variables."""

    def equilibrate(self, combined: Point, previous: Point) -> Point:
        """Return a combination of solved points, such as an extrapolation, as the point after `previous`.

        Soil with internal variables overrides this, to bring them up to the combined state.
        """
        return combined

    @abstractmethod
    def drained(self, start: float, end: float, tolerance: float) -> Drained:
        """Return the measures of the fully drained state, for a run from `start` to `end`, in s."""

    def soil_warnings(self, point: Point) -> Mapping[str, str]:
        """Return the warnings about the soil's state. Each has a key, so that a run gives it only once."""
        return {}

    def observe(self, point: Point, time: float) -> HistoryRow:
        """Return the point's row of the history table."""
        return self.system.observe(point.state, time)

    def fields(self, point: Point) -> Fields:
        """Return the point's fields. It must be the point that was observed last."""
        return self.system.fields(point.state)

    def save(self, points: Sequence[Point]) -> tuple[dict[str, Any], dict[str, Piece]]:
        """Return what a checkpoint stores of the points, latest first: JSON values and views of arrays."""
        values = {
            "points": [[point.time, point.inflow, point.traffic] for point in points],
            "single_precision": self._solver.single_precision,
        }
        return values, {f"state{n}": self.system.to_piece(point.state) for n, point in enumerate(points)}

    def restore(self, values: Mapping[str, Any], arrays: Mapping[str, StoredArray]) -> list[Point]:
        """Return the points that `save` stored, and put the solver back as it then was."""
        if not values["single_precision"]:
            self._solver.use_double_precision()
        return [
            Point(time, self.system.from_rows(arrays[f"state{n}"]), inflow, traffic)
            for n, (time, inflow, traffic) in enumerate(values["points"])
        ]


class LinearMethod(Method):
    """The method for linear ground, which has no internal variables: a step is one call of a `StepSolver`."""

    _solver: StepSolver

    def _step(
        self, state: Array, previous: Point, past: Array, step: float, instant: Instant
    ) -> tuple[Residuals, None]:
        return self._solver.solve(state, previous.state, past, step, instant), None

    def drained(self, start: float, end: float, tolerance: float) -> Drained:
        """Find the drained state by one endless step from rest, under the final values of all loads."""
        limit, rest = self.start(start), self.start(start)

        def settle(step: float) -> Iterator[Array]:
            self.solve(limit, Point(start, limit.state.copy()), rest, step, Instant(math.inf))
            yield limit.state

        return drained_limit(self.problem, settle, self.system, start, tolerance)
