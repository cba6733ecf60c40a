"""What a fit has found, as `fit.json` holds it."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from consol.arrays import Array
from consol.case import Case
from consol.case.reading.messages import listed
from consol.output.units import DisplayUnits
from consol.problem.history import History
from consol.studies.fit.band import ForecastBand
from consol.studies.fit.observational import forecasts, steady_span
from consol.studies.fit.search import Search
from consol.studies.fit.series import DOWNWARD, ObservedSeries
from consol.studies.fit.trials import ComputedCurves
from consol.studies.fit.unknowns import NINETY, FitParameters
from consol.studies.varied import reported

_LOOSE_FACTOR, _LOOSE_SHARE = 1.5, 0.5
"""An axis is loose if it leaves a key open by this factor, or by this share of its prior."""
_PART = 0.25
"""A key has a part in an axis from this cosine on."""
_SURPRISE = 3.0
_POOR = 0.1


def values_found(unknowns: FitParameters, z: Array, band: ForecastBand | None) -> dict[str, Any]:
    found: dict[str, dict[str, Any]] = {
        name: {} for name in ("values", "low", "high", "start", "units", "factors")
    }
    for n, unknown in enumerate(unknowns.each):
        places = {"start": 0.0, "values": z[n]}
        if band:
            # A larger factor makes a negative value lower.
            turned = not unknown.adds and unknown.varied.largest < 0
            places |= dict(
                zip(("high", "low") if turned else ("low", "high"), (band.low[n], band.high[n]), strict=True)
            )
        for name, place in places.items():
            found[name] |= {key: reported(value) for key, value in unknown.overrides(place).items()}
        found["units"] |= {
            k: d.unit for k, d in zip(unknown.varied.keys, unknown.varied.dimensions, strict=True)
        }
        if not unknown.adds:
            found["factors"][unknown.varied.name] = math.exp(unknown.spread * z[n])
    return found


def loose_groups(unknowns: FitParameters, z: Array, band: ForecastBand) -> list[list[str]]:
    """Return the groups of keys that the readings cannot tell apart. Of a key alone they say little."""
    limits = [
        _LOOSE_SHARE * NINETY
        if one.adds
        else min(_LOOSE_SHARE * NINETY, math.log(_LOOSE_FACTOR) / one.spread)
        for one in unknowns.each
    ]
    axes = band.axes[:, (abs(band.axes.T) > limits).any(axis=1)]
    # Loose axes of a like length may be any mixture of one another, but the space that they span is definite.
    directions = axes / np.linalg.norm(axes, axis=0)
    projector = abs(directions @ directions.T)
    # A key may have a part in a loose axis, and still be fixed well.
    is_open = np.maximum(band.high - z, z - band.low) > limits
    loose = np.flatnonzero((np.diag(projector) > _PART**2) & is_open)
    count, groups = connected_components(projector[np.ix_(loose, loose)] > _PART / 2)
    return [[unknowns.each[n].varied.name for n in loose[groups == group]] for group in range(count)]


def residuals(case: Case, curves: ComputedCurves) -> dict[str, list[float]]:
    """Return for each observation all its readings less the fitted curve, also those that were not fitted."""
    found = {}
    for column, observation in enumerate(case.observation):
        times, values = np.transpose(observation.readings)
        computed = ObservedSeries.of(case, column, case.time.end).computed(curves, times)
        found[observation.label] = (values - computed).tolist()
    return found


def observational(
    case: Case,
    histories: Sequence[History],
    series: Sequence[ObservedSeries],
    curves: ComputedCurves,
) -> dict[str, Any]:
    """Return Asaoka's and the hyperbolic forecast of each plate, as a settlement."""
    found = {}
    for one in series:
        if (settlement := one.settlement()) is not None:
            span = steady_span(histories, case.time.start, case.time.end, one.times[-1])
            missed = 0 if one.zero is None else curves.at(np.array([one.zero]))[0, one.column]
            from_rest = settlement + DOWNWARD[one.observation.quantity] * missed
            found[one.observation.label] = forecasts(one.times, from_rest, span)
    return found


def fit_warnings(
    case: Case, unknowns: FitParameters, search: Search, curves: ComputedCurves, band: ForecastBand | None
) -> Iterator[str]:
    for group in loose_groups(unknowns, search.z, band) if band else ():
        if len(group) > 1:
            others = "the others" if len(group) > 2 else "the other"
            yield (
                f"the readings cannot tell {listed(group, 'and')} apart: a change in one is made up for by "
                f"{others}; see their 90% ranges"
            )
        else:
            yield f"the readings fix {group[0]} only loosely, or not at all; see its 90% range"
    for unknown, z, low, high in zip(unknowns.each, search.z, *search.bounds, strict=True):
        if abs(z) > _SURPRISE:
            yield f"{unknown.varied.name} ends far outside its prior; check its unit and the readings"
        elif z and min(z - low, high - z) < 1e-3:
            yield f"{unknown.varied.name} ends at the limit of the values that it may have"
    for one in search.series:
        misfit, error, size = one.misfit(curves), one.observation.error, abs(one.values).max()
        if misfit > (_SURPRISE * error if error else _POOR * size):
            text = DisplayUnits(case.is_si).text(misfit, one.observation.dimension.unit, 3)
            measure = "far above its stated error" if error else "more than a tenth of its largest reading"
            yield f"{one.observation.label} misfits by {text}, {measure}; the model may not suit the ground"
    if band and band.lost:
        cause = search.trials.failures[-1]
        yield f"the trials fail at {band.lost} of the band's ends, where it is extrapolated: {cause}"
