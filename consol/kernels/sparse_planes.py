"""Inexact solves on large blocks of a CSR matrix, by GMRES with an incomplete LU factorisation.

The blocks are listed as in `sparse_blocks`. Their own matrices, scaled on both sides by `scale` (unknown,),
stand one below the other in the CSR matrix `local`, whose columns count from the start of their block. See
Oosterlee (1997), section 3.
"""

import numpy as np

from consol.arrays import Array
from consol.kernels.compiling import kernel
from consol.kernels.sparse import Csr
from consol.kernels.sparse_blocks import SINGULAR, BlockLists


@kernel
def extract(matrix: Csr, blocks: BlockLists, scale: Array, place: Array, local: Csr) -> None:
    """Fill `local`. `place` (unknown,) is work space that must be -1 throughout, and is left so."""
    starts, columns, entries = matrix
    bounds, unknowns = blocks
    used = 0
    for block in range(len(bounds) - 1):
        for m in range(bounds[block], bounds[block + 1]):
            place[unknowns[m]] = m - bounds[block]
        for m in range(bounds[block], bounds[block + 1]):
            i = unknowns[m]
            for k in range(starts[i], starts[i + 1]):
                if place[columns[k]] >= 0:
                    local[1][used] = place[columns[k]]
                    local[2][used] = scale[i] * entries[k] * scale[columns[k]]
                    used += 1
            local[0][m + 1] = used
        for m in range(bounds[block], bounds[block + 1]):
            place[unknowns[m]] = -1


@kernel
def factorise_incompletely(
    local: Csr, bounds: Array, drop: float, row: Array, seen: Array, factors: Csr
) -> bool:
    """Compute LU without the fill below `drop` times its row's mean entry. Return whether the factors fit.

    Row m of `local` keeps its row of L as row 2 m of the factors. Row 2 m + 1 has one over its pivot, and
    then its row of U. `row` and `seen` are work space as long as the largest block. `row` must be zero, and
    is left so. `seen` marks the matrix's own entries, which are always kept.
    """
    starts, columns, entries = local
    ends, kept, values = factors
    used = 0
    for block in range(len(bounds) - 1):
        low = bounds[block]
        for i in range(bounds[block + 1] - low):
            m, first, last, total = low + i, i, i, 0.0
            if used + len(row) > len(values):
                return False
            for k in range(starts[m], starts[m + 1]):
                row[columns[k]] += entries[k]
                seen[columns[k]] = m
                first, last = min(first, int(columns[k])), max(last, int(columns[k]))
                total += abs(entries[k])
            least, size = drop * total / (starts[m + 1] - starts[m]), abs(row[i])
            for j in range(first, i):
                value, row[j] = row[j], 0.0
                if seen[j] == m or abs(value) > least:
                    pivot, end = ends[2 * (low + j) + 1], ends[2 * (low + j) + 2]
                    kept[used], values[used] = j, value * values[pivot]
                    for k in range(pivot + 1, end):
                        row[kept[k]] -= values[used] * values[k]
                    last, size = max(last, int(kept[end - 1])), max(size, abs(row[i]))
                    used += 1
            ends[2 * m + 1] = used
            # A pressure that has lost its pivot takes that of the scaled Schur complement.
            row[i] = 1 / row[i] if abs(row[i]) > SINGULAR * size else -1.0
            for j in range(i, last + 1):
                if j == i or seen[j] == m or abs(row[j]) > least:
                    kept[used], values[used] = j, row[j]
                    used += 1
                row[j] = 0.0
            ends[2 * m + 2] = used
    return True


@kernel
def _precondition(factors: Csr, low: int, size: int, b: Array, x: Array) -> None:
    ends, kept, values = factors
    for i in range(size):
        total = b[i]
        for k in range(ends[2 * (low + i)], ends[2 * (low + i) + 1]):
            total -= values[k] * x[kept[k]]
        x[i] = total
    for i in range(size - 1, -1, -1):
        total, pivot = x[i], ends[2 * (low + i) + 1]
        for k in range(pivot + 1, ends[2 * (low + i) + 2]):
            total -= values[k] * x[kept[k]]
        x[i] = total * values[pivot]


@kernel
def _dot(size: int, a: Array, b: Array) -> float:
    total = 0.0
    for i in range(size):
        total += a[i] * b[i]
    return total


@kernel
def _gmres(local: Csr, factors: Csr, low: int, size: int, tolerance: float, work: tuple[Array, ...]) -> int:
    """Run right-preconditioned GMRES from zero, without restarts, and return the number of iterations.

    For at most n iterations, `work` holds the basis (n + 2, largest block), the Hessenberg matrix (n, n) and
    the Givens rotations (3, n + 1). The right side comes in the first row of the basis, and the solution
    leaves in the last.
    """
    starts, columns, entries = local
    basis, hessenberg, rotations = work
    cosine, sine, target, solution = rotations[0], rotations[1], rotations[2], basis[len(basis) - 1]
    norm = target[0] = np.sqrt(_dot(size, basis[0], basis[0]))
    goal, n = tolerance * norm, 0
    while n < len(hessenberg) and abs(target[n]) > goal:
        newest, column = basis[n + 1], hessenberg[n]
        for i in range(size):
            basis[n, i] /= norm
        _precondition(factors, low, size, basis[n], solution)
        for i in range(size):
            total = 0.0
            for k in range(starts[low + i], starts[low + i + 1]):
                total += entries[k] * solution[columns[k]]
            newest[i] = total
        for j in range(n + 1):
            column[j] = overlap = _dot(size, basis[j], newest)
            for i in range(size):
                newest[i] -= overlap * basis[j, i]
        norm = np.sqrt(_dot(size, newest, newest))
        for j in range(n):
            upper, lower = column[j], column[j + 1]
            column[j], column[j + 1] = (
                cosine[j] * upper + sine[j] * lower,
                cosine[j] * lower - sine[j] * upper,
            )
        length = np.sqrt(column[n] ** 2 + norm**2)
        if length < SINGULAR:
            break
        cosine[n], sine[n], column[n] = column[n] / length, norm / length, length
        target[n], target[n + 1] = cosine[n] * target[n], -sine[n] * target[n]
        n += 1
    for i in range(size):
        solution[i] = 0.0
    for j in range(n - 1, -1, -1):
        target[j] /= hessenberg[j, j]
        for k in range(j):
            target[k] -= hessenberg[j, k] * target[j]
        for i in range(size):
            solution[i] += target[j] * basis[j, i]
    _precondition(factors, low, size, solution, solution)
    return n


@kernel
def sweep_planes(
    matrix: Csr,
    blocks: BlockLists,
    scale: Array,
    local: Csr,
    factors: Csr,
    order: Array,
    tolerance: float,
    damping: float,
    work: tuple[Array, ...],
    x: Array,
    b: Array,
) -> int:
    """Relax each block of `order` in turn, and return the sum of the GMRES iterations."""
    starts, columns, entries = matrix
    bounds, unknowns = blocks
    basis, iterations = work[0], 0
    for block in order:
        low, size = bounds[block], bounds[block + 1] - bounds[block]
        for j in range(size):
            i = unknowns[low + j]
            total = b[i]
            for k in range(starts[i], starts[i + 1]):
                total -= entries[k] * x[columns[k]]
            basis[0, j] = scale[i] * total
        iterations += _gmres(local, factors, low, size, tolerance, work)
        for j in range(size):
            x[unknowns[low + j]] += damping * scale[unknowns[low + j]] * basis[len(basis) - 1, j]
    return iterations
