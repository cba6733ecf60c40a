"""Gauss-Seidel sweeps by point and by block, from which the smoothers are put together."""

import numpy as np
import scipy.sparse as sp

from consol.arrays import Array
from consol.discretization.sparse_level import Sparse
from consol.kernels import sparse, sparse_blocks
from consol.multigrid.smoothers.interface import Relax


def indices(numbers: Array) -> Array:
    """Return indices as the kernels take them: unsigned, which spares numba its test for negative ones."""
    if numbers.dtype.itemsize == 4:
        return np.ascontiguousarray(numbers).view(np.uint32)
    return numbers.astype(np.uint32)


def csr(matrix: Sparse) -> sparse.Csr:
    matrix = sp.csr_array(matrix)
    return indices(matrix.indptr), indices(matrix.indices), np.ascontiguousarray(matrix.data, float)


def reciprocal(values: Array) -> Array:
    """Return one over each value, and zero for zero."""
    return np.asarray(np.divide(1.0, values, out=np.zeros(len(values)), where=values != 0))


def there_and_back(order: Array) -> Array:
    """Return the order of a symmetric sweep: forwards, and then backwards."""
    return np.concatenate([order, order[::-1]])


def in_turn(*steps: Relax) -> Relax:
    def relax(x: Array, b: Array) -> None:
        for step in steps:
            step(x, b)

    return relax


def from_zero(relax: Relax, b: Array) -> Array:
    x = np.zeros_like(b)
    relax(x, b)
    return x


def point_sweep(matrix: Sparse, order: Array, damping: Array | float = 1.0) -> Relax:
    """Return a Gauss-Seidel sweep on the listed unknowns. One without a diagonal entry stays as it is."""
    rows, gain, visits = csr(matrix), damping * reciprocal(matrix.diagonal()), indices(order)
    return lambda x, b: sparse.sweep(rows, gain, visits, x, b)


def block_sweep(
    matrix: Sparse, blocks: Sparse, order: Array, damping: float = 1.0, shift: Array | None = None
) -> Relax:
    """Return a block Gauss-Seidel sweep on a symmetric matrix.

    Each row of `blocks` lists the unknowns of a block, in the order of their elimination. `shift` is added to
    the diagonal of the blocks' matrices, but is left out of the residual.
    """
    rows, members = csr(matrix), (blocks.indptr.astype(np.int64), indices(blocks.indices))
    local = rows if shift is None else csr(matrix + sp.diags_array(shift))
    place, profile = np.full(matrix.shape[0], -1), np.zeros(blocks.nnz + 1, np.int64)
    sparse_blocks.measure_rows(local, members, place, profile[1:])
    np.cumsum(profile, out=profile)
    factors = np.zeros(profile[-1])
    sparse_blocks.factorise(local, members, place, profile, factors)
    visits, work = order.astype(np.int64), np.empty(np.diff(blocks.indptr).max(initial=0))
    return lambda x, b: sparse_blocks.sweep_blocks(
        rows, members, profile, factors, visits, float(damping), work, x, b
    )
