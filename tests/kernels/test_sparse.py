"""The sparse kernels against dense algebra."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from consol.kernels import sparse
from consol.multigrid.smoothers.inexact import Accuracy, InexactSweep
from consol.multigrid.smoothers.sweeps import block_sweep, csr, from_zero, point_sweep

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=30)
systems = given(st.integers(0, 10**6), st.integers(2, 24))


def saddle(random, size):
    """A sparse symmetric matrix with a positive and a negative definite part."""
    dense = random.normal(size=(size, size)) * (random.random((size, size)) < 0.25)
    dense += dense.T
    signs = np.where(np.arange(size) < 2 * size // 3, 1, -1)
    np.fill_diagonal(dense, signs * (1 + abs(dense).sum(axis=1)))
    return dense


def overlapping_blocks(random, size):
    chosen = random.random((4, size)) < 0.5
    chosen[:, random.integers(size)] = True
    return chosen


def dense_block_sweep(dense, chosen, order, damping, x, b, shift=0.0):
    x, local = x.copy(), dense + np.diag(shift * np.ones(len(b)))
    for block in chosen[order]:
        x[block] += damping * np.linalg.solve(local[np.ix_(block, block)], (b - dense @ x)[block])
    return x


@seeded
@systems
def test_products(seed, size):
    random = np.random.default_rng(seed)
    dense, (x, b, out) = saddle(random, size), random.normal(size=(3, size))
    sparse.residual(csr(dense), x, b, out)
    assert out == pytest.approx(b - dense @ x)
    sparse.add_product(csr(dense), x, out)
    assert out == pytest.approx(b)


@seeded
@systems
def test_point_sweep_solves_with_the_lower_triangle(seed, size):
    random = np.random.default_rng(seed)
    dense, b, order = saddle(random, size), random.normal(size=size), random.permutation(size)
    x = from_zero(point_sweep(sp.csr_array(dense), order), b)
    assert np.tril(dense[np.ix_(order, order)]) @ x[order] == pytest.approx(b[order])


@seeded
@systems
def test_block_sweep(seed, size):
    random = np.random.default_rng(seed)
    dense, chosen, order = saddle(random, size), overlapping_blocks(random, size), random.permutation(4)
    x, b = random.normal(size=(2, size))
    shift = random.random(size) * dense.diagonal()
    expected = dense_block_sweep(dense, chosen, order, 0.7, x, b, shift)
    block_sweep(sp.csr_array(dense), sp.csr_array(chosen), order, 0.7, shift)(x, b)
    assert x == pytest.approx(expected)


def test_a_singular_block_still_solves_a_balanced_system():
    free_chain = sp.diags_array([-1.0, [1.0, 2, 2, 2, 1], -1.0], offsets=[-1, 0, 1], shape=(5, 5)).tocsr()
    b = np.array([1.0, 0, 2, 0, -3])
    x = from_zero(block_sweep(free_chain, sp.csr_array(np.ones((1, 5))), np.arange(1)), b)
    assert free_chain @ x == pytest.approx(b)


@seeded
@systems
def test_a_tight_inexact_sweep_is_exact_without_symmetry(seed, size):
    random = np.random.default_rng(seed)
    dense = saddle(random, size) * random.uniform(0.7, 1, (size, size))
    chosen, order, (x, b) = overlapping_blocks(random, size), np.arange(4), random.normal(size=(2, size))
    expected, scale = dense_block_sweep(dense, chosen, order, 0.9, x, b), abs(dense.diagonal()) ** -0.5
    InexactSweep(sp.csr_array(dense), scale, sp.csr_array(chosen), order, 0.9, Accuracy(1e-12, 0.5, 30))(x, b)
    assert x == pytest.approx(expected)


@pytest.mark.parametrize(("tolerance", "drop"), [(0.1, 0.5), (1e-6, 0.5), (1e-10, 0.0)])
def test_gmres_stops_at_its_tolerance_and_a_full_factorisation_needs_one_iteration(tolerance, drop):
    chain = sp.diags_array([-0.25, 0.5, -0.25], offsets=[-1, 0, 1], shape=(20, 20))
    matrix, b, ones = sp.csr_array(sp.kronsum(chain, chain)), np.cos(np.arange(400.0) ** 2), np.ones(400)
    sweep = InexactSweep(
        matrix, ones, sp.csr_array(ones[None]), np.arange(1), 1.0, Accuracy(tolerance, drop, 50)
    )
    left = np.linalg.norm(b - matrix @ from_zero(sweep, b)) / np.linalg.norm(b)
    assert left <= tolerance
    assert left > tolerance / 10 if drop else sweep.iterations == 1
