"""The papers' steady model problems, on the multigrid that runs the consolidation cases.

Each lies on a box with a corner at the origin and equal cells: `cells` gives their number along
each of 2 or 3 axes, and `lengths` the edges, which are 1 by default. `force`, `boundary` and
`source` are constants, or functions of one array for each coordinate.
"""

import math
from collections.abc import Sequence

import numpy as np

from consol.errors import CaseError
from consol.studies.model_problems.operators import BoxSystem, Equations
from consol.studies.model_problems.problem import ModelProblem, Solution, Values

__all__ = ["ModelProblem", "Solution", "grad_div", "mixed_elasticity", "poisson", "stokes"]


def stokes(
    cells: Sequence[int],
    *,
    gamma: float = 0.0,
    force: Values | None = None,
    boundary: Values | None = None,
    lengths: Sequence[float] | None = None,
) -> ModelProblem:
    """`gamma u - lap u + grad p = force`, `div u = 0`, with `u = boundary` on the faces.

    Without force and boundary values, the top slides along x at speed 1.
    """
    _require("gamma", gamma, 0 <= gamma < math.inf, "0 or more")
    system = _system(Equations("staggered", 1.0, -1.0, inertia=gamma), cells, lengths)
    if force is None and boundary is None:
        top = system.lines[-1][-1]
        return ModelProblem(system, boundary=lambda *at: [at[-1] == top, *[0] * (len(at) - 1)])
    return ModelProblem(system, 0.0 if force is None else force, 0.0 if boundary is None else boundary)


def grad_div(
    cells: Sequence[int],
    *,
    lame_lambda: float = 1e4,
    force: Values = 1.0,
    lengths: Sequence[float] | None = None,
) -> ModelProblem:
    """`u - lame_lambda grad div u = force`, with no normal component on the faces."""
    _require("lame_lambda", lame_lambda, 0 < lame_lambda < math.inf, "above 0")
    equations = Equations("staggered-vertex", 0.0, lame_lambda, inertia=1.0, has_pressure=False, slips=True)
    return ModelProblem(_system(equations, cells, lengths), force)


def mixed_elasticity(
    cells: Sequence[int],
    *,
    young_modulus: float = 1.0,
    poisson_ratio: float = 0.499,
    force: Values = 1.0,
    boundary: Values = 0.0,
    lengths: Sequence[float] | None = None,
) -> ModelProblem:
    """`-div(2 mu eps(u)) + grad p = force`, `div u + p / lambda = 0`, with `u = boundary` on the faces."""
    _require("young_modulus", young_modulus, 0 < young_modulus < math.inf, "above 0")
    _require("poisson_ratio", poisson_ratio, 0 < poisson_ratio < 0.5, "above 0 and below 0.5")
    shear = young_modulus / (2 + 2 * poisson_ratio)
    equations = Equations("staggered", shear, storage=(1 - 2 * poisson_ratio) / (2 * shear * poisson_ratio))
    return ModelProblem(_system(equations, cells, lengths), force, boundary)


def poisson(
    cells: Sequence[int], *, source: Values = 1.0, lengths: Sequence[float] | None = None
) -> ModelProblem:
    """`-lap p = source`, with `p = 0` on the faces. Unequal lengths stretch the cells."""
    return ModelProblem(_system(Equations("scalar", flow=1.0, drained=True), cells, lengths), source=source)


def _require(name: str, found: object, fits: bool, wanted: str) -> None:
    if not fits:
        raise CaseError(f"{name}: found {found!r}; it must be {wanted}")


def _system(equations: Equations, cells: Sequence[int], lengths: Sequence[float] | None) -> BoxSystem:
    counts = np.array(cells)
    fits = counts.shape in ((2,), (3,)) and counts.dtype.kind in "iu" and counts.min() >= 2
    _require("cells", cells, fits, "2 or 3 whole numbers of at least 2, such as (64, 64)")
    edges = np.ones(len(counts)) if lengths is None else np.array(lengths, float)
    fits = edges.shape == counts.shape and bool(np.all((edges > 0) & np.isfinite(edges)))
    _require("lengths", lengths, fits, f"{len(counts)} numbers above 0")
    return BoxSystem(
        equations, tuple(np.linspace(0, edge, n + 1) for edge, n in zip(edges, counts, strict=True))
    )
