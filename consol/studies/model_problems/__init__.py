"""The papers' steady model problems, on the multigrid that runs the consolidation cases.

Each lies on a box with a corner at the origin and equal cells: `cells` gives their number along
each of 2 or 3 axes, and `lengths` the edges, which are 1 by default. `force`, `boundary` and
`source` are constants, or functions of one array for each coordinate. No quantity has a unit.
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
    """Return Stokes' problem on a staggered grid.

    It is `gamma u - lap u + grad p = force` and `div u = 0`, with `u = boundary` on the faces.

    Parameters
    ----------
    cells : sequence of int
        The number of cells along each of 2 or 3 axes.
    gamma : float
        The weight of the velocity itself, as from an implicit time step; 0 or more.
    force, boundary : float, sequence or callable, optional
        The body force and the velocity on the faces, by component: constants, or functions of the
        coordinates. Without both, the top slides along x at speed 1.
    lengths : sequence of float, optional
        The edges of the box; by default 1 each.

    Returns
    -------
    ModelProblem
        The discrete problem, without units. Its `solve` returns a `Solution`.

    Raises
    ------
    CaseError
        For an argument that is out of range.

    Examples
    --------
    The sliding top drives a vortex, which flows back below it.

    >>> from consol.studies.model_problems import stokes
    >>> solution = stokes((16, 16)).solve()
    >>> print(f"{solution.fields['ux'].min():.1f}")
    -0.2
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
    """Return Stokes' problem with all unknowns on the vertices, and `div u - epsilon h² lap p = 0`.

    Parameters
    ----------
    cells : sequence of int
        The number of cells along each of 2 or 3 axes.
    epsilon : float
        The weight of the stabilisation; above 0.
    force, boundary : float, sequence or callable, optional
        The body force and the velocity on the faces, by component: constants, or functions of the
        coordinates. Without both, the top slides along x at speed 1.
    lengths : sequence of float, optional
        The edges of the box; by default 1 each.

    Returns
    -------
    ModelProblem
        The discrete problem, without units. Its `solve` returns a `Solution`.

    Raises
    ------
    CaseError
        For an argument that is out of range.

    Examples
    --------
    The sliding top drives a vortex, which flows back below it.

    >>> from consol.studies.model_problems import collocated_stokes
    >>> solution = collocated_stokes((16, 16)).solve()
    >>> print(f"{solution.fields['ux'].min():.1f}")
    -0.2
    """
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
    """Return Stokes' problem on the vertices, with `lap p = div force` inside and `div u = 0` on the faces.

    Parameters
    ----------
    cells : sequence of int
        The number of cells along each of 2 or 3 axes.
    force, boundary : float, sequence or callable, optional
        The body force and the velocity on the faces, by component: constants, or functions of the
        coordinates. Without both, the top slides along x at speed 1.
    lengths : sequence of float, optional
        The edges of the box; by default 1 each.

    Returns
    -------
    ModelProblem
        The discrete problem, without units. Its `solve` returns a `Solution`.

    Raises
    ------
    CaseError
        For an argument that is out of range.

    Examples
    --------
    A weight of 1 leaves the fluid at rest.

    >>> from consol.studies.model_problems import transformed_stokes
    >>> solution = transformed_stokes((16, 16), force=(0, -1)).solve()
    >>> bool(abs(solution.fields["ux"]).max() < 1e-6)
    True
    """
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
    """Return Stokes' problem on modified Taylor-Hood triangles in the unit square. It needs scikit-fem.

    Parameters
    ----------
    cells : int
        The number of the pressure's squares along an edge: 4, 8, 16 and so on.
    gamma : float
        The weight of the velocity itself, as from an implicit time step; 0 or more.
    force, boundary : float, sequence or callable, optional
        The body force and the velocity on the faces, by component: constants, or functions of the
        coordinates. Without both, the top slides along x at speed 1.
    distortion : callable
        Maps (x, z) of the 5 by 5 vertices of the coarsest mesh, which is then refined regularly.

    Returns
    -------
    LinearProblem
        The discrete problem, without units. Its `solve` returns a `Solution`.

    Raises
    ------
    CaseError
        For an argument that is out of range.

    Examples
    --------
    The sliding top drives a vortex, which flows back below it.

    >>> from consol.studies.model_problems import triangle_stokes
    >>> solution = triangle_stokes(8).solve()
    >>> print(f"{solution.fields['ux'].min():.1f}")
    -0.2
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
    """Return the problem `u - lame_lambda grad div u = force`, with no normal component on the faces.

    Parameters
    ----------
    cells : sequence of int
        The number of cells along each of 2 or 3 axes.
    lame_lambda : float
        The weight of the grad-div term; above 0.
    force : float, sequence or callable
        The right side, by component: constants, or a function of the coordinates.
    lengths : sequence of float, optional
        The edges of the box; by default 1 each.

    Returns
    -------
    ModelProblem
        The discrete problem, without units. Its `solve` returns a `Solution`.

    Raises
    ------
    CaseError
        For an argument that is out of range.

    Examples
    --------
    The problem has no pressure.

    >>> from consol.studies.model_problems import grad_div
    >>> list(grad_div((8, 8)).solve().fields)
    ['ux', 'uz']
    """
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
    """Return the problem of nearly incompressible elasticity, in displacements and a pressure.

    It is `-div(2 mu eps(u)) + grad p = force` and `div u + p / lambda = 0`, with `u = boundary` on the faces.

    Parameters
    ----------
    cells : sequence of int
        The number of cells along each of 2 or 3 axes.
    young_modulus, poisson_ratio : float
        The elastic constants. Poisson's ratio lies above 0 and below 0.5.
    force, boundary : float, sequence or callable
        The body force and the displacement on the faces, by component: constants, or functions of the
        coordinates.
    lengths : sequence of float, optional
        The edges of the box; by default 1 each.

    Returns
    -------
    ModelProblem
        The discrete problem, without units. Its `solve` returns a `Solution`.

    Raises
    ------
    CaseError
        For an argument that is out of range.

    Examples
    --------
    A nearly incompressible body carries its weight by its pressure.

    >>> from consol.studies.model_problems import mixed_elasticity
    >>> solution = mixed_elasticity((16, 16), force=(0, -1)).solve()
    >>> print(f"{solution.fields['p'].max():.1f}")
    0.5
    """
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
    """Return Poisson's problem `-lap p = source`, with `p = 0` on the faces.

    Parameters
    ----------
    cells : sequence of int
        The number of cells along each of 2 or 3 axes.
    source : float or callable
        The right side: a constant, or a function of the coordinates.
    lengths : sequence of float, optional
        The edges of the box; by default 1 each. Unequal ones stretch the cells.

    Returns
    -------
    ModelProblem
        The discrete problem, without units. Its `solve` returns a `Solution`.

    Raises
    ------
    CaseError
        For an argument that is out of range.

    Examples
    --------
    The series solution has 0.0737 at the centre of the unit square.

    >>> from consol.studies.model_problems import poisson
    >>> print(f"{poisson((32, 32)).solve().fields['p'].max():.3f}")
    0.074
    """
    return ModelProblem(
        _system(ModelEquations("scalar", flow=1.0, drained=True), cells, lengths), source=source
    )


def _system(equations: ModelEquations, cells: Sequence[int], lengths: Sequence[float] | None) -> BoxSystem:
    return BoxSystem(equations, box_lines(cells, lengths))
