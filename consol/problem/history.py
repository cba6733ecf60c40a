"""Factors that vary over time, and the instants at which a time scheme reads them."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from consol.arrays import Array
from consol.case import HistoryTable, Sine


@dataclass(frozen=True, eq=False)
class History:
    """A factor that varies over time, such as a load curve, given as a table of times and factors.

    It is linear between its rows and constant outside them. A repeated time is a jump.
    """

    times: Array
    factors: Array
    period: float = math.inf

    def __call__(self, time: float, after: bool = False) -> float:
        """Return the factor just before the time, or just after it."""
        times, factors = self._lists
        row = (bisect_right if after else bisect_left)(times, time)
        if row in (0, len(times)):
            return factors[-1 if row else 0]
        share = (time - times[row - 1]) / (times[row] - times[row - 1])
        return float((1 - share) * factors[row - 1] + share * factors[row])

    @cached_property
    def _lists(self) -> tuple[list[float], list[float]]:
        """The table as lists. Every solve reads single rows, for which arrays are slow."""
        return self.times.astype(float).tolist(), self.factors.astype(float).tolist()

    def factors_at(self, times: Array, after: bool = False) -> Array:
        """Return the factor just before each of many times, or just after."""
        knots, before, later = self._knots
        row = np.searchsorted(knots, times, side="right" if after else "left")
        low, high = np.maximum(row - 1, 0), np.minimum(row, len(knots) - 1)
        share = np.divide(
            times - knots[low], knots[high] - knots[low], out=1.0 * (row == 0), where=low < high
        )
        return np.asarray((1 - share) * later[low] + share * before[high])

    def integral(self, start: float, end: float) -> float:
        inside = (self.times > start) & (self.times < end)
        factors = np.r_[self(start, after=True), self.factors[inside], self(end)]
        return float(np.trapezoid(factors, np.r_[start, self.times[inside], end]))

    @property
    def varies(self) -> bool:
        return len(self.corners) > 0 or math.isfinite(self.period)

    def samples(self, start: float, end: float) -> Array:
        """Return times that divide a span into pieces on which the factor is linear, or nearly so."""
        return np.unique(np.clip(np.r_[start, self.times, end], start, end))

    def trace(self, start: float, end: float) -> tuple[Array, Array]:
        """Return the times and factors of its graph. Each time comes twice, so that jumps show."""
        times = self.samples(start, end)
        factors = np.c_[self.factors_at(times), self.factors_at(times, after=True)]
        return np.repeat(times, 2)[1:], factors.ravel()[1:]

    @cached_property
    def _knots(self) -> tuple[Array, Array, Array]:
        """The distinct times, with the factor before and after each."""
        times, first, count = np.unique(self.times, return_index=True, return_counts=True)
        return times, self.factors[first], self.factors[first + count - 1]

    @cached_property
    def jumps(self) -> Array:
        times, before, after = self._knots
        return np.asarray(times[before != after])

    @cached_property
    def corners(self) -> Array:
        """The times at which the factor jumps or its slope changes."""
        times, before, after = self._knots
        slopes = np.r_[0.0, (before[1:] - after[:-1]) / np.diff(times), 0.0]
        bends = ~np.isclose(slopes[1:], slopes[:-1], rtol=1e-9, atol=0)
        return np.asarray(times[bends | (before != after)])


@dataclass(frozen=True, eq=False)
class Wave(History):
    """A sine of unit amplitude. Its table has one row, its mean, which is also its value at infinite time."""

    phase: float = 0.0
    """The phase at time zero, as a share of the period."""

    def __call__(self, time: float, after: bool = False) -> float:
        return float(self.factors_at(np.array(time))) if math.isfinite(time) else 0.0

    def factors_at(self, times: Array, after: bool = False) -> Array:
        # Folded into the first quarter turn either side of zero, so that its zeros are exact.
        turns = 0.25 - abs((times / self.period + self.phase + 0.25) % 1 - 0.5)
        return np.asarray(np.sin(2 * np.pi * turns))

    def integral(self, start: float, end: float) -> float:
        return (self(start + self.period / 4) - self(end + self.period / 4)) * self.period / (2 * math.pi)

    def samples(self, start: float, end: float) -> Array:
        return np.linspace(start, end, min(math.ceil(32 * (end - start) / self.period), 100_000) + 1)

    def quarters(self, start: float, end: float) -> Array:
        """Return the times of its zeros and peaks within a span."""
        first, last = (4 * (time / self.period + self.phase) for time in (start, end))
        return np.asarray((np.arange(math.ceil(first), last) / 4 - self.phase) * self.period)


CONSTANT = History(np.zeros(1), np.ones(1))


def history_of(table: HistoryTable | Sine | None) -> History:
    if isinstance(table, Sine):
        return Wave(np.zeros(1), np.zeros(1), table.period, table.phase / 360)
    return CONSTANT if table is None else History(np.array(table.times), np.array(table.factors))


class Instant(NamedTuple):
    """The time at which one solve reads its loads and boundary values.

    `after` reads a jump at this time as having happened. With `between`, forces and boundary
    values are the mean of those at two times, as the scheme staggered in time asks.
    """

    time: float
    after: bool = False
    between: tuple[float, float] | None = None

    def factor(self, history: History) -> float:
        return float(self.mean_of(history, float)) if self.between else history(self.time, self.after)

    def mean_of(self, history: History, values_for: Callable[[float], Any]) -> Any:
        """Return `values_for` of the history's factor. With `between`, return the mean of two such values."""
        if self.between is None:
            return values_for(history(self.time, self.after))
        return (values_for(history(self.between[0], after=True)) + values_for(history(self.between[1]))) / 2

    def mean(self, values_at: Callable[[float], Array]) -> Array:
        if self.between is None:
            return values_at(self.time)
        return np.asarray((values_at(self.between[0]) + values_at(self.between[1])) / 2)
