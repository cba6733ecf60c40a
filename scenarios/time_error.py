"""The time error of a case's default steps, measured against much shorter steps."""

from typing import Any

import numpy as np

from consol.arrays import Array
from consol.case import Case, load_case
from consol.problem.build import build_problem
from consol.simulation.driver import Simulation

_FIELDS = ("pore_pressure", "displacement", "effective_stress")


def _march(case: Case) -> tuple[dict[float, list[Array]], int]:
    """The fields at each saved time, and the number of solves."""
    saved, solves = {}, 0
    for state in Simulation(case, build_problem(case)).states():
        solves += len(state.solves)
        if state.saved:
            fields = state.fields()
            saved[state.time] = [getattr(fields, name).copy() for name in _FIELDS]
    return saved, solves


def time_errors(source: Any, overrides: dict[str, Any]) -> tuple[int, list[float]]:
    """The solves, and each field's largest error in any cell at any saved time, over its largest value."""
    case = load_case(source, {"time.steps": None, "time.scheme": None} | overrides)
    found, solves = _march(case)
    finer = {"time.scheme": None, "time.tolerance": 1e-5, "solver.tolerance": 1e-8}
    truth, _ = _march(load_case(case, finer | {"output.times": [t for t in found if t > case.time.start]}))
    return solves, [
        max(np.abs(found[time][n] - truth[time][n]).max() for time in found)
        / max(np.abs(fields[n]).max() for fields in truth.values())
        for n in range(len(_FIELDS))
    ]
