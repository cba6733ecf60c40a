"""Navier-Stokes flow against known flows, and Stokes flow on the vertices and on triangles."""

import itertools
import sys

import numpy as np
import pytest
from numpy import cos, pi, sin

from consol import CaseError, ConvergenceError
from consol.studies.model_problems import cavity, collocated_stokes, duct, transformed_stokes, triangle_stokes
from consol.studies.model_problems.flow.problem import poiseuille
from consol.studies.model_problems.flow.splitting import flux, jacobians
from consol.studies.reproduce import reproduce
from consol.studies.reproduce.navier_stokes import cavity_rows


@pytest.mark.parametrize("axis", range(3))
def test_the_jacobian_is_exact_and_its_absolute_value_is_that_of_its_eigenvalues(axis):
    left, right = np.random.default_rng(axis).normal(size=(2, 4))
    whole, absolute = jacobians((left + right) / 2, axis)
    assert whole @ (right - left) == pytest.approx(flux(right, axis) - flux(left, axis))
    values, vectors = np.linalg.eig(whole)
    assert absolute == pytest.approx((vectors * abs(values) @ np.linalg.inv(vectors)).real, abs=1e-9)


def test_the_smoothers_matrix_gives_the_balance():
    equations = duct((4, 6, 4)).equations
    state = np.random.default_rng(0).normal(size=equations.free.shape)
    assert equations.matrix(state) @ state.ravel() == pytest.approx(equations.balance(state).ravel())


def test_poiseuilles_series_has_the_known_friction_and_peak():
    # The textbook values for a square duct: peak over mean velocity, and Darcy's friction factor times Re.
    profile, drop = poiseuille(np.array(0.5), np.array(0.5))
    assert (float(profile), 2 * drop) == pytest.approx((2.0963, 56.908), rel=1e-4)


def test_defect_correction_finds_poiseuilles_flow_and_the_first_order_does_not():
    errors, drops = [], []
    for order in (1, 2):
        solution = duct((8, 8, 8), reynolds=10, length=2).solve("plane", order=order, tolerance=1e-3)
        profile, drop = poiseuille(*np.meshgrid(*solution.points["p"][1:], indexing="ij"))
        drops.append(10 * solution.fields["p"][4, 4, 4] / drop)
        errors.append(abs(solution.fields["ux"][4] - profile).max() / profile.max())
    assert errors[1] < 0.005 < 0.1 < errors[0]
    # On so few cells, the first order is measured to miss a quarter of the series' pressure.
    assert drops == pytest.approx([0.76, 1], rel=0.02)


def test_ghias_cavity():
    assert not [row for row in cavity_rows(32, tolerance=1e-2) if row.missed]


def test_points_lines_and_planes_solve_the_same_equations():
    flow = cavity((8, 8), reynolds=20)
    points, *others = (
        flow.solve(name, order=1, cycle="V").fields for name in ("triad", "triad-line", "plane")
    )
    for fields, name in itertools.product(others, points):
        assert fields[name] == pytest.approx(points[name], abs=1e-4)


def test_a_long_tube_needs_planes_and_the_coarse_grids():
    flow = duct((8, 8, 8), reynolds=1000, length=100)

    def factor(smoother, options, coarse=True):
        multigrid = flow.multigrid(smoother, options, "F", (1, 1))
        if not coarse:
            multigrid.levels[0].prolong = lambda *_: None
        norms = list(itertools.islice(flow.residuals(multigrid, flow.start.copy(), 1), 7))
        return (norms[-1] / norms[0]) ** (1 / 6)

    assert 1.3 * factor("plane", {}) < min(factor("triad-line", {"axes": "yz"}), factor("plane", {}, False))


def swirl(x, z):
    return sin(x) * sin(z), cos(x) * cos(z)


def force(x, z):
    """For the swirl, with the pressure `cos(pi x) cos(pi z)`."""
    return 2 * np.array(swirl(x, z)) - pi * np.array([sin(pi * x) * cos(pi * z), cos(pi * x) * sin(pi * z)])


def bent(x, z):
    return x + 0.3 * x * (1 - x) * z, z**1.5


@pytest.mark.parametrize(
    "build",
    [
        lambda n, **given: collocated_stokes((2 * n, 3 * n), **given),
        lambda n, **given: transformed_stokes((2 * n, 3 * n), **given),
        lambda n, **given: triangle_stokes(n, distortion=bent, **given),
    ],
)
def test_stokes_flow_is_of_second_order(build):
    errors = []
    for n in (8, 16):
        solution = build(n, force=force, boundary=swirl).solve(recombine=True)
        u, p = (solution.points[name] for name in ("ux", "p"))
        u, p = (np.meshgrid(*at, indexing="ij") if at[0].ndim == 1 else at for at in (u, p))
        wrong = solution.fields["ux"] - swirl(*u)[0], solution.fields["p"] - cos(pi * p[0]) * cos(pi * p[1])
        errors.append([np.std(values) for values in wrong])
    assert np.all(np.log2(np.divide(*errors)) > [1.8, 1.5])


def test_without_scikit_fem(monkeypatch):
    monkeypatch.setitem(sys.modules, "skfem", None)
    with pytest.raises(CaseError, match="pip install scikit-fem"):
        triangle_stokes(8)
    assert "pip install scikit-fem" in reproduce("braess-sarazin-2", small=True).markdown()


def test_an_unconverged_flow_is_no_result():
    with pytest.raises(ConvergenceError, match="after 2 cycles"):
        cavity((8, 8)).solve(max_iterations=2)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: cavity((9, 8)), "even numbers"),
        (lambda: cavity((8, 8), reynolds=0), "reynolds"),
        (lambda: duct((8, 8), length=-1), "length"),
        (lambda: cavity((8, 8)).solve("vanka"), "takes triad, triad-line, plane"),
        (lambda: cavity((8, 8)).solve(order=3), "order"),
        (lambda: cavity((8, 8)).solve("plane", {"axes": "y"}), "axes"),
        (lambda: collocated_stokes((8, 8), epsilon=0), "epsilon"),
        (lambda: transformed_stokes((8, 8)).solve("vanka"), "symmetric"),
        (lambda: transformed_stokes((8, 8), boundary=lambda x, z: (x, z)), "net flow out is 2"),
        (lambda: triangle_stokes(12), "4, 8, 16"),
        (lambda: triangle_stokes(8, distortion=lambda x, z: (-x, z)), "folds"),
        (lambda: triangle_stokes(8, boundary=lambda x, z: (x, z)), "net flow out is 2"),
        (lambda: triangle_stokes(8).solve("uzawa"), "use one of braess-sarazin, simple"),
    ],
)
def test_bad_input(attempt, words):
    with pytest.raises(CaseError, match=words):
        attempt()
