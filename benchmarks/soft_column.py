"""A soft column with creep beside ipyconsol, at equal or smaller error."""

import itertools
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
    limit, ours = by_consol(column(2000, 1e-7)), []
    for cells, tolerance in OURS:
        run = partial(by_consol, column(cells, tolerance))
        error = np.abs(run() - limit).max() / limit[-1]
        ours.append((least_seconds(run), error, f"{cells} cells, tolerance {tolerance:g}", run))
    theirs = [by_ipyconsol(cells, steps) for cells, steps in THEIRS]
    # It is of second order.
    their_limit, rows = (4 * theirs[-1] - theirs[-2]) / 3, []
    for (cells, steps), settlements in zip(THEIRS, theirs, strict=True):
        error = np.abs(settlements - their_limit).max() / their_limit[-1]
        _, own_error, settings, run = min(entry for entry in ours if entry[1] <= error)
        # Timed anew and in turns, so that neither luck nor a quiet minute favours one code.
        turns = [
            (least_seconds(partial(by_ipyconsol, cells, steps), 1), least_seconds(run)) for _ in range(3)
        ]
        seconds, own = map(min, zip(*turns, strict=True))
        theirs_text = f"{cells} cells, {steps} steps", f"{error:.3%}", seconds
        rows.append((*theirs_text, settings, f"{own_error:.3%}", own, seconds / own))
    return [
        table(["ipyconsol", "error", "seconds", "consol", "error", "seconds", "ratio"], rows),
        f"The two limits differ by {np.abs(limit - their_limit).max() / limit[-1]:.2%} of the settlement.",
    ]
