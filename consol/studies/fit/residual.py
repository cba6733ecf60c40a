"""The residual settlement of a fit, with its 90% band.

    residual = what a plate has measured since the handover + what the fitted case adds to that

The second part is the case's residual less the case's own share of the measured span. It holds the settlement
beyond the last reading, and in a section whatever the top's largest exceeds the plate's. With the handover
after the last reading it is the whole residual, and a forecast's offset cancels in it.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from consol.case import Case
from consol.problem.problem import Problem
from consol.studies.fit.band import ForecastBand
from consol.studies.fit.discrepancy import Discrepancy, Growth, within
from consol.studies.fit.forecast import Instruments
from consol.studies.fit.loading import unread_share
from consol.studies.fit.series import DOWNWARD, ObservedSeries
from consol.studies.fit.trials import ComputedCurves
from consol.studies.fit.unknowns import NINETY


class Residual(NamedTuple):
    value: float
    low: float | None = None
    high: float | None = None
    growths: tuple[Growth, ...] = ()
    """The growth of each instrument's discrepancy over the part that is not measured."""

    def entry(self) -> dict[str, float | None]:
        """Return its entry in `fit.json`."""
        return {"value": self.value, "low": self.low, "high": self.high}


class _Measured(NamedTuple):
    """What one plate has settled from the handover to its last reading."""

    series: ObservedSeries
    settled: float
    error: float
    """The 90% half-width of `settled`."""
    computed: float
    """The same settlement on the fitted curve."""


def find_residual(
    case: Case, problem: Problem, curves: ComputedCurves, band: ForecastBand | None, instruments: Instruments
) -> Residual | None:
    """Return the residual settlement, or None for a case without a handover."""
    whole, handover = curves.residual_settlement, case.time.handover
    if whole is None or handover is None:
        return None
    if band is None:
        return Residual(whole)
    plates = [
        _measured(series, discrepancy, curves, case.time.start, handover)
        for series, discrepancy in instruments
        if series.observation.quantity in DOWNWARD and handover < discrepancy.since
    ]
    settled, error, rest, sides = 0.0, 0.0, whole, np.array(band.residual_settlement)
    if plates:
        plate = max(plates, key=lambda own: own.computed)
        settled, error, rest = plate.settled, plate.error, max(whole - plate.computed, 0.0)
        column, sign = plate.series.column, int(DOWNWARD[plate.series.observation.quantity])
        onward = np.array([band.below_onward[-1, column], band.above_onward[-1, column]])[::sign]
        # The rest is at least as doubtful as the plate's further change, and as its share of the whole.
        sides = np.maximum(onward, sides * (rest / whole if whole else 1.0))
    growths = tuple(_growth(case, problem, curves, rest, *instrument) for instrument in instruments)
    reach = NINETY * float(np.max(growths))
    below = min(np.hypot(sides[0], within(*np.array([reach, rest, sides[0]]))), rest)
    value = settled + rest
    low, high = value - np.hypot(below, error), value + np.linalg.norm([sides[1], reach, error])
    return Residual(value, max(float(low), 0.0), float(high), growths)


def _measured(
    series: ObservedSeries, discrepancy: Discrepancy, curves: ComputedCurves, start: float, handover: float
) -> _Measured:
    """Return what a plate has settled. Between its readings it follows the shape of the fitted curve."""
    sign = DOWNWARD[series.observation.quantity]
    curve, values = sign * series.computed(curves), sign * series.values
    (then,) = sign * series.computed(curves, np.array([handover]))
    # Where the plate was set to zero, it has no misfit.
    times = np.r_[min(start if series.zero is None else series.zero, series.times[0]), series.times]
    misfits = np.r_[0.0, values - curve]
    misfit = float(np.interp(handover, times, misfits))
    after = int(np.searchsorted(times, handover, side="right"))
    between = abs(misfits[max(after - 1, 0) : after + 1] - misfit).min()
    # The most counts, since a plate may rise again. The median keeps the scatter from adding to it.
    later = series.times > handover
    most = median_filter(values[later], 3, mode="nearest").max()
    error = float(np.hypot(NINETY * 2**0.5 * discrepancy.scatter, between))
    settled, computed = float(most - then - misfit), float(curve[later].max() - then)
    return _Measured(series, max(settled, 0.0), error, max(computed, 0.0))


def _growth(
    case: Case,
    problem: Problem,
    curves: ComputedCurves,
    rest: float,
    series: ObservedSeries,
    discrepancy: Discrepancy,
) -> Growth:
    """Return the growth of a discrepancy over the settlement `rest`, which may be off the instrument."""
    assert case.time.handover is not None
    times = np.array([case.time.handover, case.time.end])
    is_plate = series.observation.quantity in DOWNWARD
    final = max(abs(curves.values[-1, series.column]) if is_plate else 0.0, rest)
    unread = unread_share(problem, case.time.start, series.times, times)
    growth = discrepancy.growth(times, np.array([final - rest, final]), unread)
    # Only a plate's creep is a settlement.
    return growth if is_plate else growth._replace(by_log_time=np.zeros(1))
