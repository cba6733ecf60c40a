"""The papers' steady model problems, on the multigrid that runs the consolidation cases.

Each lies on a box with a corner at the origin and equal cells: `cells` gives their number along
each of 2 or 3 axes, and `lengths` the edges, which are 1 by default. `force`, `boundary` and
`source` are constants, or functions of one array for each coordinate.
"""

import math
from collections.abc import Sequence

from consol.studies.model_problems.checks import box_lines, require
from consol.studies.model_problems.flow.problem import Flow, cavity, duct
from consol.studies.model_problems.operators import BoxSystem, ModelEquations
from consol.studies.model_problems.problem import LinearProblem, ModelProblem, Solution, Values
from consol.studies.model_problems.transformed import TransformedStokes, TransformedSystem
from consol.studies.model_problems.triangles import Distortion, TriangleStokes

__all__ = [
    "Flow",
    "LinearProblem",
    "ModelProblem",
    "Solution",
    "cavity",
    "collocated_stokes",
    "duct",
    "grad_div",
    "mixed_elasticity",
    "poisson",
    "stokes",
    "transformed_stokes",
    "triangle_stokes",
]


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
    require("gamma", gamma, 0 <= gamma < math.inf, "0 or more")
    system = _system(ModelEquations("staggered", 1.0, -1.0, inertia=gamma), cells, lengths)
    return ModelProblem(system, *_driven(force, boundary, system.lines[-1][-1]))


def collocated_stokes(
    cells: Sequence[int],
    *,
    epsilon: float = 1 / 16,
    force: Values | None = None,
    boundary: Values | None = None,
    lengths: Sequence[float] | None = None,
) -> ModelProblem:
    """Like `stokes`, with all unknowns on the vertices and `div u - epsilon h² lap p = 0`."""
    require("epsilon", epsilon, 0 < epsilon < math.inf, "above 0")
    system = _system(ModelEquations("collocated", 1.0, -1.0, stabilization=epsilon), cells, lengths)
    return ModelProblem(system, *_driven(force, boundary, system.lines[-1][-1]))


def transformed_stokes(
    cells: Sequence[int],
    *,
    force: Values | None = None,
    boundary: Values | None = None,
    lengths: Sequence[float] | None = None,
) -> ModelProblem:
    """Like `stokes`, on the vertices, with `lap p = div force` inside and `div u = 0` on the faces alone."""
    system = TransformedSystem(ModelEquations("collocated", 1.0, -1.0), box_lines(cells, lengths))
    return TransformedStokes(system, *_driven(force, boundary, system.lines[-1][-1]))


def triangle_stokes(
    cells: int,
    *,
    gamma: float = 0.0,
    force: Values | None = None,
    boundary: Values | None = None,
    distortion: Distortion = lambda x, z: (x, z),
) -> LinearProblem:
    """Like `stokes`, on modified Taylor-Hood triangles in the unit square. It needs scikit-fem.

    `cells` counts the pressure's squares along an edge. `distortion` moves the 5 by 5 vertices of the
    coarsest mesh, which is then refined regularly.
    """
    require("cells", cells, cells in [4 * 2**n for n in range(12)], "one of 4, 8, 16, 32 and so on")
    require("gamma", gamma, 0 <= gamma < math.inf, "0 or more")
    return TriangleStokes(cells, gamma, *_driven(force, boundary, 1.0), distortion)


def _driven(force: Values | None, boundary: Values | None, top: float) -> tuple[Values, Values]:
    if force is None and boundary is None:
        return 0.0, lambda *at: [at[-1] == top, *[0] * (len(at) - 1)]
    return 0.0 if force is None else force, 0.0 if boundary is None else boundary


def grad_div(
    cells: Sequence[int],
    *,
    lame_lambda: float = 1e4,
    force: Values = 1.0,
    lengths: Sequence[float] | None = None,
) -> ModelProblem:
    """`u - lame_lambda grad div u = force`, with no normal component on the faces."""
    require("lame_lambda", lame_lambda, 0 < lame_lambda < math.inf, "above 0")
    equations = ModelEquations(
        "staggered-vertex", 0.0, lame_lambda, inertia=1.0, has_pressure=False, slips=True
    )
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
    require("young_modulus", young_modulus, 0 < young_modulus < math.inf, "above 0")
    require("poisson_ratio", poisson_ratio, 0 < poisson_ratio < 0.5, "above 0 and below 0.5")
    shear = young_modulus / (2 + 2 * poisson_ratio)
    equations = ModelEquations(
        "staggered", shear, storage=(1 - 2 * poisson_ratio) / (2 * shear * poisson_ratio)
    )
    return ModelProblem(_system(equations, cells, lengths), force, boundary)


def poisson(
    cells: Sequence[int], *, source: Values = 1.0, lengths: Sequence[float] | None = None
) -> ModelProblem:
    """`-lap p = source`, with `p = 0` on the faces. Unequal lengths stretch the cells."""
    return ModelProblem(
        _system(ModelEquations("scalar", flow=1.0, drained=True), cells, lengths), source=source
    )


def _system(equations: ModelEquations, cells: Sequence[int], lengths: Sequence[float] | None) -> BoxSystem:
    return BoxSystem(equations, box_lines(cells, lengths))
