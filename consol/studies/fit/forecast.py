"""The forecast of a fit: the fitted curves, carried on from the last readings, with their 90% band."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from consol.arrays import Array
from consol.case import Case
from consol.problem.history import History
from consol.studies.fit.band import ForecastBand
from consol.studies.fit.discrepancy import Discrepancy, log_time
from consol.studies.fit.loading import load_stays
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
    histories: Sequence[History],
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
        curve = curves.at(onward)[:, series.column]
        best = curve[1:] + discrepancy.offset
        sides = _sides_of_curve(band, series, discrepancy, curves)[:, later]
        short, over = np.hypot(sides, NINETY * discrepancy.deviation(onward, curve))
        beyond = Forecast(best, best - short, best + over)
        if series.observation.quantity in DOWNWARD:
            stays = load_stays(histories, onward) & _goes_on(curve, series, case.time.tolerance)
            beyond = _past_the_readings(beyond, stays, curve, series, discrepancy, curves)
        for column, own in zip(forecasts[series.column], beyond, strict=True):
            column[later] = own
    table = {"time": times}
    for observation, (best, low, high) in zip(case.observation, forecasts, strict=True):
        name = observation.label
        table |= {name: best, f"{name}.low": low, f"{name}.high": high}
    return table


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
    An outlier holds only the far side of the band. The near side never turns back, as the ground does not.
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
    best = np.where(stays, np.maximum(best, measured), best)
    onward = np.maximum.accumulate(np.maximum(near, measured - shortfall))
    near = np.where(stays, np.minimum(onward, best), near)
    beyond = [direction * (value - series.values[-1]) for _, value in series.left_out_at_the_end]
    far = np.where(stays, np.maximum(far, measured + max([0.0, *beyond])), far)
    return Forecast(best, near, far) if direction > 0 else Forecast(-best, -far, -near)


def residual_settlement(
    case: Case,
    histories: Sequence[History],
    curves: ComputedCurves,
    band: ForecastBand | None,
    instruments: Instruments,
) -> dict[str, float | None] | None:
    """Return the residual settlement with its band, or None for a case without a handover.

    An offset cancels in it. What remains of the discrepancy is its growth after the handover, at the
    largest rates that any instrument has shown.
    """
    value, handover = curves.residual_settlement, case.time.handover
    if value is None or handover is None:
        return None
    if band is None:
        return {"value": value, "low": None, "high": None}
    growth, measured, least = 0.0, 0.0, 0.0
    for series, discrepancy in instruments:
        growth = max(growth, discrepancy.per_movement * value)
        if (sign := DOWNWARD.get(series.observation.quantity)) is None:
            continue
        since, end = discrepancy.since, case.time.end
        (lead,) = log_time(np.array([end]), max(handover, since), discrepancy.loaded_at)
        growth = max(growth, discrepancy.per_log_time * lead)
        onward = np.r_[since, curves.times[curves.times > since], end]
        curve = curves.at(onward)[:, series.column]
        stays = load_stays(histories, onward) & _goes_on(curve, series, case.time.tolerance)
        if handover < since and stays[-1]:
            # What a plate has settled from its first reading after the handover is part of the residual.
            settlement = sign * series.values[series.times >= handover]
            settled = float(settlement[-1] - settlement[0])
            measured = max(measured, settled)
            least = max(least, settled - NINETY * 2**0.5 * discrepancy.scatter)
    below, above = (float(np.hypot(side, NINETY * growth)) for side in band.residual_settlement)
    best = max(value, measured)
    return {"value": best, "low": max(value - below, least), "high": best + above}
