"""The model discrepancy: how far the ground may depart from the fitted curve beyond the last reading.

No case is the ground, so that a plate drifts away from any fitted curve. From an instrument's last
reading, at time T, its forecast is therefore

    forecast(t) = curve(t) + offset,

where the offset is the misfit that the last readings show. The discrepancy about that forecast has

    variance(t) = max(misfit, a movement(t), b ln(t / T), c response(t))²,

with the times counted from the first load.

`misfit` is that of the readings without their scatter, and `movement` is how far the curve goes on
after T. A wrong stiffness or rate of consolidation gives an error in proportion to that movement, and a
wrong creep one in proportion to the logarithm of time. Readings can hardly tell the two apart, so each
of the rates a and b is sized to explain alone the errors of the hindcasts: the forecasts of the later
readings from the earlier ones. Those errors include the misfit, so the terms are not added.

`response` is the part of the movement that is due to load above any that was read. No hindcast can test
it, since the ground may yield or stiffen under it. The rate c is therefore a constant, from real plates.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from consol.arrays import Array
from consol.studies.fit.outliers import last_misfit, scatter_of
from consol.studies.fit.search import Linearised, Search
from consol.studies.fit.series import ObservedSeries
from consol.studies.fit.trials import ComputedCurves
from consol.studies.fit.unknowns import NINETY

_MOST_HINDCASTS = 20
"""Neighbouring hindcasts say nearly the same."""
_PER_UNREAD_LOAD = 0.5
"""The rate c. It is about the median error of six real plates' forecasts from before their later lifts."""
_MOST_CREEP = 0.1
"""The most that the band reaches for each unit of ln t, as a share of the movement so far.

A peat with C_alpha = 0.07 Cc, under a load that only doubles its stress, creeps by 0.07 / ln 2 of its
primary settlement for each unit of ln t. Larger errors of the hindcasts are those of primary consolidation,
which comes to an end.
"""
_AT_REST = 0.01
"""Ground that has made less than this share of its movement so far counts as not yet loaded."""


class Growth(NamedTuple):
    """The standard deviations of the terms of a discrepancy that grow. The largest counts."""

    by_movement: Array
    by_log_time: Array
    by_unread_load: Array


@dataclass(frozen=True)
class Discrepancy:
    """The discrepancy of one instrument. The scatter, the misfit and the rates are standard deviations."""

    since: float
    """The time of the last reading that was fitted."""
    loaded_at: float
    """The time of the first load, from which the logarithm of time counts."""
    offset: float
    outlier: float
    """How far the last reading is off those before it, if it is an outlier; or else 0."""
    scatter: float
    """The scatter of single readings about a smooth curve through them."""
    misfit: float
    per_movement: float
    per_log_time: float
    hindcasts: int

    def applies(self, times: Array) -> Array:
        """Return which of the forecast's times lie beyond the readings. Its end always does."""
        return np.asarray((times > self.since) | (times == times[-1]))

    def growth(self, times: Array, curve: Array, unread: Array) -> Growth:
        """Return the growth from the first of `times` to each of the others.

        `curve` counts from rest, and `unread` is the share of the load that no readings were taken under.
        """
        movement = _movement(curve)
        response = np.minimum(movement, (unread * np.maximum.accumulate(abs(curve)))[1:])
        lead = log_time(times[1:], max(times[0], self.since), self.loaded_at)
        return Growth(self.per_movement * movement, self.per_log_time * lead, _PER_UNREAD_LOAD * response)


def within(reach: Array, movement: Array, other: Array) -> Array:
    """Return how far a discrepancy reaches back against a movement, which it can slow but not stop.

    A small `reach` is kept. A large one, together with the `other` doubt, tends to the whole movement.
    """
    room = np.sqrt(np.maximum(movement**2 - other**2, 0.0))
    return np.asarray(reach * room / np.maximum(np.hypot(reach, room), np.finfo(float).tiny))


def log_time(times: Array, since: float, start: float) -> Array:
    """Return the logarithm of the ratio of the times to `since`, all counted from `start`."""
    if since <= start:
        return np.zeros_like(times)
    return np.asarray(np.log(np.maximum(times - start, since - start) / (since - start)))


def _movement(curve: Array) -> Array:
    """Return the range that a curve has covered at each point after its first, which tides do not add up."""
    return np.asarray(np.maximum.accumulate(curve) - np.minimum.accumulate(curve))[1:]


