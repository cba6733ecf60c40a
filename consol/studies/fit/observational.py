"""Asaoka's and the hyperbolic forecast, which need only a plate's readings under a constant load."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from consol.arrays import Array
from consol.problem.history import History

METHODS = {"asaoka": "Asaoka", "hyperbolic": "hyperbolic"}
_LEAST_READINGS = 5
_INTERVALS, _SAMPLES = 8, 50
_EARLY = 1 / 3
"""Both lines bend at first, and are drawn through the readings after this share of the time."""
STEADY = 0.05
"""A load is constant within this share of its peak; surveyed heights of a fill scatter by about that."""


def steady_span(histories: Sequence[History], start: float, end: float, time: float) -> tuple[float, float]:
    """Return the stretch around a time over which no load changes. It starts and ends at corners."""
    corners = np.unique(np.clip(np.concatenate([[start, end], *(h.corners for h in histories)]), start, end))
    # Places between the corners show a load that swings.
    places = corners[:-1, None] + np.diff(corners)[:, None] * np.array([1e-9, 0.23, 0.41, 0.77, 1 - 1e-9])
    steady = np.ones(len(places), bool)
    for history in histories:
        factors = history.factors_at(places.ravel()).reshape(places.shape)
        steady &= (abs(factors - history(time)) <= STEADY * abs(factors).max()).all(axis=1)
    here = min(max(int(np.searchsorted(corners, time)) - 1, 0), len(steady) - 1)
    changing = np.flatnonzero(~steady)
    if not steady[here]:
        return time, time
    first, last = (
        changing[changing < here].max(initial=-1),
        changing[changing > here].min(initial=len(steady)),
    )
    return float(corners[first + 1]), float(corners[last])


def asaoka(times: Array, values: Array) -> dict[str, float] | None:
    """Return Asaoka's forecast, or None if the readings do not slow down.

    At equal intervals each settlement is linear in the one before, and ends where the two are equal.
    """
    late = times >= times[0] + _EARLY * np.ptp(times)
    if len(np.unique(times[late])) >= _LEAST_READINGS:
        times, values = times[late], values[late]
    # The means over the intervals follow the same line, with less of the readings' scatter.
    count = min(len(times) - 1, _INTERVALS)
    fine = np.linspace(times[0], times[-1], 2 * _SAMPLES * count + 1)[1::2]
    samples, interval = np.interp(fine, times, values).reshape(count, -1).mean(axis=1), np.ptp(times) / count
    if not np.ptp(samples[:-1]):
        return None
    slope, intercept = np.polyfit(samples[:-1], samples[1:], 1)
    if not 0 < slope < 1 - 1e-9:
        return None
    final, duration = intercept / (1 - slope), -interval / math.log(slope)
    decay = np.exp(-(times - times[0]) / duration)
    first = final + decay @ (values - final) / (decay @ decay)
    return _forecast(times[0], first, final, duration)


def hyperbolic(times: Array, values: Array) -> dict[str, float] | None:
    """Return the hyperbolic forecast, or None if the readings do not slow down.

    Time over settlement, both since the first reading, is linear in time.
    """
    elapsed, gain = times - times[0], values - values[0]
    late = (elapsed >= _EARLY * elapsed[-1]) & (gain * gain[-1] > 0)
    if len(np.unique(elapsed[late])) < 3:
        return None
    slope, intercept = np.polyfit(elapsed[late], elapsed[late] / gain[late], 1)
    if slope * intercept <= 0 or slope * elapsed[-1] / intercept < 1e-9:
        return None
    return _forecast(times[0], values[0], values[0] + 1 / slope, intercept / slope)


def _forecast(*numbers: float) -> dict[str, float]:
    return dict(zip(("from", "first", "final", "time_scale"), map(float, numbers), strict=True))


def forecasts(times: Array, values: Array, span: tuple[float, float]) -> dict[str, Any]:
    """Return each method's forecast from the readings within `span`, or a remark on why it has none."""
    times, values = times[times >= span[0]], values[times >= span[0]]
    if len(np.unique(times)) < _LEAST_READINGS:
        return {"remark": f"fewer than {_LEAST_READINGS} readings were taken under the last constant load"}
    found: dict[str, Any] = {"asaoka": asaoka(times, values), "hyperbolic": hyperbolic(times, values)}
    for one in filter(None, found.values()):
        # Creep or scatter can end a line short of a settlement that is already there.
        if (values[-1] - one["final"]) * (one["final"] - one["first"]) > 0:
            one["final_of_line"], one["final"] = one["final"], float(values[-1])
    if not all(found.values()):
        found["remark"] = "the readings under the last constant load do not slow down"
    return {"from": float(times[0]), "to": span[1]} | {name: one for name, one in found.items() if one}


def curve(method: str, forecast: Mapping[str, float], elapsed: Array) -> Array:
    share = elapsed / forecast["time_scale"]
    left = np.exp(-share) if method == "asaoka" else 1 / (1 + share)
    return np.asarray(forecast["final"] + (forecast["first"] - forecast["final"]) * left)
