"""The constructions on the readings of one load: Taylor's in root time, and the slope of creep."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from consol.arrays import Array
from consol.studies.lab.compression import Line

FACTOR_AT_90 = 0.848
"""Terzaghi's time factor at 90% consolidation."""
STRETCH = math.sqrt(FACTOR_AT_90 / (math.pi / 4 * 0.9**2))
"""Taylor's 1.15: the root of the true time to 90%, over that on the straight start."""

_STRAIGHT_PART = (0.15, 0.55)
"""Degrees of consolidation. Earlier readings show the bedding of the specimen, and later ones bend."""
_FEWEST_READINGS = 3
_PRIMARY_OVER = 4.0
"""After so many times t90, less than 0.1% of the primary consolidation is left."""


@dataclass(frozen=True)
class RootTime:
    """The straight start, `zero + slope * sqrt(time)`, and where the stretched line cuts the curve."""

    zero: float
    slope: float
    t90: float
    """Infinite if the readings end before it."""

    @property
    def strain_90(self) -> float:
        return self.zero + self.slope / STRETCH * math.sqrt(self.t90)


def root_time(times: Array, strains: Array) -> RootTime | None:
    """Return Taylor's construction, or None if too few readings lie on a straight start."""
    if len(times) <= _FEWEST_READINGS:
        return None
    roots, zero, whole = np.sqrt(times), strains[0], strains[-1] - strains[0]
    fine = np.geomspace(roots[0], roots[-1], 4000)
    curve, found = PchipInterpolator(roots, strains)(fine), None
    # Which readings are on the straight part depends on the outcome, so go round until that holds still.
    for _ in range(20):
        if whole <= 0 or (part := _straight_part((strains - zero) / whole)) is None:
            return None
        slope, zero = np.polyfit(roots[part], strains[part], 1)
        if slope <= 0:
            return None
        beyond = (curve < zero + slope / STRETCH * fine) & (fine > roots[part][-1])
        # The readings scatter, so the middle of their crossings counts.
        t90 = float(fine[-beyond.sum()] ** 2) if beyond[-1] else math.inf
        before, found = found, RootTime(float(zero), float(slope), t90)
        if found == before or math.isinf(t90):
            break
        whole = (found.strain_90 - zero) / 0.9
    return found


def _straight_part(degrees: Array) -> slice | None:
    low, high = _STRAIGHT_PART
    end = int(np.argmax(np.append(degrees, math.inf) > high))
    start = min(int(np.argmax(degrees >= low)), end - _FEWEST_READINGS)
    return slice(start, end) if start >= 0 else None


def creep_line(times: Array, strains: Array, t90: float) -> Line | None:
    """Fit a line to the last threefold time. Just after primary consolidation the slope is too steep."""
    if len(times) <= _FEWEST_READINGS:
        return None
    late = times >= max(times[times <= times[-1] / 2.9].max(initial=0.0), _PRIMARY_OVER * t90)
    if late.sum() < 2 or times[-1] < 2 * times[late][0]:
        return None
    return Line.fitted(times[late], strains[late])