def find_discrepancies(
    search: Search, point: Linearised, curves: ComputedCurves, start: float
) -> list[Discrepancy]:
    """Return the discrepancy of each series about `curves`, the run with the fitted values."""
    hindcasts, found = _Hindcasts(search, point), []
    for number, (series, noise) in enumerate(zip(search.series, search.noises, strict=True)):
        residuals = series.values - series.computed(curves)
        scatter = max(scatter_of(residuals), series.observation.error or noise.least)
        last = last_misfit(residuals)
        # What the scatter of one reading can explain is no offset.
        offset = last - float(np.clip(last, -NINETY * scatter, NINETY * scatter))
        misfit = float(np.sqrt(max(np.mean(residuals**2) - scatter**2, 0.0)))
        since = float(series.times[-1])
        so_far = curves.values[curves.times <= since, series.column]
        largest = float(abs(np.r_[so_far, series.values]).max())
        loaded_at = _time_of_first_load(curves, so_far, start)
        per_movement, per_log_time, count = _growth_rates(hindcasts, number, series, point.curves, loaded_at)
        per_log_time = min(per_log_time, _MOST_CREEP / NINETY * largest)
        if series.observation.quantity == "p":
            # An excess pore pressure fades. It does not creep, and keeps no offset.
            offset, misfit, per_log_time = 0.0, max(misfit, abs(offset)), 0.0
        outlier = _last_outlier(series, curves, last)
        found.append(
            Discrepancy(since, loaded_at, offset, outlier, scatter, misfit, per_movement, per_log_time, count)
        )
    return found


def _time_of_first_load(curves: ComputedCurves, so_far: Array, start: float) -> float:
    """Return the last corner of a history before a curve first moves. `so_far` are its first values."""
    first = int(np.argmax(abs(so_far) > _AT_REST * abs(so_far).max(initial=0))) if len(so_far) else 0
    return float(curves.corners[curves.corners <= curves.times[max(first - 1, 0)]].max(initial=start))


def _last_outlier(series: ObservedSeries, curves: ComputedCurves, level: float) -> float:
    """Return how far the last reading is off the `level` of the residuals, or 0 if it was not left out."""
    if not series.left_out_at_the_end:
        return 0.0
    time, value = series.left_out_at_the_end[-1]
    return value - float(series.computed(curves, np.array([time]))[0]) - level


def _growth_rates(
    hindcasts: _Hindcasts, number: int, series: ObservedSeries, curves: ComputedCurves, start: float
) -> tuple[float, float, int]:
    """Return the rates per movement and per log time, and the number of hindcasts that gave them.

    The hindcasts start from the later half of the readings. Only that part of their errors counts which
    the scatter of the readings and the prior do not explain. Errors of the readings that last cannot be
    told from those of the model, and so count too.
    """
    times, curve = series.blocks(series.times), series.blocks(series.computed(curves))
    origins = np.arange(len(times) // 2, len(times) - 1)
    origins = origins[:: max(math.ceil(len(origins) / _MOST_HINDCASTS), 1)]
    excess, squared_leads = 0.0, np.zeros(2)
    for origin in origins.tolist():
        errors, variances = hindcasts.errors(number, origin)
        excess += errors @ errors - variances.sum()
        leads = _movement(curve[origin:]), log_time(times[origin + 1 :], times[origin], start)
        squared_leads += [lead @ lead for lead in leads]
    # A curve that has come to rest would blame any error on a movement that is lost in the errors.
    squared_leads[0] = max(squared_leads[0], excess)
    rates = np.sqrt(np.divide(max(excess, 0.0), squared_leads, out=np.zeros(2), where=squared_leads > 0))
    return float(rates[0]), float(rates[1]), len(origins)


class _Hindcasts:
    """Repeats the fit without the readings after some time. It is linearised, and so needs no run."""

    def __init__(self, search: Search, point: Linearised) -> None:
        self._z, self._weights = point.z, search.weights
        self._times = [series.blocks(series.times) for series in search.series]
        self._differences, self._slopes = search.differences(point.curves), search.slopes(point)
        self._scatters = [
            max(scatter_of(differences), noise.least)
            for differences, noise in zip(self._differences, search.noises, strict=True)
        ]

    def errors(self, number: int, origin: int) -> tuple[Array, Array]:
        """Return the errors in a series' change after its reading `origin`, and their expected variances."""
        inverse, gains = self._refit(self._times[number][origin])
        step = -inverse @ self._z - sum(map(np.matmul, gains, self._differences, strict=True))
        slopes = self._slopes[number]
        # Each row takes the value at the origin from a later one.
        change = np.eye(len(slopes))[origin + 1 :]
        change[:, origin] = -1
        errors = change @ (self._differences[number] + slopes @ step)
        # The scatter of this series also acts directly. That of others, and the prior, only through the fit.
        moved = change @ slopes
        effects = [moved @ gain for gain in gains]
        effects[number] -= change
        variances = ((moved @ inverse) ** 2).sum(axis=1)
        for effect, scatter in zip(effects, self._scatters, strict=True):
            variances += scatter**2 * (effect**2).sum(axis=1)
        return errors, variances

    def _refit(self, until: float) -> tuple[Array, Sequence[Array]]:
        """Return the inverse of the normal matrix, and how each series' readings move the unknowns."""
        weighted = [
            weight**2 * (times <= until) * slopes.T
            for weight, times, slopes in zip(self._weights, self._times, self._slopes, strict=True)
        ]
        inverse = np.linalg.inv(
            np.eye(len(self._z)) + sum(map(np.matmul, weighted, self._slopes, strict=True))
        )
        return inverse, [inverse @ own for own in weighted]
