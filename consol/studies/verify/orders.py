"""Refines the grid or the step, and observes how fast the error falls."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from consol.arrays import Array, along, outer
from consol.case import Case
from consol.problem.build import build_problem
from consol.problem.problem import Problem
from consol.simulation.driver import Simulation
from consol.studies.verify.setups import Setup

SCHEME_ORDERS = {"implicit-euler": 1, "bdf2": 2, "staggered": 2}
STEPS = (16, 32, 64)
SLACK = 0.15
"""How far an observed order may fall below the expected one."""
WELL_RADIUS = 0.125
"""Errors leave out this distance around a well, where the pressure has no bound."""

Values = tuple[Array, Array]
"""The pressure in the cells, and the displacement at the vertices with its components last."""


@dataclass(frozen=True)
class RefinementSeries:
    solution: str
    refined: str
    """`space` or `time`."""
    variant: str
    """The kind of grid, or the time scheme."""
    expected: int
    counts: tuple[int, ...]
    """The numbers of cells along an axis, or of steps."""
    errors: tuple[tuple[float, float], ...]
    """For each count, the relative L2 errors of p and u at the end of the run."""

    @property
    def orders(self) -> tuple[float, float]:
        """The orders of convergence of p and u, from the last two runs."""
        p, u = np.log(np.divide(self.errors[-2], self.errors[-1])) / np.log(self.counts[-1] / self.counts[-2])
        return float(p), float(u)

    @property
    def passed(self) -> bool:
        return all(order >= self.expected - SLACK for order in self.orders)


def all_series(setup: Setup, overrides: Mapping[str, Any]) -> Iterator[RefinementSeries]:
    for grid in ("uniform", "graded"):
        yield in_space(setup, grid, overrides)
    for scheme in SCHEME_ORDERS:
        yield in_time(setup, scheme, overrides)


def in_space(setup: Setup, grid: str, overrides: Mapping[str, Any]) -> RefinementSeries:
    errors = []
    for count in setup.cells:
        steps = {"time.steps": setup.steps_per_cell * count}
        case = setup.case(dict.fromkeys(setup.axes, count), grid == "graded", {**overrides, **steps})
        problem, values = _run(case)
        errors.append(_errors(problem, values, _exact(problem, case.time.end)))
    return RefinementSeries(setup.solution, "space", grid, 2, setup.cells, tuple(errors))


def in_time(setup: Setup, scheme: str, overrides: Mapping[str, Any]) -> RefinementSeries:
    def case(steps: int, name: str = scheme) -> Case:
        return setup.case(setup.fine, False, {**overrides, "time.steps": steps, "time.scheme": name})

    runs = [_run(case(steps)) for steps in STEPS]
    problem = runs[0][0]
    # No affordable grid resolves a well finely enough: there the limit on the same grid serves.
    truth = _run(case(8 * STEPS[-1], "bdf2"))[1] if problem.sources else _exact(problem, case(1).time.end)
    errors = tuple(_errors(problem, values, truth) for _, values in runs)
    return RefinementSeries(setup.solution, "time", scheme, SCHEME_ORDERS[scheme], STEPS, errors)


def _run(case: Case) -> tuple[Problem, Values]:
    problem = build_problem(case)
    # Only the end is measured, so the driver need not evaluate the solution at every step.
    states = Simulation(case, replace(problem, exact=problem.prescribed)).states()
    last = deque((state.fields() for state in states if state.time >= case.time.end), maxlen=1)[0]
    components = ["xyz".index(name) for name in problem.grid.names]
    return problem, (np.array(last.pore_pressure), last.displacement[..., components])


def _exact(problem: Problem, time: float) -> Values:
    grid, exact = problem.grid, problem.exact
    assert exact is not None
    components = [exact.displacement(axis, grid.lines, time) for axis in range(grid.dimension)]
    return exact.pressure(grid.centres, time), np.stack(components, axis=-1)


def _errors(problem: Problem, values: Values, truth: Values) -> tuple[float, float]:
    grid = problem.grid
    cells = outer(grid.measures) * _away_from_wells(problem, grid.centres)
    vertices = outer(np.convolve(widths, [0.5, 0.5]) for widths in grid.measures)
    vertices = (vertices * _away_from_wells(problem, grid.lines))[..., None]
    p, u = (
        float(np.sqrt(np.sum(volumes * (value - true) ** 2) / np.sum(volumes * true**2)))
        for volumes, value, true in zip((cells, vertices), values, truth, strict=True)
    )
    return p, u


def _away_from_wells(problem: Problem, points: tuple[Array, ...]) -> Array:
    """0 near a well and 1 further out. A sharp edge would cut each grid differently."""
    weight = np.ones(())
    for source in problem.sources:
        offsets = [
            along(x - at, axis, len(points))
            for axis, (x, (at, _)) in enumerate(zip(points, source.box, strict=True))
        ]
        weight = weight * np.clip(np.sqrt(sum(offset**2 for offset in offsets)) / WELL_RADIUS - 1, 0, 1)
    return weight
