"""Finds the readings that a fit leaves out, and those that go back although the load stays.

One blunder would pull the fitted values, the misfit, the hindcasts and the level from which a forecast
goes on. It is therefore taken out once, before all of these. The tests look at the residuals of a first fit,
which are smooth even where the model is wrong: by Hampel's running median between the ends, and by
`last_misfit` at the end.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from consol.arrays import Array
from consol.problem.history import History
from consol.studies.fit.loading import load_stays
from consol.studies.fit.series import DOWNWARD, ObservedSeries
from consol.studies.fit.trials import ComputedCurves

_WINDOW = 5
"""The median of so many readings withstands two blunders. Fewer readings are not screened."""
_OUTLYING = 5.0
"""A reading is an outlier from so many standard deviations on."""
_DRIFTS = 3.0
"""An outlier also exceeds so many upper quartiles of the residual's change from one reading to the next."""
_MEDIAN_BEND = 0.6745 * 6**0.5
"""The median size of the second differences of independent errors with a standard deviation of 1."""


class Fall(NamedTuple):
    """A plate's reading that is short of an earlier one, although no load came off."""

    peak: int
    reading: int
    depth: float


def scatter_of(residuals: Array) -> float:
    """Return the standard deviation of single readings. Among few, all of the misfit may be scatter."""
    if len(residuals) < _WINDOW:
        return float(np.sqrt(np.mean(residuals**2)))
    return float(np.median(abs(np.diff(residuals, 2))) / _MEDIAN_BEND)


def last_misfit(residuals: Array) -> float:
    """Return the level at which the residuals end, which follows a trend but no single reading.

    Each of the last three is carried to the end along the median of the last steps, and has one vote.
    """
    if len(residuals) < _WINDOW:
        return float(np.median(residuals[-3:]) if len(residuals) > 2 else residuals[-1])
    trend = np.median(np.diff(residuals[-_WINDOW:]))
    return float(np.median(residuals[-3:] + trend * np.array([2, 1, 0])))


def screened(
    series: ObservedSeries, curves: ComputedCurves, histories: Sequence[History], least: float
) -> ObservedSeries:
    """Return the series without its outliers. The scatter of its readings is at least `least`."""
    if len(series.times) < _WINDOW:
        return series
    curve = series.computed(curves)
    residuals = series.values - curve
    scatter = max(scatter_of(residuals), least)
    limits = _limits(series.times, curve, residuals, scatter)
    sound = _without_spikes(residuals, limits)
    fallen = _fallen_at_the_end(series.keeping(sound), curves, histories, scatter)
    if fallen:
        sound = sound[:-fallen]
    elif abs(residuals[-1] - last_misfit(residuals[sound])) > limits[-1]:
        sound = sound[:-1]
    return series.keeping(sound)


def _limits(times: Array, curve: Array, residuals: Array, scatter: float) -> Array:
    """Return for each reading the largest departure that the scatter or an error of the model explains.

    The model may drift further in a longer interval, and may miss by as much as it moves in one.
    """
    intervals = np.diff(times)
    usual = median_filter(intervals, _WINDOW, mode="mirror")
    longer = np.divide(intervals, usual, out=np.ones_like(usual), where=usual > 0).clip(1)
    drift = _DRIFTS * np.quantile(abs(np.diff(residuals)), 0.75) * longer
    steps = np.pad(np.maximum(drift, abs(np.diff(curve))), 1)
    return np.asarray(np.maximum(_OUTLYING * scatter, np.maximum(steps[:-1], steps[1:])))


def _without_spikes(residuals: Array, limits: Array) -> Array:
    """Return the numbers of the readings that lie near the running median. Both ends are among them."""
    sound = np.arange(len(residuals))
    while len(sound) >= _WINDOW:
        own = residuals[sound]
        excess = (abs(own - median_filter(own, _WINDOW, mode="mirror")) - limits[sound])[1:-1]
        if excess.max() <= 0:
            break
        # Only the worst goes, since it may be what makes its neighbour look wrong.
        sound = np.delete(sound, 1 + excess.argmax())
    return sound


def _fallen_at_the_end(
    series: ObservedSeries, curves: ComputedCurves, histories: Sequence[History], scatter: float
) -> int:
    """Return how many of the last readings have dropped at once, and stayed short of the one before them.

    They must be the minority. Otherwise the earlier ones may as well be wrong.
    """
    count = len(series.times)
    falls = {fall.reading: fall for fall in find_falls(series, curves, histories, scatter)}
    first = count
    while first - 1 in falls:
        first -= 1
    if first == count or first <= max(count / 2, _WINDOW - 1):
        return 0
    drop = abs(series.values[first] - series.values[first - 1])
    return count - first if drop > falls[first].depth / 2 else 0


def find_falls(
    series: ObservedSeries, curves: ComputedCurves, histories: Sequence[History], scatter: float
) -> list[Fall]:
    """Return the readings of a plate that go back by more than their scatter and the fitted curve do."""
    if series.observation.quantity not in DOWNWARD:
        return []
    curve = series.computed(curves)
    direction = np.sign(curve[abs(curve).argmax()])
    values, curve = direction * series.values, direction * curve
    # Both the peak and the later reading have their error.
    limit = 2 * _OUTLYING * scatter
    highest = np.maximum.accumulate(values)
    peaks = np.maximum.accumulate(np.where(values == highest, np.arange(len(values)), 0))
    depths = highest - values
    suspect = depths - (np.maximum.accumulate(curve) - curve) > limit
    falls = []
    for peak in np.unique(peaks[suspect]).tolist():
        own = np.flatnonzero(suspect & (peaks == peak))
        stays = load_stays(histories, series.times[np.r_[peak, own]])
        falls += [Fall(peak, reading, float(depths[reading])) for reading in own[stays].tolist()]
    return falls
