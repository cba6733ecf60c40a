"""A soft column with creep beside ipyconsol, at equal or smaller error."""

import itertools
import time
from functools import partial

import numpy as np

from benchmarks.measuring import least_seconds, table
from benchmarks.peers.ipyconsol_column import by_consol, by_ipyconsol, column

THEIRS = ((25, 125), (50, 250), (100, 500), (200, 1000), (400, 2000))
OURS = tuple(
    itertools.product((12, 24, 48, 96, 192, 384), (0.1, 0.03, 0.01, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5))
)


def tables() -> list[str]:
    """The two laws differ a little, so that each code is measured against its own limit."""
    limit, ours, theirs = by_consol(column(2000, 1e-7)), [], []
    for cells, tolerance in OURS:
        run = partial(by_consol, column(cells, tolerance))
        error = np.abs(run() - limit).max() / limit[-1]
        ours.append((least_seconds(run), error, f"{cells} cells, tolerance {tolerance:g}"))
    for cells, steps in THEIRS:
        began = time.perf_counter()
        theirs.append((by_ipyconsol(cells, steps), time.perf_counter() - began))
    # It is of second order.
    their_limit, rows = (4 * theirs[-1][0] - theirs[-2][0]) / 3, []
    for (cells, steps), (settlements, seconds) in zip(THEIRS, theirs, strict=True):
        error = np.abs(settlements - their_limit).max() / their_limit[-1]
        best, own_error, settings = min((run for run in ours if run[1] <= error), default=ours[-1])
        theirs_text = f"{cells} cells, {steps} steps", f"{error:.3%}", seconds
        rows.append((*theirs_text, settings, f"{own_error:.3%}", best, seconds / best))
    return [
        table(["ipyconsol", "error", "seconds", "consol", "error", "seconds", "ratio"], rows),
        f"The two limits differ by {np.abs(limit - their_limit).max() / limit[-1]:.2%} of the settlement.",
    ]
