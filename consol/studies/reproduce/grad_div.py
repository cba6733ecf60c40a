"""Gaspar, Gracia, Lisbona and Oosterlee on dominating grad-div operators: Tables I to III."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy import cos, pi, sin

from consol.arrays import Array
from consol.discretization.sparse_level import SparseLevel
from consol.multigrid.assembled import assembled_cycle
from consol.studies.model_problems import ModelProblem, grad_div, mixed_elasticity
from consol.studies.model_problems.operators import BoxSystem, ModelEquations
from consol.studies.reproduce.measuring import cycle_count, cycle_residuals, mean_factor, sum_of_maxima
from consol.studies.reproduce.table import PublishedRow, PublishedTable

PAPER = "Gaspar, Gracia, Lisbona and Oosterlee"
MEASURE = (
    "The factor is the paper's: the mean over the last five cycles, of the sum of each equation's "
    "largest residual."
)
POISSON_RATIOS = (0.25, 0.4, 0.45, 0.49, 0.499)

# Table III, for steps of 0.1, 0.01 and 0.001.
SECONDARY: dict[str, dict[str, tuple[float | str, ...]]] = {
    "triad": {"V": (0.783, 0.901, 0.902), "F": (0.734, 0.877, 0.926)},
    "triad-line": {"V": (0.259, 0.766, "> 1"), "F": (0.212, 0.739, 0.843)},
    "vanka": {"V": (0.658, 0.836, 0.810), "F": (0.575, 0.844, 0.918)},
    "vanka-line": {"V": (0.216, 0.720, 0.786), "F": (0.182, 0.690, 0.785)},
    "distributive": {"V": (0.389, 0.397, 0.403), "F": (0.230, 0.231, 0.233)},
    "distributive-line": {"V": (0.113, 0.113, 0.114), "F": (0.010, 0.011, 0.007)},
}


def factor_row(setup: str, published: float | str | None, norms: Sequence[float]) -> PublishedRow:
    factor = mean_factor(norms[-6:])
    return PublishedRow(setup, published, factor if factor < 1 else "diverges", remark=cycle_count(norms))


def _residuals(
    problem: ModelProblem,
    smoother: str,
    options: Mapping[str, Any],
    kind: str,
    limit: float,
    scales: Sequence[float] | None = None,
) -> list[float]:
    cycle, finest = assembled_cycle(problem.levels, smoother, options, kind, (1, 1)), problem.levels[0]
    return cycle_residuals(finest, cycle, problem.right_side, sum_of_maxima(finest, scales), absolute=limit)


def _asymptotic_factor(levels: Sequence[SparseLevel], smoother: str, **options: Any) -> float:
    """Return the factor of F(1,1) cycles on a random error.

    The solution is zero, so that round-off never ends the fall.
    """
    cycle, norm = assembled_cycle(levels, smoother, options, "F", (1, 1)), sum_of_maxima(levels[0])
    error = np.random.default_rng(0).normal(size=len(levels[0].field))
    null, norms = levels[0].null_vector, []
    for _ in range(20):
        cycle.improve(error, np.zeros_like(error), "F")
        if null is not None:
            error -= (null @ error) / (null @ null) * null
        norms.append(norm(levels[0].matrix @ error))
    return mean_factor(norms[-6:])


def _wave(amplitude: float) -> Any:
    """Return the displacement of the paper's exact solutions, which is the gradient of `sin sin / pi`."""
    return lambda x, z: amplitude * np.array([cos(pi * x) * sin(pi * z), sin(pi * x) * cos(pi * z)])


def model_problem(small: bool) -> PublishedTable:
    rows = []
    for n, lame in itertools.product([32] if small else [32, 64, 128, 256], (1.0, 1e2, 1e4)):
        problem, setup = grad_div((n, n), lame_lambda=lame), f"{n}², lambda = {lame:g}"
        rows.append(
            factor_row(f"distributive, {setup}", 0.11, _residuals(problem, "distributive", {}, "F", 1e-6))
        )
        if lame == 1e4:
            norms = _residuals(problem, "vanka", {"damping": 1.0}, "F", 1e-6)
            rows.append(factor_row(f"vanka, {setup}", 0.19, norms))
    rows.sort(key=lambda row: row.setup[0])
    rate = _asymptotic_factor(problem.levels, "distributive")
    rows.append(PublishedRow(f"distributive, {setup}, random start", 0.11, rate, remark="20 cycles"))
    note = "On this smooth solution the cycles end before they slow to their lasting rate (random start)."
    method = (
        f"`u - lambda grad div u = 1` by F(1,1) cycles, to a residual of 1e-6. Vanka is undamped. {MEASURE}"
    )
    return PublishedTable(f"{PAPER}, Table I: grad-div", method, tuple(rows), (note,), r"\d+²")


