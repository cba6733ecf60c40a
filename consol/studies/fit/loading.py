"""What the loads of a case do beyond a reading: whether they stay, and how much of them is new."""

from collections.abc import Sequence

import numpy as np

from consol.arrays import Array
from consol.problem.history import History
from consol.problem.problem import Problem
from consol.studies.fit.observational import STEADY

_READINGS_TO_SEE = 3
"""A load counts as read once so many readings were taken under it. One alone shows no rate."""


def load_stays(histories: Sequence[History], times: Array) -> Array:
    """Return for each time after the first whether no load has been lessened since the first."""
    stays = np.ones(len(times) - 1, bool)
    for history in histories:
        # Just before the first time, since a reading does not show a jump at its own time in full.
        first = history(times[0])
        factors = history.factors_at(times[1:], after=True)
        stays &= (factors - first) * np.sign(first) >= -STEADY * abs(first)
    return np.logical_and.accumulate(stays)


def unread_share(problem: Problem, start: float, readings: Array, times: Array) -> Array:
    """Return for each time the share of the largest load so far that no readings were taken under.

    `readings` are their times. Loads and held pressures add up, and so do sources and held displacements.
    Of these three kinds, the one with the largest share counts.
    """
    kinds = (
        [(np.linalg.norm(load.traction), load.history) for load in problem.loads]
        + [(held.pressure, held.history) for held in problem.drainage.held],
        [(source.rate, source.history) for source in problem.sources],
        [(np.linalg.norm(own.displacement), own.history) for own in problem.boundary.conditions],
    )
    read_until, end = readings[-_READINGS_TO_SEE:][0], max(times.max(), readings[-1])
    samples = [history.samples(start, end) for history in problem.histories]
    grid = np.unique(np.concatenate([*samples, times, [read_until]]))
    shares = np.zeros(len(grid))
    for kind in kinds:
        before, after = (
            sum((abs(size * history.factors_at(grid, side)) for size, history in kind), np.zeros(len(grid)))
            for side in (False, True)
        )
        largest = np.maximum.accumulate(np.maximum(before, after))
        read = max(before[grid <= read_until].max(), after[grid < read_until].max(initial=0))
        unread = np.divide(largest - read, largest, out=np.zeros(len(grid)), where=largest > read)
        shares = np.maximum(shares, unread)
    return np.asarray(shares[np.searchsorted(grid, times)])
