"""Braess and Sarazin's smoother for the Stokes problem: Tables 1, 2 and 4, and distorted meshes."""

import importlib.util
from collections.abc import Callable, Iterator, Mapping
from functools import partial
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
from consol.multigrid.smoothers.unknowns import UnknownBlocks
from consol.studies.model_problems import LinearProblem, stokes, triangle_stokes
from consol.studies.reproduce.measuring import cycle_count, cycle_residuals, mean_factor
from consol.studies.reproduce.table import PublishedRow, PublishedTable

PAPER = "Braess and Sarazin"
MEASURE = (
    "W(2,2) cycles on four levels, with the pressure equation solved to 1e-2. The factor is the paper's: the "
    "mean over the first ten cycles, or until the Euclidean norm of the residual is under 1e-5. A constant "
    "alpha is 1 for SSOR, and else tuned to 0.6 of Gershgorin's bound; the paper tunes its own, and does not "
    "give them. SIMPLE solves for momentum exactly, and its alpha is the least eigenvalue of A."
)
INNER = {"tolerance": 1e-2, "max_iterations": 200}
FIRST_EXAMPLE: dict[str, Any] = {
    "force": lambda x, z: (0, 4 * cos(x) * cos(z)),
    "boundary": lambda x, z: (sin(x) * sin(z), cos(x) * cos(z)),
}


def published_simple(level: SparseLevel) -> Relax:
    """SIMPLE as the paper runs it: momentum solved, C = I, and alpha the least eigenvalue of A."""
    unknowns = UnknownBlocks(level)
    u, pressures = unknowns.u, unknowns.pressures
    momentum, lowest = splu(sp.csc_array(level.matrix[u, u])), np.ones(u.stop)
    for _ in range(20):
        lowest = momentum.solve(lowest / np.linalg.norm(lowest))
    correction = PressureCorrection(unknowns, np.full(u.stop, 1 / np.linalg.norm(lowest)), 1e-2, 200)

    def relax(x: Array, b: Array) -> None:
        x[u] += momentum.solve((b - level.matrix @ x)[u])
        x += np.concatenate(correction.solve(np.zeros(u.stop), (b - level.matrix @ x)[pressures]))

    return relax


SMOOTHERS: dict[str, tuple[SmootherChoice, Mapping[str, Any]]] = {
    "the paper's SIMPLE": (published_simple, {}),
    "identity, alpha at the bound": ("braess-sarazin", {"preconditioner": "identity", "alpha": 1.0, **INNER}),
    **{
        f"{name}, {kind} alpha": ("braess-sarazin", {"preconditioner": name, "adaptive": adaptive, **INNER})
        for name in ("identity", "diagonal", "ssor")
        for kind, adaptive in (("constant", False), ("adaptive", True))
    },
    "our simple": ("simple", INNER),
}


def _residuals(problem: LinearProblem, smoother: str, limit: float = 1e-5, most: int = 20) -> list[float]:
    cycle = assembled_cycle(problem.levels[:4], *SMOOTHERS[smoother], "W", (2, 2))
    return cycle_residuals(
        problem.levels[0],
        cycle,
        problem.right_side,
        lambda r: float(np.linalg.norm(r)),
        absolute=limit,
        most=most,
    )


def _row(setup: str, published: float | str | None, norms: list[float]) -> PublishedRow:
    return PublishedRow(setup, published, mean_factor(norms[:11]), remark=cycle_count(norms))


