"""Times that an engineer reads off the consolidation curve."""

import math
from itertools import pairwise

import numpy as np

from consol.arrays import Array
from consol.case import Case


def creep_note(case: Case) -> str:
    """Return the words that tell a degree with creep from that of primary consolidation alone."""
    creeps = any(material.creep_ratio or material.creep_index for material in case.material)
    return ", including creep" if creeps else ""


def time_to_degree(times: Array, degrees: Array, degree: float) -> float:
    """Return the time at which the degree of consolidation first reaches a value, or NaN if it never does.

    Between rows the curve is a monotone cubic in the root of the time since the start, since
    steps are long late in a run and the early curve is straight in that root.
    """
    reached = np.flatnonzero(degrees >= degree)
    if not reached.size:
        return math.nan
    row = int(reached[0])
    if row == 0 or times[row] == times[row - 1] or not np.isfinite(degrees[row - 1]):
        return float(times[row])
    roots = np.sqrt(times - times[0])
    near = [row - 1, row]
    for other, inner in ((row - 2, row - 1), (row + 1, row)):
        if 0 <= other < len(times) and roots[other] != roots[inner] and np.isfinite(degrees[other]):
            near.append(other)
    near.sort()
    first, last = _slopes(roots[near], degrees[near])[near.index(row - 1) :][:2]
    width, rise, t = roots[row] - roots[row - 1], degrees[row] - degrees[row - 1], np.linspace(0, 1, 257)
    curve = degrees[row - 1] + rise * t**2 * (3 - 2 * t) + width * t * (1 - t) * (first * (1 - t) - last * t)
    return float(times[0] + np.interp(degree, curve, roots[row - 1] + width * t) ** 2)


def _slopes(x: Array, y: Array) -> list[float]:
    """Return the slopes of scipy's `PchipInterpolator`, without its slow import."""
    chords = list(zip(np.diff(x), np.diff(y) / np.diff(x), strict=True))
    if len(chords) == 1:
        return [chords[0][1]] * 2
    inner = [
        3 * (g + h) / ((g + 2 * h) / a + (2 * g + h) / b) if a * b > 0 else 0.0
        for (g, a), (h, b) in pairwise(chords)
    ]
    first, last = (
        np.clip(a + g * (a - b) / (g + h), min(0, 3 * a), max(0, 3 * a))
        for (g, a), (h, b) in (chords[:2], chords[:-3:-1])
    )
    return [first, *inner, last]
