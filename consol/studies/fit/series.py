"""The readings of one observation that a fit uses."""

from dataclasses import dataclass, replace

import numpy as np

from consol.arrays import Array
from consol.case import Case, Observation
from consol.studies.fit.trials import ComputedCurves

_MOST_BLOCKS = 200
DOWNWARD = {"settlement": 1.0, "uz": -1.0}
"""The quantities that a plate measures, with the sign that makes each a settlement."""


@dataclass(frozen=True, eq=False)
class ObservedSeries:
    """The readings of one instrument. A logger's many enter as the means of blocks, which hold as much."""

    observation: Observation
    column: int
    times: Array
    values: Array
    zero: float | None
    left_out: tuple[tuple[float, float], ...] = ()
    """The time and the value of each outlier that was taken out."""

    @classmethod
    def of(cls, case: Case, column: int, until: float) -> ObservedSeries:
        observation = case.observation[column]
        zero = observation.counts_from(case.time.start)
        times, values = np.transpose(observation.readings)
        # The reading that sets the instrument to zero measures nothing.
        is_zeroing = (times == (case.time.start if zero is None else zero)) & (values == 0)
        used = (times <= until + 1e-12 * abs(until)) & ~is_zeroing
        return cls(observation, column, times[used], values[used], zero)

    @property
    def sizes(self) -> Array:
        count = len(self.times)
        return np.diff(np.linspace(0, count, min(count, _MOST_BLOCKS) + 1).round().astype(int))

    def blocks(self, values: Array) -> Array:
        sizes = self.sizes
        return np.asarray(np.add.reduceat(values, np.cumsum(sizes) - sizes) / sizes)

    def keeping(self, numbers: Array) -> ObservedSeries:
        """Return the series with only these readings, and the others as left out."""
        others = np.delete(np.c_[self.times, self.values], numbers, axis=0).tolist()
        left_out = tuple(sorted([*self.left_out, *map(tuple, others)]))
        return replace(self, times=self.times[numbers], values=self.values[numbers], left_out=left_out)

    @property
    def left_out_at_the_end(self) -> list[tuple[float, float]]:
        return [(time, value) for time, value in self.left_out if time > self.times[-1]]

    def computed(self, curves: ComputedCurves, times: Array | None = None) -> Array:
        """Return what the instrument would have read, by default at the times of its readings."""
        times = self.times if times is None else times
        if self.zero is None:
            return curves.at(times)[:, self.column]
        values = curves.at(np.r_[self.zero, times])[:, self.column]
        return np.asarray(values[1:] - values[0])

    def settlement(self) -> Array | None:
        """Return the readings as a settlement, or None if they measure no vertical movement."""
        sign = DOWNWARD.get(self.observation.quantity)
        return None if sign is None else sign * self.values

    def misfit(self, curves: ComputedCurves) -> float:
        return float(np.sqrt(np.mean((self.computed(curves) - self.values) ** 2)))
