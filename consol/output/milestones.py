"""Times that an engineer reads off the consolidation curve."""

import math

import numpy as np

from consol.arrays import Array


def time_to_degree(times: Array, degrees: Array, degree: float) -> float:
    """When the degree of consolidation first reaches a value; NaN if it never does.

    Between rows the curve is a monotone cubic in the root of the time since the start, since
    steps are long late in a run and the early curve is straight in that root.
    """
    from scipy.interpolate import PchipInterpolator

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
    curve = PchipInterpolator(roots[near], degrees[near])
    samples = np.linspace(roots[row - 1], roots[row], 257)
    return float(times[0] + np.interp(degree, curve(samples), samples) ** 2)
