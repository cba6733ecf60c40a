"""Seeded random sites of soft soil: whether each runs, and keeps its water."""

import math

import numpy as np

import consol
from benchmarks.measuring import table
from scenarios.soft_cases import random_site, run

SITES = 300


def outcome(seed: int) -> tuple[int, float, bool]:
    """The dimension; the mass balance, or NaN if the run fails; and whether it has a drained state."""
    site = random_site(seed)
    dimension = len(site["domain"]["cells"])
    try:
        result = run(site)
    except consol.ConvergenceError:
        return dimension, math.nan, False
    drained = bool(np.isfinite(result.history["degree_of_consolidation"][-1]))
    return dimension, result.summary["mass_balance_error"], drained


def tables() -> list[str]:
    outcomes, rows = np.array([outcome(seed) for seed in range(SITES)]), []
    for dimension in 1, 2, 3:
        _, balance, drained = outcomes[outcomes[:, 0] == dimension].T
        counts = len(balance), int(np.isnan(balance).sum()), int(np.sum(drained == 0))
        rows.append((f"{dimension}D", *counts, f"{np.nanmax(balance):.0e}"))
    return [table(["", "sites", "failed", "without a drained state", "worst mass balance"], rows)]
