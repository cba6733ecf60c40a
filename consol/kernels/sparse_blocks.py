"""Exact solves on blocks of unknowns of a symmetric CSR matrix: boxes and lines alike.

Block k holds the unknowns `inclusions[bounds[k]:bounds[k + 1]]`. Its matrix is factorised as L D L'
without pivoting, so a pressure must follow the displacements that it constrains. Member m keeps
its row of L from the first nonzero on, and then 1 / D, in `factors[profile[m]:profile[m + 1]]`.
"""

import numpy as np

from consol.arrays import Array
from consol.kernels.compiling import kernel
from consol.kernels.sparse import Csr

StiffInclusions = tuple[Array, Array]
"""`(bounds, inclusions)`."""

# A pivot this small beside the terms that cancelled in it is round-off.
SINGULAR = 1e-13


@kernel
def measure_rows(matrix: Csr, blocks: StiffInclusions, place: Array, lengths: Array) -> None:
    """The stored length of each member's row. `place` is -1 for every unknown, and is left so."""
    starts, columns, _ = matrix
    bounds, inclusions = blocks
    for block in range(len(bounds) - 1):
        for m in range(bounds[block], bounds[block + 1]):
            i = inclusions[m]
            place[i] = first = m
            for k in range(starts[i], starts[i + 1]):
                if 0 <= place[columns[k]] < first:
                    first = place[columns[k]]
            lengths[m] = m - first + 1
        for m in range(bounds[block], bounds[block + 1]):
            place[inclusions[m]] = -1


@kernel
def factorise(matrix: Csr, blocks: StiffInclusions, place: Array, profile: Array, factors: Array) -> None:
    """Fills the factors, which start as zeros. An unknown without a pivot is left unrelaxed."""
    starts, columns, entries = matrix
    bounds, inclusions = blocks
    for block in range(len(bounds) - 1):
        for m in range(bounds[block], bounds[block + 1]):
            i = inclusions[m]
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
            place[inclusions[m]] = -1


@kernel
def sweep_blocks(
    matrix: Csr,
    blocks: StiffInclusions,
    profile: Array,
    factors: Array,
    order: Array,
    damping: float,
    work: Array,
    x: Array,
    b: Array,
) -> None:
    """Solves each listed block in turn for its correction, and adds that, damped."""
    starts, columns, entries = matrix
    bounds, inclusions = blocks
    for block in order:
        low, size = bounds[block], bounds[block + 1] - bounds[block]
        for j in range(size):
            i = inclusions[low + j]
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
            x[inclusions[low + j]] += damping * value
            for k in range(profile[low + j], last):
                work[np.uint64(j + k - last)] -= factors[np.uint64(k)] * value
