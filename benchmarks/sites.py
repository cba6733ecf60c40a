"""The default solver beside the direct solver, on seeded random sites."""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import consol
from benchmarks.measuring import table
from scenarios.random_sites import difference, random_site, run

SITES = 1000


class Outcome(NamedTuple):
    dimension: int
    difference: float
    """NaN if either solver fails."""
    iterations: Sequence[float] = ()


def compare(seed: int) -> Outcome:
    site = random_site(seed)
    with warnings.catch_warnings():
        # Most of these grids are coarse, which both solvers share.
        warnings.simplefilter("ignore")
        try:
            found, direct = run(site), run(site, method="direct", tolerance=1e-9)
        except consol.ConvergenceError:
            return Outcome(len(site["domain"]), math.nan)
    return Outcome(len(site["domain"]), difference(found.history, direct.history), found.solver["iterations"])


def summary(outcomes: Sequence[Outcome]) -> str:
    rows = []
    for dimension in 1, 2, 3:
        chosen = [outcome for outcome in outcomes if outcome.dimension == dimension]
        off = np.array([outcome.difference for outcome in chosen])
        counts = np.concatenate([outcome.iterations for outcome in chosen])
        sizes = (f"{value:.0e}" for value in (np.nanmedian(off), np.nanmax(off)))
        failed, wrong = int(np.isnan(off).sum()), int(np.sum(off > 1e-3))
        rows.append(
            (f"{dimension}D", len(off), failed, wrong, *sizes, f"{counts.mean():.1f}", int(counts.max()))
        )
    header = [
        "",
        "sites",
        "failed",
        "over 0.1% off",
        "median difference",
        "largest",
        "mean iterations",
        "most",
    ]
    return table(header, rows)


def tables() -> list[str]:
    return [summary([compare(seed) for seed in range(SITES)])]
