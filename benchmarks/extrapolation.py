"""The footing's `below.p` to 0.06%: consol by extrapolation, beside NGSolve's quickest such set-up."""

import time

import numpy as np

import consol
from benchmarks.measuring import in_new_process, table
from benchmarks.peers import ngsolve_footing
from benchmarks.race import GRADED, REFERENCE

GOALS = {"consol": 0.06, "NGSolve": 0.065}
"""In percent. NGSolve has the benefit of rounding."""
TALLER = GRADED[0], [0, 24, 40, 48, 57, 64]
FINER = [-32, -16, -8, 8, 16, 32], [0, 22, 38, 48, 57, 64]


def run(cells: int | None) -> dict[str, float]:
    """The whole call, with all three grids. The tolerance is one that they meet."""
    case = consol.load_case("footing", {"domain.cells": cells and [cells] * 3, "domain.tolerance": 0.1})
    seconds = []
    for _ in range(8):
        began = time.perf_counter()
        result = consol.run(case)
        seconds.append(time.perf_counter() - began)
    return {"seconds": float(np.median(seconds[1:])), "pressure": result.extrapolated["below.p"][-1]}


ENTRANTS = {
    ("consol", "8³, 12³ and 16³"): (run, 8),
    ("consol", "16³, 24³ and 32³"): (run, 16),
    ("consol", "no cells given"): (run, None),
    ("NGSolve", "graded 4³, order 4"): (ngsolve_footing.run, *GRADED, 4),
    ("NGSolve", "graded 4³, order 5"): (ngsolve_footing.run, *GRADED, 5),
    ("NGSolve", "graded 4 x 4 x 5, order 4"): (ngsolve_footing.run, *TALLER, 4),
    ("NGSolve", "graded 5³, order 4"): (ngsolve_footing.run, *FINER, 4),
}


def tables() -> list[str]:
    rows = []
    for (code, name), call in ENTRANTS.items():
        found = in_new_process(*call)
        rows.append((code, name, 100 * abs(found["pressure"] / REFERENCE - 1), found["seconds"]))
    (ours, our_error), (theirs, their_error) = (
        min(
            ((seconds, error) for own, _, error, seconds in rows if own == code and error <= goal),
            default=(np.nan, np.nan),
        )
        for code, goal in GOALS.items()
    )
    return [
        table(["code", "grids", "error (%)", "seconds"], rows),
        f"NGSolve takes {theirs / ours:.3g} times as long"
        f" for {their_error:.2g}% as consol for {our_error:.2g}%.",
    ]
