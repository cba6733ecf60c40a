"""The three-dimensional cases of the grad-div paper: Table IV and Figure 9."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from consol.arrays import Array
from consol.case import load_case
from consol.communicator import ALONE
from consol.discretization.sparse_level import SparseLevel
from consol.methods.registry import DISCRETIZATIONS
from consol.multigrid.assembled import assembled_cycle
from consol.problem.build import build_problem
from consol.problem.history import Instant
from consol.studies.reproduce.grad_div import MEASURE, PAPER, POISSON_RATIOS, factor_row
from consol.studies.reproduce.measuring import cycle_residuals, sum_of_maxima
from consol.studies.reproduce.table import PublishedRow, PublishedTable

REDUCTION = 1e-10


def _first_step(name: str, overrides: Mapping[str, Any]) -> tuple[list[SparseLevel], Array]:
    """Return the levels of a shipped case's first implicit Euler step, and the residual of its start."""
    case = load_case(name, overrides)
    system = DISCRETIZATIONS[case.solver.discretization].discretize(build_problem(case), case.solver, ALONE)
    step = (case.time.end - case.time.start) / (case.time.steps or 1)
    state, instant = system.initial_state(case.time.start), Instant(case.time.start + step)
    system.set_step(step)
    right_side, residual = system.right_side(state, instant), np.zeros_like(system.weights)
    system.impose_boundary_values(state, instant)
    system.residual(state, right_side, residual)
    levels = list(system.sparse_levels())
    b, null = residual.reshape(-1)[levels[0].entries].astype(float), levels[0].null_vector
    # No cycle can remove the round-off that lies along a free pressure constant.
    return levels, b if null is None else b - (null @ b) / (null @ null) * null


def _residuals(levels: list[SparseLevel], b: Array, smoother: str, **options: Any) -> list[float]:
    cycle = assembled_cycle(levels, smoother, options, "F", (2, 1))
    return cycle_residuals(levels[0], cycle, b, sum_of_maxima(levels[0]), relative=REDUCTION, most=50)


def _sponge_row(discretization: str, cells: int, ratio: float, step: float, variant: str) -> PublishedRow:
    overrides = {
        "domain.cells": [cells] * 3,
        "material.0.poisson_ratio": ratio,
        "solver.discretization": discretization,
        "time": {"start": 0.02, "end": 0.02 + step, "steps": 1},
    }
    smoother, *words = variant.split(", ")
    options: dict[str, Any] = {"order": "lexicographic"} if "lexicographic" in words else {}
    norms = _residuals(
        *_first_step("sponge", overrides), smoother, strip=0, split="split" in words, **options
    )
    return factor_row(f"{discretization}, {variant}, {cells}³, nu = {ratio}, step {step:g}", 0.07, norms)


def sponge(small: bool) -> PublishedTable:
    grids = [*itertools.product([12] if small else [16, 32], POISSON_RATIOS)]
    grids += [] if small else [(48, 0.499), (64, 0.499)]
    rows = [_sponge_row("staggered", cells, ratio, 5e-3, "distributive") for cells, ratio in grids]
    variants = [
        "distributive",
        "distributive, split",
        "distributive-line",
        "distributive-line, split, lexicographic",
    ]
    for step, variant in ((5e-7, "distributive"), *((5e-3, variant) for variant in variants)):
        rows += [_sponge_row("staggered-vertex", grids[0][0], nu, step, variant) for nu in (0.25, 0.499)]
    method = (
        "One implicit Euler step of the shipped sponge, by F(2,1) cycles without a strip, until the "
        f"residual has fallen by {REDUCTION:g}. Points overrelax an unsplit biharmonic equation by a tuned "
        f"1.3. {MEASURE}"
    )
    note = (
        "The paper gives neither the step nor the permeability. On `staggered` they do not matter, because "
        "the total pressure splits the equation for q. On `staggered-vertex` a large step makes it "
        "biharmonic, which is smoothed less well. The paper's split mends that: by lines always, and by "
        "points while `k step (lambda + 2 mu) / h²` is under about 0.5. On 16³ that is 0.38 at nu = 0.25, "
        "and 53 at 0.499."
    )
    return PublishedTable(f"{PAPER}, Table IV: the sponge", method, tuple(rows), (note,), "nu = .*")


def footing(small: bool) -> PublishedTable:
    rows = []
    for discretization, grids in (("staggered", [16, 32, 48, 64]), ("staggered-vertex", [16, 32])):
        for cells in [12, 16] if small else grids:
            step = _first_step(
                "footing", {"domain.cells": [cells] * 3, "solver.discretization": discretization}
            )
            rows.append(
                factor_row(f"{discretization}, {cells}³", None, _residuals(*step, "distributive-line"))
            )
            if cells == 16:
                norms = _residuals(*step, "distributive-line", strip=0)
                rows.append(factor_row(f"no strip, {discretization}, {cells}³", None, norms))
    method = (
        "The first implicit Euler step of the shipped footing, by F(2,1) cycles with `distributive-line`, "
        f"until the residual has fallen by {REDUCTION:g}. A strip along the boundary is relaxed coupled: two "
        f"cells by boxes on `staggered`, and three by ILU-GMRES on `staggered-vertex`. {MEASURE}"
    )
    note = (
        "The paper shows the same convergence on each grid, and has no strip. On `staggered-vertex` ours "
        "does most of the work: it covers 83% of the unknowns of 16³. The factor rises as that share "
        "falls; 48³ and 64³ are left out, because the strip makes them slow."
    )
    return PublishedTable(f"{PAPER}, Figure 9: the footing", method, tuple(rows), (note,), r"\d+³")
