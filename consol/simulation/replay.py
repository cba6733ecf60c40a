"""The steps of an earlier run, taken again, so that two runs differ by their cases alone."""

import math
import sys
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from consol.simulation.control import AdaptiveSteps

_ANY_ERROR = 1e30


@dataclass
class ReplayedSteps(AdaptiveSteps):
    """Each step is made as a chosen one is, but goes to the next of the times, whatever its error."""

    times: Sequence[float] = ()

    @classmethod
    def of(cls, times: Sequence[float]) -> Self:
        return cls(_ANY_ERROR, math.inf, sys.maxsize, times=[*times, math.inf])

    def _next_end(self, now: float, stop: float) -> float:
        # A time that the clock cannot tell from the present one is passed over.
        return min(stop, self.times[bisect_right(self.times, now + 32 * math.ulp(now))])
