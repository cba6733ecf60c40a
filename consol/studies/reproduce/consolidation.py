"""The three-dimensional cases of the grad-div paper: Table IV and Figure 9."""

import itertools
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from consol.arrays import Array
from consol.case import load_case
from consol.discretization.interface import CoupledDiscretization
from consol.discretization.registry import discretize
from consol.discretization.sparse_level import SparseLevel
from consol.multigrid.assembled import assembled_cycle
from consol.problem.build import build_problem
from consol.problem.history import Instant
from consol.studies.reproduce.grad_div import MEASURE, PAPER, POISSON_RATIOS, factor_row
from consol.studies.reproduce.measuring import cycle_residuals, sum_of_maxima
from consol.studies.reproduce.table import Table
from consol.team import ALONE

REDUCTION = 1e-10


def _first_step(name: str, overrides: Mapping[str, Any]) -> tuple[list[SparseLevel], Array]:
    """The levels of a shipped case's first implicit Euler step, and the residual of its start."""
    case = load_case(name, overrides)
    system = cast(CoupledDiscretization, discretize(build_problem(case), case.solver, ALONE))
    step = (case.time.end - case.time.start) / (case.time.steps or 1)
    state, instant = system.initial_state(case.time.start), Instant(case.time.start + step)
    system.set_step(step)
    right_side, residual = system.right_side(state, instant), np.zeros_like(system.weights)
    system.hold(state, instant)
    system.residual(state, right_side, residual)
    levels = list(system.sparse_levels())
    b, null = residual.reshape(-1)[levels[0].entries].astype(float), levels[0].null_vector
    # No cycle can remove the round-off that lies along a free pressure constant.
    return levels, b if null is None else b - (null @ b) / (null @ null) * null


def _residuals(levels: list[SparseLevel], b: Array, smoother: str, **options: Any) -> list[float]:
    cycle = assembled_cycle(levels, smoother, options, "F", (2, 1))
    return cycle_residuals(levels[0], cycle, b, sum_of_maxima(levels[0]), relative=REDUCTION, most=50)


def sponge(small: bool) -> Table:
    rows = []
    grids = [*itertools.product([16] if small else [16, 32], POISSON_RATIOS)]
    for n, ratio in grids if small else [*grids, (48, 0.499), (64, 0.499)]:
        overrides = {"domain.cells": [n] * 3, "material.0.poisson_ratio": ratio}
        levels, b = _first_step("sponge", {**overrides, "solver.discretization": "staggered-vertex"})
        for smoother in ("distributive", "distributive-line"):
            rows.append(
                factor_row(f"{smoother}, {n}³, nu = {ratio}", 0.07, _residuals(levels, b, smoother, strip=0))
            )
    method = (
        "The first step of the shipped sponge on `staggered-vertex`, by F(2,1) cycles without a strip, "
        f"until the residual has fallen by {REDUCTION:g}. {MEASURE}"
    )
    return Table(f"{PAPER}, Table IV: the sponge", method, tuple(rows))


def footing(small: bool) -> Table:
    rows = []
    for discretization, n in itertools.product(
        ("staggered-vertex", "staggered"), [8, 16] if small else [16, 32, 48]
    ):
        levels, b = _first_step("footing", {"domain.cells": [n] * 3, "solver.discretization": discretization})
        norms = _residuals(levels, b, "distributive-line")
        rows.append(factor_row(f"{discretization}, {n}³", "the same on each grid", norms))
    method = (
        "The first step of the shipped footing, by F(2,1) cycles with `distributive-line`, until the "
        f"residual has fallen by {REDUCTION:g}. {MEASURE}"
    )
    return Table(f"{PAPER}, Figure 9: the footing", method, tuple(rows))
