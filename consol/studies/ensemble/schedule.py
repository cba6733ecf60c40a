"""The times at which the realisations are compared."""

import math
from collections.abc import Mapping

import numpy as np

from consol.arrays import Array
from consol.case import Case
from consol.problem.build import build_problem
from consol.problem.problem import Problem

_PER_DECADE = 4
_MOST_CORNERS = 40
_MOST_STEPS = 25


def common_times(case: Case) -> Array:
    """Return the start, the output times and the end. A case with no output times is given some."""
    start, end, steps = case.time.start, case.time.end, case.time.steps
    if case.output.times is not None:
        return np.unique([start, *case.output.times, end])
    if not steps:
        return np.unique([start, *_spread_times(case, build_problem(case)), end])
    numbers = np.arange(steps + 1)
    if steps > _MOST_STEPS:
        numbers = np.unique(np.round(np.r_[np.geomspace(1, steps, 14), np.linspace(0, steps, 11)]))
    return np.append(start + (end - start) * numbers[:-1] / steps, end)


def sampled(case: Case, history: Mapping[str, Array]) -> dict[str, Array]:
    """Return each column but the time, at the common times. A jump gives the row after it.

    Making the steps land on these times would change the run, which its seed then would not repeat.
    """
    known, names = history["time"], [name for name in history if name != "time"]
    table = np.column_stack([history[name] for name in names])
    bounds = np.r_[known[0], _corners(case, build_problem(case)), known[-1]]
    rows = [_row_at(time, known, table, bounds) for time in common_times(case)]
    return dict(zip(names, np.transpose(rows), strict=True))


def _row_at(time: float, known: Array, table: Array, bounds: Array) -> Array:
    """Interpolate between two corners in the root of the time, in which a response starts smoothly."""
    nearest = known[np.argmin(abs(known - time))]
    if math.isclose(nearest, time, rel_tol=1e-13, abs_tol=1e-12 * np.ptp(known)):
        return np.asarray(table[np.searchsorted(known, nearest, side="right") - 1])

    from scipy.interpolate import PchipInterpolator

    place = np.searchsorted(bounds, time)
    first = np.searchsorted(known, bounds[place - 1], side="right") - 1
    rows = slice(first, np.searchsorted(known, bounds[place]) + 1)
    curve = PchipInterpolator(np.sqrt(known[rows] - known[first]), np.nan_to_num(table[rows]))
    return np.where(np.isnan(table[rows]).any(axis=0), np.nan, curve(math.sqrt(time - known[first])))


def _corners(case: Case, problem: Problem) -> Array:
    corners = np.unique(np.concatenate([history.corners for history in problem.histories]))
    return np.asarray(corners[(corners > case.time.start) & (corners < case.time.end)])


def _spread_times(case: Case, problem: Problem) -> list[float]:
    start, span = case.time.start, case.time.end - case.time.start
    first = np.clip(1e-3 * _drainage_time(problem), 1e-6 * span, 1e-2 * span)
    early = np.geomspace(first, span / 10, math.ceil(_PER_DECADE * math.log10(span / 10 / first)), False)
    elapsed = np.r_[[float(f"{value:.2g}") for value in early], span * np.arange(1, 10) / 10]
    corners = _corners(case, problem)
    if len(corners) > _MOST_CORNERS:
        corners = corners[:0]
    times = [start + value for value in elapsed if not (abs(corners - start - value) < 0.05 * value).any()]
    return [*times, *corners]


def _drainage_time(problem: Problem) -> float:
    """Roughly, that of the slowest material over the ground's shortest side."""
    length = min(high - low for low, high in problem.grid.box)
    rates = [max(material.cv) for material in problem.ground.descriptions if max(material.cv) > 0]
    return length**2 / min(rates) if rates else math.inf
