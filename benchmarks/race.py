"""Time to an answer: the footing's ten steps beside other codes, each in a new process on all cores."""

import time

import numpy as np

import consol
from benchmarks.measuring import FOLDER, in_new_process, table
from benchmarks.peers import ngsolve_footing, ogs_footing, pardiso_footing

# below.p at t = 5 s, by NGSolve with elements of order 4 on a graded quarter.
REFERENCE = 0.01915


def run(cells: int) -> dict[str, float]:
    case, began = consol.load_case("footing", {"domain.cells": [cells] * 3}), time.perf_counter()
    first = consol.run(case).summary["solve_seconds"]
    start = time.perf_counter() - began - first
    results = [consol.run(case) for _ in range(7)]
    seconds = float(np.median([result.summary["solve_seconds"] for result in results]))
    return {"start": start, "seconds": seconds, "pressure": results[0].history["below.p"][-1]}


def _uniform(cells: int) -> tuple[list[float], list[float]]:
    return np.linspace(-32, 32, cells + 1).tolist(), np.linspace(0, 64, cells + 1).tolist()


GRADED = [-32, -16, 0, 16, 32], [0, 24, 44, 57, 64]
ENTRANTS = {
    "consol": {f"{n}³": (run, n) for n in (16, 32, 48, 64)},
    "PARDISO on consol's system": {f"{n}³": (pardiso_footing.run, n) for n in (16, 32)},
    "NGSolve, order 2": {f"{n}³": (ngsolve_footing.run, *_uniform(n), 2) for n in (8, 12)},
    "NGSolve, graded 4³": {f"order {k}": (ngsolve_footing.run, *GRADED, k) for k in (3, 4, 5)},
    "OpenGeoSys": {f"{n}³": (ogs_footing.run, n) for n in (8, 12)},
}


def _draw(curves: dict[str, list[tuple[float, float]]]) -> None:
    from consol.output.plots.style import panels

    with panels(FOLDER / "race.png", 1, 1) as (axes,):
        for code, points in curves.items():
            axes.loglog(*zip(*points, strict=True), "o-", label=code)
        axes.set(xlabel="Set-up and ten steps (s)", ylabel="Error of the pressure below the footing (%)")
        axes.legend()


def tables() -> list[str]:
    run(16)
    found = {
        (code, name): in_new_process(*call)
        for code, calls in ENTRANTS.items()
        for name, call in calls.items()
    }
    ours, rows, curves = found["consol", "32³"]["seconds"], [], {code: [] for code in ENTRANTS}
    for (code, name), result in found.items():
        error = 100 * abs(result["pressure"] / REFERENCE - 1)
        rows.append(
            (
                code,
                name,
                f"{error:.2f}%",
                result["seconds"],
                result["seconds"] / ours,
                f"{result['start']:.1f}",
            )
        )
        curves[code].append((result["seconds"], error))
    _draw(curves)
    return [table(["code", "grid", "error", "seconds", "over consol on 32³", "start-up (s)"], rows)]
