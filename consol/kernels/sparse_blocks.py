"""Block Gauss-Seidel with exact solves, on a symmetric CSR matrix. A block may be a box or a whole line.

Block k holds the unknowns `unknowns[bounds[k]:bounds[k + 1]]`. Its matrix is factorised as `L D L'` without
pivoting, so a pressure must follow the displacements that it constrains.

The factors are in skyline storage. For position m of `unknowns`, `factors[profile[m]:profile[m + 1]]` holds
its row of L from the first nonzero on, and then 1 / D. All arrays are flat.
"""

import numpy as np

from consol.arrays import Array
from consol.kernels.compiling import kernel
from consol.kernels.sparse import Csr

BlockLists = tuple[Array, Array]
"""`(bounds, unknowns)`, of the shapes (block + 1,) and (position,)."""

# A pivot this small beside the terms that cancelled in it is round-off.
SINGULAR = 1e-13


@kernel
def measure_rows(matrix: Csr, blocks: BlockLists, place: Array, lengths: Array) -> None:
    """Write into `lengths` (position,) the stored length of each row of the factors.

    `place` (unknown,) is work space. It must be -1 throughout, and is left so.
    """
    starts, columns, _ = matrix
    bounds, unknowns = blocks
    for block in range(len(bounds) - 1):
        for m in range(bounds[block], bounds[block + 1]):
            i = unknowns[m]
            place[i] = first = m
            for k in range(starts[i], starts[i + 1]):
                if 0 <= place[columns[k]] < first:
                    first = place[columns[k]]
            lengths[m] = m - first + 1
        for m in range(bounds[block], bounds[block + 1]):
            place[unknowns[m]] = -1


@kernel
def factorise(matrix: Csr, blocks: BlockLists, place: Array, profile: Array, factors: Array) -> None:
    """Fill the factors, which must start as zeros. An unknown without a pivot is left unrelaxed."""
    starts, columns, entries = matrix
    bounds, unknowns = blocks
    for block in range(len(bounds) - 1):
        for m in range(bounds[block], bounds[block + 1]):
            i = unknowns[m]
            place[i] = m
            row = profile[m + 1] - 1 - m
            first = profile[m] - row
            for k in range(starts[i], starts[i + 1]):
                if place[columns[k]] >= 0:
                    factors[row + place[columns[k]]] += entries[k]
            for j in range(first, m):
                other = profile[j + 1] - 1 - j
                for k in range(max(first, profile[j] - other), j):
                    factors[row + j] -= factors[row + k] * factors[other + k]
            pivot = factors[row + m]
            size = abs(pivot)
            for j in range(first, m):
                multiplier = factors[row + j] * factors[profile[j + 1] - 1]
                pivot -= multiplier * factors[row + j]
                size += abs(multiplier * factors[row + j])
                factors[row + j] = multiplier
            factors[row + m] = 1 / pivot if abs(pivot) > SINGULAR * size else 0.0
        for m in range(bounds[block], bounds[block + 1]):
            place[unknowns[m]] = -1


@kernel
def sweep_blocks(
    matrix: Csr,
    blocks: BlockLists,
    profile: Array,
    factors: Array,
    order: Array,
    damping: float,
    work: Array,
    x: Array,
    b: Array,
) -> None:
    """Solve each block of `order` in turn for its correction, and add that to x, damped.

    `work` is as long as the largest block.
    """
    starts, columns, entries = matrix
    bounds, unknowns = blocks
    for block in order:
        low, size = bounds[block], bounds[block + 1] - bounds[block]
        for j in range(size):
            i = unknowns[low + j]
            total = b[i]
            for k in range(starts[i], starts[i + 1]):
                total -= entries[k] * x[columns[k]]
            last = profile[low + j + 1] - 1
            for k in range(profile[low + j], last):
                total -= factors[np.uint64(k)] * work[np.uint64(j + k - last)]
            work[j] = total
        for j in range(size):
            work[j] *= factors[profile[low + j + 1] - 1]
        for j in range(size - 1, -1, -1):
            value, last = work[j], profile[low + j + 1] - 1
            x[unknowns[low + j]] += damping * value
            for k in range(profile[low + j], last):
                work[np.uint64(j + k - last)] -= factors[np.uint64(k)] * value
