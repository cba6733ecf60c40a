"""Braess and Sarazin's smoother for the Stokes problem: Tables 1 and 4."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy import cos, pi, sin
from scipy.sparse.linalg import splu

from consol.arrays import Array
from consol.discretization.sparse_level import SparseLevel
from consol.multigrid.assembled import assembled_cycle
from consol.multigrid.smoothers import SmootherChoice
from consol.multigrid.smoothers.interface import Relax
from consol.multigrid.smoothers.pressure_correction import PressureCorrection
from consol.multigrid.smoothers.unknowns import Unknowns
from consol.studies.model_problems import ModelProblem, stokes
from consol.studies.reproduce.measuring import cycle_count, cycle_residuals, mean_factor
from consol.studies.reproduce.table import Row, Table

PAPER = "Braess and Sarazin"
MEASURE = (
    "W(2,2) cycles on four levels, with the pressure equation solved to 1e-2. The factor is the paper's: the "
    "mean over the first ten cycles, or until the Euclidean norm of the residual is under 1e-5."
)
TRIANGLES = (
    "The paper's elements are triangles (modified Taylor-Hood) and ours are staggered differences, so the "
    "ranking is what can be compared."
)
INNER = {"tolerance": 1e-2, "max_iterations": 200}


def published_simple(level: SparseLevel) -> Relax:
    """SIMPLE as the paper runs it: momentum solved, C = I, and alpha the least eigenvalue of A."""
    unknowns = Unknowns(level)
    u, pressures, values = unknowns.u, unknowns.pressures, unknowns.values
    momentum = splu(sp.csc_array(level.matrix[u, u]))
    alpha = values.volume[0] * (values.inertia + 2 * pi**2)
    correction = PressureCorrection(unknowns, np.full(u.stop, alpha), 1e-2, 200)

    def relax(x: Array, b: Array) -> None:
        x[u] += momentum.solve((b - level.matrix @ x)[u])
        x += np.concatenate(correction.solve(np.zeros(u.stop), (b - level.matrix @ x)[pressures]))

    return relax


def _row(
    setup: str,
    published: float | str | None,
    problem: ModelProblem,
    smoother: SmootherChoice,
    options: Mapping[str, Any],
) -> Row:
    cycle = assembled_cycle(problem.levels[:4], smoother, options, "W", (2, 2))
    norms = cycle_residuals(
        problem.levels[0],
        cycle,
        problem.right_side,
        lambda r: float(np.linalg.norm(r)),
        absolute=1e-5,
        most=20,
    )
    return Row(setup, published, mean_factor(norms[:11]), remark=cycle_count(norms))


def stationary(small: bool) -> Table:
    cells = 32 if small else 64
    problem = stokes(
        (cells, cells),
        force=lambda x, z: (0, 4 * cos(x) * cos(z)),
        boundary=lambda x, z: (sin(x) * sin(z), cos(x) * cos(z)),
    )
    rows = [_row("the paper's SIMPLE", 0.535, problem, published_simple, {})]
    for preconditioner, adaptive, published in (
        ("identity", False, 0.120),
        ("identity", True, 0.105),
        ("ssor", False, 0.025),
        ("ssor", True, 0.014),
    ):
        options = {"preconditioner": preconditioner, "adaptive": adaptive, **INNER}
        setup = f"braess-sarazin, {preconditioner}, {'adaptive' if adaptive else 'constant'} alpha"
        rows.append(_row(setup, published, problem, "braess-sarazin", options))
    rows.append(_row("simple", None, problem, "simple", INNER))
    method = f"The paper's first example on {cells}². {MEASURE}"
    return Table(f"{PAPER}, Table 1: Stokes", method, tuple(rows), (TRIANGLES,))


def _instationary_example(cells: int, step: float, time: float) -> ModelProblem:
    wave, gamma = 2 * pi * time, 1 / step

    def velocity(x: Array, z: Array) -> Array:
        return np.array([sin(wave * x) * sin(wave * z), cos(wave * x) * cos(wave * z)])

    def force(x: Array, z: Array) -> Array:
        return np.asarray((gamma + 2 * wave**2) * velocity(x, z) + sin(time) * np.array([z, x]))

    return stokes((cells, cells), gamma=gamma, force=force, boundary=velocity)


def instationary(small: bool) -> Table:
    cells, rows = 32 if small else 64, []
    for step in (0.0001, 0.001, 0.005):
        problem = _instationary_example(cells, step, 4 * step)
        rows.append(
            _row(f"the paper's SIMPLE, step {step:g}", "0.232 to 0.816", problem, published_simple, {})
        )
    for step, published in ((0.001, 0.063), (0.01, 0.116), (0.1, 0.124)):
        problem, options = (
            _instationary_example(cells, step, 4 * step),
            {"preconditioner": "identity", **INNER},
        )
        rows.append(
            _row(f"braess-sarazin, identity, step {step:g}", published, problem, "braess-sarazin", options)
        )
    method = f"The fourth step of the paper's second example, with `gamma = 1 / step`, on {cells}². {MEASURE}"
    notes = (
        TRIANGLES,
        "Our copy of this table is damaged, and for SIMPLE only the range of its figures is certain. At the "
        "two smallest steps the solution is almost a uniform flow without pressure, which SIMPLE's exact "
        "solve for momentum finds at once. Its decay with the step shows in the third row and in Table 1.",
    )
    return Table(f"{PAPER}, Table 4: generalised Stokes", method, tuple(rows), notes)