def _elements(small: bool) -> dict[str, Callable[..., LinearProblem]]:
    """Return by name the discretizations whose velocities have h = 1/64, or 1/32 if `small`.

    The triangles are left out unless scikit-fem is installed.
    """
    cells = 32 if small else 64
    triangles = (
        {"triangles": partial(triangle_stokes, cells // 2)} if importlib.util.find_spec("skfem") else {}
    )
    return triangles | {"staggered": partial(stokes, (cells, cells))}


def _table(
    title: str, method: str, rows: Iterator[PublishedRow], small: bool, across: str, *notes: str
) -> PublishedTable:
    if "triangles" not in _elements(small):
        notes = ("The rows on triangles are left out; they need: pip install scikit-fem", *notes)
    grid = f"Velocities have h = 1/{32 if small else 64}; the triangles are modified Taylor-Hood elements."
    return PublishedTable(f"{PAPER}, {title}", f"{method} {grid} {MEASURE}", tuple(rows), notes, across)


def stationary(small: bool) -> PublishedTable:
    published = dict(zip(SMOOTHERS, (0.535, None, 0.120, 0.105, None, None, 0.025, 0.014, None), strict=True))

    def rows() -> Iterator[PublishedRow]:
        for elements, build in _elements(small).items():
            problem = build(**FIRST_EXAMPLE)
            for name in (name for name in SMOOTHERS if not name.startswith("diagonal")):
                yield _row(f"{elements}, {name}", published[name], _residuals(problem, name))

    note = "Our copy lacks the picture of the paper's structured grid; all our diagonals run one way."
    return _table("Table 1: Stokes", "The paper's first example.", rows(), small, "triangles|staggered", note)


def history(small: bool) -> PublishedTable:
    published: dict[str, dict[int, float]] = {
        "the paper's SIMPLE": {},
        "identity, constant alpha": {1: 0.119, 3: 0.119, 5: 0.126},
        "ssor, constant alpha": {1: 0.008, 2: 0.041, 4: 0.053},
    }

    def rows() -> Iterator[PublishedRow]:
        if build := _elements(small).get("triangles"):
            for name, figures in published.items():
                norms = _residuals(build(**FIRST_EXAMPLE), name, 0.0, 10 if "SIMPLE" in name else 5)
                for n in (n for n in (1, 2, 3, 4, 5, 10) if n < len(norms)):
                    yield PublishedRow(f"{name}, cycle {n}", figures.get(n), norms[n] / norms[n - 1])

    note = (
        "Our copy of this table is damaged. These are the legible figures, in the columns where it has them; "
        "SIMPLE's one, 0.451, has no certain column. The paper's finding is that SIMPLE gains much in the "
        "first cycle alone, and the others about as much in each."
    )
    return _table(
        "Table 2: cycle by cycle", "Each cycle's own factor, on triangles.", rows(), small, "cycle .*", note
    )


def _jumbled(x: Array, z: Array) -> Array:
    inside = (x > 0) & (x < 1) & (z > 0) & (z < 1)
    return np.asarray([x, z] + inside * np.random.default_rng(0).uniform(-0.075, 0.075, (2, len(x))))


def distorted(small: bool) -> PublishedTable:
    def rows() -> Iterator[PublishedRow]:
        if build := _elements(small).get("triangles"):
            for mesh, distortion in (("jumbled", _jumbled), ("compressed", lambda x, z: (x, z**2))):
                problem = build(**FIRST_EXAMPLE, distortion=distortion)
                for name in (name for name in SMOOTHERS if "bound" not in name):
                    yield _row(f"{mesh}, {name}", None, _residuals(problem, name))

    method = (
        "The first example. The inner vertices of the coarsest mesh are jumbled by up to 0.3 of a cell, or "
        "its rows are compressed by z -> z², which leaves the lowest four times as wide as high."
    )
    note = (
        "These are not the paper's meshes, so only the ranking can be compared. On its unstructured one, "
        "with constant and adaptive alpha, it has 0.477 and 0.353 for the identity, 0.403 and 0.250 for "
        "the diagonal, and 0.106 and 0.082 for SSOR; SIMPLE has 0.515. On its compressed one it has 0.173 "
        "for the diagonal and 0.033 for SSOR, both adaptive."
    )
    return _table("Table 1: distorted meshes", method, rows(), small, "jumbled|compressed", note)


def _second_example(step: float) -> dict[str, Any]:
    time, gamma = 4 * step, 1 / step
    wave = 2 * pi * time

    def velocity(x: Array, z: Array) -> Array:
        return np.array([sin(wave * x) * sin(wave * z), cos(wave * x) * cos(wave * z)])

    def force(x: Array, z: Array) -> Array:
        return np.asarray((gamma + 2 * wave**2) * velocity(x, z) + sin(time) * np.array([z, x]))

    return {"gamma": gamma, "force": force, "boundary": velocity}


def instationary(small: bool) -> PublishedTable:
    def rows() -> Iterator[PublishedRow]:
        for elements, build in _elements(small).items():
            for step in (0.0001, 0.001, 0.005):
                norms = _residuals(build(**_second_example(step)), "the paper's SIMPLE", 0.0, 10)
                setup = f"{elements}, the paper's SIMPLE, step {step:g}"
                yield PublishedRow(f"{setup}, cycle 1", None, norms[1] / norms[0])
                yield PublishedRow(f"{setup}, cycles 2 to 10", "0.232 to 0.816", mean_factor(norms[1:]))
            for step, published in ((0.001, 0.063), (0.01, 0.116), (0.1, 0.124)):
                norms = _residuals(build(**_second_example(step)), "identity, constant alpha")
                yield _row(f"{elements}, identity, step {step:g}", published, norms)

    note = (
        "Our copy of this table is damaged, and for SIMPLE only the range of its figures is certain. At "
        "small steps the solution is almost a uniform flow, which SIMPLE's exact solve for momentum finds "
        "in the first cycle. That can end the paper's measure, so the later cycles are given apart."
    )
    method = "The fourth step of the paper's second example, with `gamma = 1 / step`."
    return _table("Table 4: generalised Stokes", method, rows(), small, "triangles|staggered", note)
