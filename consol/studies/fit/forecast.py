"""The forecast of a fit: the fitted curves, carried on from the last readings, with their 90% band."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from consol.arrays import Array
from consol.case import Case
from consol.problem.problem import Problem
from consol.studies.fit.band import ForecastBand
from consol.studies.fit.discrepancy import Discrepancy, within
from consol.studies.fit.loading import load_stays, unread_share
from consol.studies.fit.outliers import last_misfit
from consol.studies.fit.series import DOWNWARD, ObservedSeries
from consol.studies.fit.trials import ComputedCurves
from consol.studies.fit.unknowns import NINETY

_MOST_TIMES = 500

Instruments = Sequence[tuple[ObservedSeries, Discrepancy]]


class Forecast(NamedTuple):
    """The forecast of one observation, and the sides of its band, over time."""

    best: Array
    low: Array
    high: Array


def forecast_times(case: Case, curves: ComputedCurves, series: Sequence[ObservedSeries]) -> Array:
    """Return the times of the steps and readings, if they are few, and enough others for a smooth curve."""
    start, end = case.time.start, case.time.end
    readings = np.unique([time for observation in case.observation for time, _ in observation.readings])
    few = [times[:: len(times) // _MOST_TIMES + 1] for times in (readings, curves.times)]
    zeros = [observation.counts_from(start) or start for observation in case.observation]
    lasts = [readings[-1], *(one.times[-1] for one in series)]
    times = np.r_[*few, lasts, zeros, case.output.times or (), np.linspace(start, end, 101)]
    return np.unique(np.clip(times, start, end))


def forecast_table(
    case: Case,
    problem: Problem,
    curves: ComputedCurves,
    times: Array,
    band: ForecastBand | None,
    instruments: Instruments,
) -> dict[str, Array]:
    """Return the columns of `forecast.csv`. Without a band they hold the plain curves."""
    values = curves.at(times)
    below, above = (band.below, band.above) if band else (np.full_like(values, np.nan),) * 2
    forecasts = [Forecast(*own) for own in zip(values.T, (values - below).T, (values + above).T, strict=True)]
    for series, discrepancy in instruments:
        assert band is not None
        later = discrepancy.applies(times)
        onward = np.r_[discrepancy.since, times[later]]
        sides = _sides_of_curve(band, series, discrepancy, curves)[:, later]
        beyond = _beyond_the_readings(case, problem, curves, onward, sides, series, discrepancy)
        for column, own in zip(forecasts[series.column], beyond, strict=True):
            column[later] = own
    table = {"time": times}
    for observation, (best, low, high) in zip(case.observation, forecasts, strict=True):
        name = observation.label
        table |= {name: best, f"{name}.low": low, f"{name}.high": high}
    return table


def _beyond_the_readings(
    case: Case,
    problem: Problem,
    curves: ComputedCurves,
    times: Array,
    sides: Array,
    series: ObservedSeries,
    discrepancy: Discrepancy,
) -> Forecast:
    """Return the forecast at `times` after the first, which is that of the last reading."""
    curve = curves.at(times)[:, series.column]
    best, change = curve[1:] + discrepancy.offset, curve[1:] - curve[0]
    growth = discrepancy.growth(times, curve, unread_share(problem, case.time.start, series.times, times))
    reach = NINETY * np.max(growth, axis=0)
    is_plate = series.observation.quantity in DOWNWARD
    stays = is_plate & load_stays(problem.histories, times) & _goes_on(curve, series, case.time.tolerance)
    is_near_side = np.outer([1, -1], stays * np.sign(series.values[-1])) > 0
    reach = np.where(is_near_side, within(reach, change, sides), reach)
    short, over = np.hypot(sides, np.maximum(reach, NINETY * discrepancy.misfit))
    forecast = Forecast(best, best - short, best + over)
    return _past_the_readings(forecast, stays, curve, series, discrepancy, curves)


def _sides_of_curve(
    band: ForecastBand, series: ObservedSeries, discrepancy: Discrepancy, curves: ComputedCurves
) -> Array:
    """Return how far the doubt about the fitted values reaches below and above a forecast, by time.

    A forecast of a movement goes on from the last readings. Its doubt is then that of the curve's further
    change and of those readings, unless the whole curve is known better than that.
    """
    whole = np.array([band.below, band.above])[:, :, series.column]
    if series.observation.quantity == "p":
        return whole
    left_out = last_misfit(series.values - series.computed(curves)) - discrepancy.offset
    onward = np.array([band.below_onward, band.above_onward])[:, :, series.column]
    return np.asarray(np.minimum(whole, np.hypot(onward, np.hypot(NINETY * discrepancy.scatter, left_out))))


def _goes_on(curve: Array, series: ObservedSeries, tolerance: float) -> Array:
    """Return for each point after the first whether a curve has not yet turned back."""
    further = (curve[1:] - curve[0]) * np.sign(series.values[-1])
    return np.logical_and.accumulate(further >= -tolerance * abs(curve[0]))


def _past_the_readings(
    forecast: Forecast,
    stays: Array,
    curve: Array,
    series: ObservedSeries,
    discrepancy: Discrepancy,
    curves: ComputedCurves,
) -> Forecast:
    """Keep a forecast from falling short of the last reading, at the times at which the load `stays`.

    That reading has its own error. The band may fall short by as much, until the ground has moved that far.
    The far side moves with the forecast, and reaches any last readings that were left out. The near side
    never turns back, as the ground does not.
    """
    direction = np.sign(series.values[-1])
    if direction == 0:
        return forecast
    residuals = series.values - series.computed(curves)
    measured = direction * (curve[0] + residuals[-1])
    error = NINETY * discrepancy.scatter + max(direction * (residuals[-1] - last_misfit(residuals)), 0.0)
    shortfall = np.clip(error - direction * (curve[1:] - curve[0]), 0.0, error)
    best, low, high = direction * np.array(forecast)
    near, far = (low, high) if direction > 0 else (high, low)
    lift = np.where(stays, np.maximum(measured - best, 0.0), 0.0)
    best, far = best + lift, far + lift
    onward = np.maximum.accumulate(np.maximum(near, measured - shortfall))
    near = np.where(stays, np.minimum(onward, best), near)
    beyond = [direction * (value - series.values[-1]) for _, value in series.left_out_at_the_end]
    far = np.where(stays, np.maximum(far, measured + max([0.0, *beyond])), far)
    return Forecast(best, near, far) if direction > 0 else Forecast(-best, -far, -near)
