"""Each smoother is the method of its paper."""

import numpy as np
import pytest

from consol.multigrid.smoothers import SMOOTHERS
from consol.multigrid.smoothers.blocks import boxes, triads
from consol.multigrid.smoothers.distributor import Distributor
from consol.multigrid.smoothers.unknowns import UnknownBlocks
from consol.multigrid.smoothers.uzawa import schur_bounds
from consol.studies import lfa
from consol.studies.model_problems import poisson, stokes
from consol.studies.model_problems.operators import BoxSystem, ModelEquations
from consol.studies.reproduce.dgs import smoothing_factor

EXACT = {"tolerance": 1e-13, "max_iterations": 500}


def biot(cells, flow, **changes):
    equations = ModelEquations("staggered-vertex", 8333.0, 12500.0, flow=flow, **changes)
    return BoxSystem(equations, tuple(np.linspace(0, 1, n + 1) for n in cells)).level


def relaxed(level, smoother, **options):
    """A random start, a right side in the matrix's range, and the result of one step."""
    start, solution = np.random.default_rng(1).normal(size=(2, len(level.field)))
    x, b = start.copy(), level.matrix @ solution
    SMOOTHERS[smoother](**options)(level)(x, b)
    return start, b, x


# Luo et al., Tables 1 and A1.
@pytest.mark.parametrize(
    ("cells", "flow", "omega"),
    [((256, 256), 1e-6, 3.05), ((256, 256), 1e-10, 14913), ((256, 256), 0, 29166), ((128, 64), 1e-6, 22.17)],
)
def test_uzawa_takes_the_published_omega(cells, flow, omega):
    unknowns = UnknownBlocks(biot(cells, flow, drained=True))
    found = 2 * unknowns.values.volume / np.add(*schur_bounds(unknowns))
    assert np.median(found) == pytest.approx(omega, rel=2e-3)


@pytest.mark.parametrize("flow", [1e-3, 0.0])
def test_uzawa_smooths_as_fourier_analysis_says(flow):
    level = biot((48, 48), flow, drained=True)
    expected = lfa.uzawa("staggered-vertex", spacing=(1 / 48, 1 / 48), kappa=flow).smoothing
    assert smoothing_factor(level, SMOOTHERS["uzawa"]()(level), 8) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("dimension", [2, 3])
def test_sizes_of_boxes_and_triads(dimension):
    unknowns = UnknownBlocks(stokes((12,) * dimension).levels[0])
    assert np.median(np.diff(boxes(unknowns).members.indptr)) == 2 * dimension + 1
    assert np.median(np.diff(triads(unknowns).members.indptr)) == dimension + 1


@pytest.mark.parametrize(
    ("smoother", "options", "last"),
    [
        ("triad", {"order": "red-black"}, lambda x, y, z: (x + y + z) % 2 == 1),
        ("triad-line", {"order": "zebra", "axes": "y"}, lambda x, y, z: (x + z) % 2 == 1),
        ("vanka-line", {"axes": "zx"}, lambda x, y, z: (y == 5) & (z == 5)),
        ("plane", {"order": "zebra", "axes": "y", **EXACT}, lambda x, y, z: y % 2 == 1),
        ("plane", {"axes": "x", **EXACT}, lambda x, y, z: x == 5),
    ],
)
def test_exactly_the_blocks_visited_last_have_no_residual(smoother, options, last):
    level = poisson((6, 6, 6)).levels[0]
    _, b, x = relaxed(level, smoother, damping=1, **options)
    assert np.array_equal(abs(b - level.matrix @ x) < 1e-10, last(*(level.position // 2).T))


@pytest.mark.parametrize("preconditioner", ["identity", "diagonal", "ssor"])
def test_braess_sarazin_is_equation_3_6(preconditioner):
    level = biot((6, 5), 1e-7, drained=True)
    u, dense = UnknownBlocks(level).u, level.matrix.toarray()
    block, diagonal = dense[u, u], dense.diagonal()[u]
    if preconditioner == "ssor":
        simpler = np.tril(block) @ np.diag(1 / diagonal) @ np.triu(block)
    else:
        scale = diagonal**-0.5 if preconditioner == "diagonal" else np.ones_like(diagonal)
        simpler = np.diag(scale**-2.0) * abs(scale[:, None] * block * scale).sum(axis=1).max()
    start, b, x = relaxed(level, "braess-sarazin", preconditioner=preconditioner, alpha=1.5, **EXACT)
    residual = b - dense @ start
    dense[u, u] = 1.5 * simpler
    assert x == pytest.approx(start + np.linalg.solve(dense, residual))


def test_an_adaptive_alpha_leaves_less_residual():
    level = stokes((12, 12)).levels[0]
    results = [relaxed(level, "braess-sarazin", adaptive=adaptive) for adaptive in (False, True)]
    constant, adaptive = (np.linalg.norm(level.weights * (b - level.matrix @ x)) for _, b, x in results)
    assert adaptive < constant


def test_simple_restores_the_mass_balance():
    level = stokes((9, 7)).levels[0]
    _, b, x = relaxed(level, "simple", **EXACT)
    assert (b - level.matrix @ x)[UnknownBlocks(level).pressures] == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("layout", ["staggered", "staggered-vertex"])
@pytest.mark.parametrize("dimension", [2, 3])
def test_the_distributor_decouples_the_momentum_equations_on_a_graded_grid(layout, dimension):
    lines = (np.linspace(0.5, 1, 8) ** 2,) * dimension
    level = BoxSystem(ModelEquations(layout, 2.0, 30.0, inertia=5.0, flow=0.1), lines).level
    unknowns = UnknownBlocks(level)
    transformed = (level.matrix @ Distributor(unknowns, np.ones(unknowns.points, bool)).whole()).toarray()
    inside = np.all((level.position > 3) & (level.position < 11), axis=1) & (level.field < dimension)
    others = level.field[inside, None] != level.field
    assert abs(transformed[inside][others]).max() < 1e-10 * abs(transformed[inside]).max()
