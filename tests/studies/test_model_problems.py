"""The steady problems converge to exact solutions at second order, with every smoother they take."""

import numpy as np
import pytest
from numpy import cos, pi, sin

from consol import CaseError, ConvergenceError
from consol.multigrid.direct import DirectSolver
from consol.multigrid.smoothers import SMOOTHERS
from consol.studies.model_problems import grad_div, mixed_elasticity, poisson, stokes


def swirl(*at):
    """Without divergence; minus its Laplacian is twice itself."""
    return [sin(at[0]) * sin(at[-1]), *[0 * at[0]] * (len(at) - 2), cos(at[0]) * cos(at[-1])]


def hill(*at):
    return np.prod([cos(pi * x) for x in at], axis=0)


def slope(*at):
    """The gradient of the hill, which has no normal component on the faces."""
    return np.array([-pi * sin(pi * x) * hill(*at[:a], *at[a + 1 :]) for a, x in enumerate(at)])


def dome(*at):
    return np.prod([sin(pi * x) for x in at], axis=0)


def example(name, cells):
    """The problem, its displacement and its pressure."""
    wave = len(cells) * pi**2
    if name == "stokes":
        problem = stokes(
            cells, gamma=3, force=lambda *at: 5 * np.array(swirl(*at)) + slope(*at), boundary=swirl
        )
        return problem, swirl, hill
    if name == "grad-div":
        return grad_div(cells, lame_lambda=50, force=lambda *at: (1 + 50 * wave) * slope(*at)), slope, None
    if name == "elasticity":
        # mu is 1 and lambda 4.
        problem = mixed_elasticity(
            cells,
            young_modulus=2.8,
            poisson_ratio=0.4,
            force=lambda *at: 6 * wave * slope(*at),
            boundary=slope,
        )
        return problem, slope, lambda *at: 4 * wave * hill(*at)
    return (
        poisson(cells, source=lambda *at: wave * dome(*at), lengths=[2] + [1] * (len(cells) - 1)),
        None,
        dome,
    )


def errors(name, cells):
    problem, displacement, pressure = example(name, cells)
    solution, found = problem.solve(recombine=True, tolerance=1e-10), []
    for field, values in solution.fields.items():
        grid = np.meshgrid(*solution.points[field], indexing="ij")
        exact = pressure(*grid) if field == "p" else displacement(*grid)[{"ux": 0, "uy": 1, "uz": -1}[field]]
        found.append(np.sqrt(np.mean((values - exact)[(slice(1, -1),) * len(cells)] ** 2)))
    return np.array(found)


@pytest.mark.parametrize("cells", [(16, 24), (10, 8, 12)])
@pytest.mark.parametrize("name", ["stokes", "grad-div", "elasticity", "poisson"])
def test_second_order(name, cells):
    orders = np.log2(errors(name, cells) / errors(name, [2 * n for n in cells]))
    assert orders[: len(cells)].min() > 1.75
    # Held corners put a logarithm into the error of a pressure in cells.
    assert orders.min() > 1.5


@pytest.mark.parametrize("smoother", [name for name in SMOOTHERS if name != "schur"])
@pytest.mark.parametrize("problem", [stokes((21, 16), gamma=100), mixed_elasticity((8, 8, 8))])
def test_every_smoother_solves_the_same_system(problem, smoother):
    expected = np.empty_like(problem.right_side)
    DirectSolver(problem.levels[0]).solve(problem.right_side, expected)
    ux = problem.solve(smoother, recombine=True, tolerance=1e-10).fields["ux"]
    inside = ux[(slice(1, -1),) * ux.ndim].ravel()
    assert inside == pytest.approx(expected[: len(inside)], abs=1e-7 * abs(inside).max())


def test_planes_do_not_mind_stretching():
    assert poisson((16, 16, 16), lengths=(100, 1, 0.1)).solve().factor < 0.1


def test_an_unconverged_solve_is_no_result():
    with pytest.raises(ConvergenceError, match="after 20 cycles"):
        grad_div((32, 32)).solve("triad", max_iterations=20)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: stokes(64), "cells: found 64"),
        (lambda: stokes((8, 1)), "at least 2"),
        (lambda: stokes((8, 8), gamma=-1), "gamma"),
        (lambda: stokes((8, 8), lengths=(1, 0)), "lengths"),
        (lambda: stokes((8, 8), force=(1, 2, 3)), "force: give 2 components"),
        (lambda: stokes((8, 8), boundary=lambda x, z: (x, z)), "net flow out is 2"),
        (lambda: poisson((8, 8), source=np.nan), "source.*not finite"),
        (lambda: mixed_elasticity((8, 8), poisson_ratio=0.5), "poisson_ratio"),
        (lambda: stokes((8, 8)).solve("schur"), "total pressure"),
        (lambda: stokes((8, 8)).solve(cycle="X"), "cycle"),
        (lambda: stokes((8, 8)).solve(sweeps=(0, 0)), "sweeps"),
        (lambda: poisson((8, 8)).solve("uzawa"), "displacements and a pressure"),
        (lambda: grad_div((8, 8)).solve("simple"), "displacements and a pressure"),
    ],
)
def test_bad_input(attempt, words):
    with pytest.raises(CaseError, match=words):
        attempt()
