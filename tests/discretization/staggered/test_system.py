"""The matrix-free tier against the assembled one, on random grids, materials and boundaries."""

from itertools import pairwise

import numba
import numpy as np
import pytest

from consol.case import load_case
from consol.discretization.staggered.levels.matrix_free import MatrixFreeLevel
from consol.discretization.staggered.system import Staggered
from consol.methods.preconditioners import MatrixFree
from consol.multigrid.assembled import assembled_cycle
from consol.problem.build import build_problem
from scenarios.hard_grounds import ground
from tests.random_cases import random_case, random_rings

SIZES = {1: (500, 700), 2: (18, 40), 3: (7, 19)}
random_systems = pytest.mark.parametrize(("dimension", "seed"), [(d, s) for d in (1, 2, 3) for s in range(4)])


def system_of(case, step):
    system = Staggered(build_problem(load_case(case)))
    system.set_step(step)
    return system


def scattered(layout, level, values):
    vector = layout.vector()
    vector.reshape(-1)[level.entries] = values
    return vector


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("dimension", [1, 2, 3, "rings"])
def test_the_operator_is_the_assembled_matrix(dimension, seed):
    case = (
        random_rings(seed) if dimension == "rings" else random_case(seed, dimension, cells=SIZES[dimension])
    )
    system = system_of(case, 0.3)
    level, out = system.finest_level(), system.layout.vector()
    x, b = np.random.default_rng(seed).normal(size=(2, len(level.entries))) * level.weights
    system.residual(scattered(system.layout, level, x), scattered(system.layout, level, b), out)
    expected = scattered(system.layout, level, b - level.matrix @ x)
    np.testing.assert_allclose(system.weights * out, system.weights * expected, atol=1e-11)
    assert np.array_equal(out != 0, expected != 0)
    assert abs(level.matrix - level.matrix.T).max() < 1e-14 * abs(level.matrix).max()


@random_systems
def test_the_transfers_are_the_assembled_ones(dimension, seed):
    system = system_of(random_case(seed, dimension, cells=SIZES[dimension]), 0.3)
    levels, layouts, rng = system.sparse_levels(), system.hierarchy.layouts, np.random.default_rng(seed)
    assert len(levels) > 1
    for depth, (fine, coarse) in enumerate(pairwise(levels)):
        level = MatrixFreeLevel(system.hierarchy, depth, np.float64)
        level.refresh()
        r, e = rng.normal(size=len(fine.entries)), rng.normal(size=len(coarse.entries))
        restricted, corrected = layouts[depth + 1].vector(), scattered(layouts[depth], fine, r)
        level.restrict(corrected, restricted)
        level.prolong(scattered(layouts[depth + 1], coarse, e), corrected)
        np.testing.assert_allclose(restricted.reshape(-1)[coarse.entries], fine.restriction @ r, atol=1e-13)
        np.testing.assert_allclose(
            corrected, scattered(layouts[depth], fine, r + fine.prolongation @ e), atol=1e-13
        )


@pytest.mark.parametrize("cells", [(40, 40), (12, 12, 12)])
def test_the_cycle_is_the_assembled_one(cells):
    case = load_case(ground("footing", cells))
    system = system_of(case, 1.0)
    levels = system.sparse_levels()
    b = np.random.default_rng(0).normal(size=len(levels[0].entries))
    expected, found = np.zeros_like(b), system.layout.vector()
    assembled_cycle(levels, "schur", {}, "F", (1, 1))(b, expected)
    MatrixFree(system, case.solver).for_step()(scattered(system.layout, levels[0], b), found)
    np.testing.assert_allclose(
        found.reshape(-1)[levels[0].entries], expected, atol=1e-9 * abs(expected).max()
    )


@pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="needs two threads")
@pytest.mark.parametrize(
    ("name", "cells"), [("layers", (50, 24, 24)), ("beds 48", (12, 40, 96)), ("lens", (200, 150))]
)
def test_a_cycle_does_not_depend_on_the_threads(name, cells):
    case, results, usual = load_case(ground(name, cells)), [], numba.get_num_threads()
    for threads in 1, 2:
        numba.set_num_threads(threads)
        system = Staggered(build_problem(case))
        cycle = MatrixFree(system, case.solver, single_precision=True)
        system.set_step(1.0)
        b = (np.random.default_rng(0).normal(size=system.weights.shape) * (system.weights > 0)).astype(
            np.float32
        )
        results.append(np.zeros_like(b))
        cycle.for_step()(b, results[-1])
    numba.set_num_threads(usual)
    assert results[0].any()
    np.testing.assert_array_equal(*results)
