"""The transformed system of Oosterlee and Gaspar (2008, section 3.2): its scalar solves, and its time."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from consol.case import Case, load_case
from consol.discretization.vertex.transformed import Transformed
from consol.methods.lagged import LaggedSolver
from consol.methods.transformed import TransformedSolver
from consol.problem.build import build_problem
from consol.problem.history import Instant
from consol.simulation.driver import Simulation
from consol.studies.reproduce.measuring import cycle_residuals, mean_factor
from consol.studies.reproduce.table import PublishedRow, PublishedTable

STEPS, STEP = 5, 0.01


def _case(dimension: int, cells: int, lame_lambda: float = 1.0, **solver: Any) -> Case:
    overrides = {"domain.cells": [cells] * dimension, "material.0.secondary_viscosity": 0, "probe": []}
    overrides |= {
        "time.steps": STEPS,
        "time.end": STEP * STEPS,
        "time.scheme": "implicit-euler",
        "material.0.lame_lambda": lame_lambda,
        "solver": solver,
    }
    if dimension == 3:
        held = {"support": "fixed", "drainage": "drained"}
        overrides |= {"domain.y": [0, 1], "boundary.front": held, "boundary.back": held}
    return load_case("manufactured", overrides)


def _scalar_factors(dimension: int, cells: int) -> Iterator[PublishedRow]:
    case = _case(dimension, cells, discretization="transformed")
    system = Transformed(build_problem(case))
    solver = TransformedSolver(system, case.solver)
    equations = [(f"q, step {step:g}", system.q, step) for step in (1.0, 1e-3, 1e-6)]
    equations += [("p", system.layout.pressure, 1.0), ("velocity", system.layout.displacements[0], 1.0)]
    for name, block, step in equations:
        solver.set_step(step)
        scalar = solver.scalars[block]
        side = np.random.default_rng(0).standard_normal(len(scalar.level.entries))
        norms = cycle_residuals(
            scalar.level, scalar.cycle, side, lambda r: float(np.linalg.norm(r)), relative=1e-12
        )
        yield PublishedRow(
            f"{cells}{'²³'[dimension - 2]}, {name}",
            0.1,
            mean_factor(norms[-4:]),
            allowance=0,
            remark="a bound",
        )


def _growth(cells: int, ratio: float, relaxed: bool) -> float:
    """Return the factor by which a lagged step multiplies a disturbance, over the last five of twenty."""
    case = _case(2, cells, ratio, discretization="transformed", coupling="lagged")
    solver = LaggedSolver(system := Transformed(build_problem(case)), case.solver)
    solver.relaxation = solver.relaxation if relaxed else 1.0
    one, other, norms = system.initial_state(0.0), system.initial_state(0.0), []
    other[system.strain.span] += np.random.default_rng(0).standard_normal(system.volumes.size)
    for n in range(1, 21):
        for state in (one, other):
            solver.solve(state, past := state.copy(), past, STEP, Instant(n * STEP))
        norms.append(float(np.linalg.norm(system.strain.of(one - other))))
    return mean_factor(norms[-6:])


def _timed(case: Case) -> tuple[float, float, float]:
    """Return the mean seconds and iterations of a step, and the relative error of p at the end.

    The first step is left out, since it includes the set-up.
    """
    states = list(Simulation(case, build_problem(case)).states())
    solves = [(solve.seconds, solve.iterations) for state in states for solve in state.solves][1:]
    error, size = states[-1].row.errors["p"]
    seconds, iterations = np.mean(solves, axis=0).tolist()
    return seconds, iterations, error / size


def scalar_solves(small: bool) -> PublishedTable:
    cells = 32 if small else 128
    rows = [*_scalar_factors(2, 2 * cells), *_scalar_factors(3, cells // 2)]
    for ratio, relaxed in itertools.product((0.25, 1.0, 10.0)[small:], (False, True)):
        setup = f"growth a step, {'relaxed' if relaxed else 'as published'}, lambda = {ratio:g} mu"
        rows.append(PublishedRow(setup, None, _growth(cells // 4, ratio, relaxed)))
    runs = {
        "coupled": _timed(_case(2, cells, discretization="staggered-vertex", smoother="distributive")),
        "converged": _timed(_case(2, cells, discretization="transformed")),
        "one round": _timed(_case(2, cells, discretization="transformed", coupling="lagged")),
    }
    for name, (seconds, iterations, error) in runs.items():
        rows.append(
            PublishedRow(f"seconds a step, {name}", None, seconds, remark=f"iterations: {iterations:.0f}")
        )
        rows.append(PublishedRow(f"error of p, {name}", None, error))
    rows.append(
        PublishedRow(
            "coupled time over that of one round", "about 10", runs["coupled"][0] / runs["one round"][0]
        )
    )
    method = (
        "The manufactured solution without secondary consolidation, in implicit Euler steps of 0.01. "
        "Scalar factors are the mean of the last three red-black F(1,1) cycles on the way to 1e-12, "
        f"over-relaxed by a tuned 1.15 in 3D. Growth is that of a random disturbance on {cells // 4}², with "
        f"one round a step. The times are on {cells}², to 1e-6; the coupled solve is `staggered-vertex` "
        "with `distributive` and its strip."
    )
    note = (
        "The paper takes one round of scalar solves a step, with the boundary condition lagging. A growth "
        "above 1"
        'is unstable, so `coupling = "lagged"` relaxes the boundary value by `2 mu / (lambda + 2 mu)`.'
    )
    return PublishedTable(
        "Oosterlee and Gaspar: the transformed system", method, tuple(rows), (note,), r"\d+[²³]"
    )
