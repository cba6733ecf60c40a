"""The factors `U' D^-1 U` of a symmetric band matrix, by Gaussian elimination without pivoting.

`upper[i, j]` is the entry in row i and column j. Nothing checks j, so that the rows overlap in memory and
only the band takes room. `reach` is the half-bandwidth, and `per_pivot`, of the shape (unknown,), is `D^-1`.

Lanes start at multiples of WIDTH, since a read that straddles a fresh store would stall. Indices are
unsigned, which spares numba its test for negative ones. LAPACK's band LU, which pivots and ignores the
symmetry, takes several times as long at these sizes.
"""

from numba import uint64

from consol.arrays import Array
from consol.kernels.compiling import inlined, kernel
from consol.kernels.lanes import WIDTH, lane_sum, load, spread, store


def shape(size: int, reach: int) -> tuple[int, int]:
    """Return the shape of `upper` for a matrix of this size and half-bandwidth."""
    length = (-(-reach // WIDTH) + 2) * WIDTH
    return size + size // length + 2, length


@inlined
def _start(column: int) -> int:
    """Return the first column of the lanes that hold this column."""
    return column // WIDTH * WIDTH


@kernel
def factorise(
    values: Array, sources: Array, targets: Array, reach: int, upper: Array, per_pivot: Array
) -> None:
    """Factorise the matrix whose upper triangle has `values[sources]` at the flat places `targets`.

    `values` is flat, and `sources` and `targets` are (entry,). The factors go into `upper`, which gets zeros
    on and before the diagonal, and into `per_pivot`.
    """
    for n in range(0, upper.size, WIDTH):
        store(upper, (0, n), spread(0, upper))
    for n in range(len(sources)):
        upper[0, targets[n]] = values[sources[n]]
    for i in range(len(per_pivot)):
        for k in range(_start(i), i + reach + 1, WIDTH):
            row = load(upper, (i, k), upper)
            for r in range(max(max(k, i) - reach, 0), i):
                row -= upper[uint64(r), uint64(i)] * per_pivot[uint64(r)] * load(upper, (r, k), upper)
            store(upper, (i, k), row)
        per_pivot[i] = 1 / upper[i, i]
        for k in range(_start(i), i + 1):
            upper[uint64(i), uint64(k)] = 0


@kernel
def solve(
    upper: Array, per_pivot: Array, reach: int, entries: Array, b: Array, x: Array, work: Array
) -> None:
    """Solve by forward and back substitution.

    b and x are flat, and unknown i lies at `entries[i]` in both. `work` is flat, and longer than the matrix
    by a row of `upper`.
    """
    size = len(entries)
    for i in range(len(work)):
        work[i] = b[entries[i]] if i < size else 0.0
    for i in range(size):
        share = work[i] * per_pivot[i]
        for k in range(_start(i), i + reach + 1, WIDTH):
            store(work, (k,), load(work, (k,), work) - share * load(upper, (i, k), work))
    for i in range(size - 1, -1, -1):
        beyond, far = _start(i) + WIDTH, spread(0, work)
        for k in range(_start(i + reach), beyond - 1, -WIDTH):
            far += load(upper, (i, k), work) * load(work, (k,), work)
        rest = work[uint64(i)] - lane_sum(far)
        for k in range(beyond - 1, i, -1):
            rest -= upper[uint64(i), uint64(k)] * work[uint64(k)]
        x[entries[uint64(i)]] = work[uint64(i)] = rest * per_pivot[uint64(i)]