def elasticity(small: bool) -> PublishedTable:
    rows = []
    for n, ratio in itertools.product([32] if small else [32, 64, 128, 256], POISSON_RATIOS):
        modulus = 3e4 * (1 - ratio) / ((1 + ratio) * (1 - 2 * ratio))
        force, boundary = _wave(2 * pi**2 * modulus), _wave(1.0)
        problem = mixed_elasticity(
            (n, n), young_modulus=3e4, poisson_ratio=ratio, force=force, boundary=boundary
        )
        rows.append(
            factor_row(f"{n}², nu = {ratio}", 0.13, _residuals(problem, "distributive", {}, "F", 1e-5))
        )
    rows.append(
        factor_row(f"{n}², nu = {ratio}, V(1,1)", 0.18, _residuals(problem, "distributive", {}, "V", 1e-5))
    )
    method = f"Mixed elasticity with E = 3e4, by distributive F(1,1) cycles, to a residual of 1e-5. {MEASURE}"
    note = (
        "Our pressure lies in the cells, not on the vertices, where those in the corners would be tied to no "
        "displacement. Two cells along the boundary are also relaxed by boxes."
    )
    return PublishedTable(
        f"{PAPER}, Table II: nearly incompressible elasticity", method, tuple(rows), (note,), "nu = .*"
    )


def first_secondary_step(cells: int, step: float, divergence_free: bool = False) -> ModelProblem:
    """Return the problem of equations 16 and 17, for `lambda = mu = lambda* = k = 1`.

    Equation 16 is divided by the step, and the unknown is `2 p`.
    """

    def bump(x: Array, z: Array) -> Array:
        return np.asarray(sin(pi * x) * sin(pi * z))

    modulus, u = 3 + 2 / step, sin(pi * step)
    p = -12 * pi * sin(pi * step / 2) - 4 * pi**2 * cos(pi * step / 2)
    equations = ModelEquations(
        "staggered-vertex", 1.0, modulus - 2, flow=step / 2, drained=True, divergence_free=divergence_free
    )
    return ModelProblem(
        BoxSystem(equations, (np.linspace(0, 1, cells + 1),) * 2),
        force=_wave(2 * pi**2 * modulus * u + pi * p),
        boundary=_wave(u),
        source=lambda x, z: (pi**2 * step * p - 2 * pi * u) * bump(x, z),
    )


def _rate_on_rollers(cells: int, flow: float) -> float:
    equations = ModelEquations("staggered-vertex", 1.0, 21.0, flow=flow, slips=True)
    return _asymptotic_factor(
        BoxSystem(equations, (np.linspace(0, 1, cells + 1),) * 2).levels(), "distributive-line", strip=0
    )


def _by_step(
    cells: int, smoother: str, kind: str, variant: str = "", cycles: int | None = None, **options: Any
) -> Iterator[PublishedRow]:
    for step, published in zip((0.1, 0.01, 0.001), SECONDARY[smoother][kind], strict=True):
        problem = first_secondary_step(cells, step, "div u = 0" in variant)
        norms = _residuals(problem, smoother, options, kind, 1e-6, (step, step, 1))
        setup = ", ".join(filter(None, [smoother, f"{kind}(1,1)", variant, f"step {step:g}"]))
        # A count of cycles that the paper does not give must not be able to meet its figure.
        yield factor_row(setup, str(published) if cycles else published, norms[: cycles and cycles + 1])


def secondary(small: bool) -> PublishedTable:
    cells, kinds = (32, "F") if small else (64, "VF")
    rows: list[PublishedRow] = []
    for smoother, kind in itertools.product(SECONDARY, kinds):
        options: dict[str, Any] = {} if smoother.startswith("distributive") else {"damping": 1.0}
        rows += _by_step(cells, smoother, kind, **options)
    for smoother, kind in itertools.product(("distributive", "distributive-line"), kinds):
        rows += _by_step(cells, smoother, kind, "div u = 0, no strip", strip=0)
    rows += _by_step(cells, "distributive", "F", "no strip", strip=0)
    split: dict[str, Any] = {"strip": 0, "split": True, "order": "lexicographic"}
    rows += _by_step(cells, "distributive-line", "F", "div u = 0, no strip, split, lexicographic", **split)
    rows += _by_step(32, "vanka", "F", "div u = 0, 32², stopped at 15 cycles", 15, damping=1.0)
    method = (
        f"The first step of secondary consolidation on {cells}², with the pressure on the vertices and "
        "every face held and drained, to a residual of 1e-6 or for 200 cycles. Nothing is damped. Unless a "
        "row says otherwise, the distributive smoothers also solve for a strip of three cells along the "
        f"boundary. The point one overrelaxes the biharmonic equation by a tuned 1.3. {MEASURE}"
    )
    for name, flow in (("sealed rollers", 0.05), ("sealed rollers, no flow", 0.0)):
        setup = f"distributive-line, F(1,1), {name}, random start"
        rows.append(PublishedRow(setup, None, _rate_on_rollers(cells, flow), remark="20 cycles"))
    notes = (
        "The paper's finding holds: the distributive smoothers alone do not depend on the step. On held "
        "faces they need the strip. With `div u = 0` in the place of the normal displacement they need "
        "none, and meet the paper. It says Dirichlet, so that its code did this is an inference.",
        "The coupled smoothers barely smooth a displacement without divergence, so one minus their lasting "
        "factor falls tenfold with each step. The paper's factors level off, so they cannot be lasting ones; "
        "it names neither its grid nor its count of cycles. A short run on 32² comes near them.",
        "The 0.01 of `distributive-line` is unexplained. Neither the split nor rollers, where the "
        "transformation is exact up to the boundary, come near it.",
    )
    return PublishedTable(
        f"{PAPER}, Table III: secondary consolidation", method, tuple(rows), notes, "step .*"
    )
