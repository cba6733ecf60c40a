"""The times that steps must land on."""

import math
from bisect import bisect_left, bisect_right

import numpy as np

from consol.arrays import Array
from consol.case import Case
from consol.problem.history import Wave
from consol.problem.problem import Problem


def _has(times: Array, time: float) -> bool:
    place = bisect_left(times, time)
    return bool(place < len(times) and times[place] == time)


def _nearest(times: Array, wanted: Array) -> Array:
    return np.asarray(times[np.interp(wanted, times, np.arange(len(times))).round().astype(int)])


class Schedule:
    """The jumps and corners of the load histories, the output times, the handover and the end."""

    def __init__(self, case: Case, problem: Problem) -> None:
        start, self.end = case.time.start, case.time.end
        self._jumps = np.unique(np.concatenate([history.jumps for history in problem.histories]))
        self._corners = np.unique(
            np.concatenate([problem.drainage.starts, *(history.corners for history in problem.histories)])
        )
        fixed = np.union1d(self._corners, [start, self.end])
        handover = [] if case.time.handover is None else [case.time.handover]
        outputs = np.array([*handover, *(case.output.times or ())], float)
        # An output time that misses a corner only by round-off means that corner.
        nearest = _nearest(fixed, outputs)
        outputs = np.where(np.isclose(outputs, nearest, rtol=1e-13, atol=0), nearest, outputs)
        self._outputs = np.unique(outputs)
        self.handover = float(outputs[0]) if handover else math.inf
        stops = np.union1d(fixed, self._outputs)
        for wave in problem.histories if case.time.steps is None else ():
            if isinstance(wave, Wave):
                # A step over whole periods would see no change, and so no error.
                quarters = wave.quarters(start, self.end)
                apart = abs(quarters - _nearest(stops, quarters)) > wave.period / 100
                stops = np.union1d(stops, quarters[apart])
        self.stops = stops[(stops > start) & (stops <= self.end)]

    def next_stop(self, time: float) -> float:
        return float(self.stops[bisect_right(self.stops, time)])

    def jumps_at(self, time: float) -> bool:
        return _has(self._jumps, time)

    def bends_at(self, time: float) -> bool:
        return _has(self._corners, time)

    def saves_at(self, time: float) -> bool:
        return time == self.end or _has(self._outputs, time)
