"""The times at which all realisations have a state."""

import math

import numpy as np

from consol.arrays import Array
from consol.case import Case, load_case
from consol.problem.problem import Problem

_PER_DECADE = 4
_MOST_CORNERS = 40
_MOST_STEPS = 25


def with_common_times(case: Case, problem: Problem) -> Case:
    """Chosen steps differ from seed to seed, but land on output times; so the case needs some."""
    if case.output.times is not None or case.time.steps:
        return case
    start, span = case.time.start, case.time.end - case.time.start
    first = np.clip(1e-3 * _drainage_time(problem), 1e-6 * span, 1e-2 * span)
    early = np.geomspace(first, span / 10, math.ceil(_PER_DECADE * math.log10(span / 10 / first)), False)
    elapsed = np.r_[[float(f"{value:.2g}") for value in early], span * np.arange(1, 10) / 10]
    corners = np.unique(np.concatenate([history.corners for history in problem.histories]))
    corners = corners[(corners > start) & (corners < case.time.end)]
    if len(corners) > _MOST_CORNERS:
        corners = corners[:0]
    # A time right beside a corner would only force a tiny step.
    times = [start + value for value in elapsed if not (abs(corners - start - value) < 0.05 * value).any()]
    return load_case(case, {"output.times": sorted(map(float, [*times, *corners]))})


def common_times(case: Case) -> Array:
    """The start, the output times and the end. Equal steps with no output times give some of theirs."""
    start, end, steps = case.time.start, case.time.end, case.time.steps
    if case.output.times is not None or not steps:
        return np.unique([start, *(case.output.times or ()), end])
    numbers = np.arange(steps + 1)
    if steps > _MOST_STEPS:
        numbers = np.unique(np.round(np.r_[np.geomspace(1, steps, 14), np.linspace(0, steps, 11)]))
    return np.append(start + (end - start) * numbers[:-1] / steps, end)


def rows_at(history_times: Array, times: Array) -> Array:
    """The row of a history for each time; at a jump, the row after it."""
    nearest = np.rint(np.interp(times, history_times, np.arange(len(history_times)))).astype(int)
    if not np.allclose(history_times[nearest], times, rtol=1e-9, atol=1e-9 * np.ptp(times)):
        raise RuntimeError("the steps have not landed on the output times")
    return np.asarray(np.searchsorted(history_times, history_times[nearest], side="right") - 1)


def _drainage_time(problem: Problem) -> float:
    """Roughly, that of the slowest material over the ground's shortest side."""
    length = min(high - low for low, high in problem.grid.box)
    rates = [max(material.cv) for material in problem.ground.descriptions if max(material.cv) > 0]
    return length**2 / min(rates) if rates else math.inf
