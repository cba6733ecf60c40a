"""The shipped cases as they stand, against their exact solutions at the probes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from consol.arrays import Array
from consol.case import Case, load_case, shipped_case
from consol.communicator import ALONE
from consol.methods.registry import check_method
from consol.problem.build import build_problem
from consol.running.run import run

LIMITS = {
    "terzaghi": 0.002,
    "sponge": 0.03,  # Its 24 cells hardly resolve the peak in the corner at the start.
    "mandel": 0.003,
    "de-leeuw": 0.003,
    "barry-mercer": 0.005,
    "secondary": 0.002,
    "manufactured": 0.002,
    "davis-raymond": 0.003,
}


@dataclass(frozen=True, eq=False)
class Example:
    solution: str
    case: Case
    steps: int
    times: Array
    computed: Mapping[str, Array]
    """The computed values, by column of the history."""
    exact: Mapping[str, Array]

    @property
    def errors(self) -> tuple[float, float]:
        """The errors of p and u: the largest at any probe and time, over the largest exact value there."""
        p, u = (
            max(np.abs(self.computed[name] - self.exact[name]).max() for name in names)
            / max(np.abs(self.exact[name]).max() for name in names)
            for names in (
                [name for name in self.exact if name.endswith(".p") == is_p] for is_p in (True, False)
            )
        )
        return float(p), float(u)

    @property
    def passed(self) -> bool:
        return all(error <= LIMITS[self.solution] for error in self.errors)


def load_example(solution: str, overrides: Mapping[str, Any]) -> Case:
    """Load the shipped case of an exact solution. Raise CaseError if the chosen method cannot run it."""
    case = load_case(shipped_case(solution), overrides)
    check_method(case, build_problem(case), ALONE)
    return case


def run_example(solution: str, overrides: Mapping[str, Any]) -> Example:
    case = load_example(solution, overrides)
    problem, result = build_problem(case), run(case, team=ALONE)
    exact, times, curves = problem.exact, result.history["time"], {}
    assert exact is not None
    for probe, at in problem.probes.items():
        point = tuple(np.array([x]) for x in at)
        curves[f"{probe}.p"] = np.array([exact.pressure(point, time).item() for time in times])
        for axis, name in enumerate(problem.grid.names):
            curves[f"{probe}.u{name}"] = np.array([exact.displacement(axis, point, t).item() for t in times])
    return Example(solution, case, result.summary["steps"], times, result.history, curves)
