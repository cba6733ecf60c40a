"""The `schur` smoother by whole vertical lines, for levels on which thin beds leave flat cells.

It has the stages of `smoother`, and a colour is every second column (zebra order). Along a line, each field's
change y solves a tridiagonal system by the Thomas algorithm. Its pivots are found once for a step, which
leaves two linear recurrences that run on all lanes at once:

    upwards      t[k] = (residual[k] + below[k] t[k - 1]) / pivot[k]
    downwards    y[k] = t[k] + above[k] y[k + 1] / pivot[k]

The vectors x, b and `inverse` have the shape (x, field, y, z), and `work` has (thread, WORK_ROWS, z).
"""

from consol.arrays import Array
from consol.kernels.compiling import inlined, inner, threaded_kernel
from consol.kernels.lanes import WIDTH, Lanes, load, reciprocal, recur_downwards, recur_upwards, spread, store
from consol.kernels.staggered.smoother import PRESSURE_STAGES, cell_residual, face_residual
from consol.kernels.staggered.stencil import (
    EDGE_MU,
    FREE,
    MOBILITY,
    ODD,
    PER_CELL,
    PER_SPAN,
    TWO_MU,
    Index,
    Stencil,
    coefficient,
    metric,
    planes_of,
    rows_of,
    shift,
    value,
    volume,
)
from consol.kernels.threads import in_parts

# The rows of the work space: a tridiagonal system, and how far xi follows p.
_BELOW, _DIAGONAL, _ABOVE, _CHANGE, _FOLLOWS = range(5)
WORK_ROWS = 5
# Keeps a line that is all but singular from amplifying float32's round-off.
_MARGIN = 1 + 1e-6


@inlined
def _couplings(s: Stencil, field: int, at: Index) -> tuple[Lanes, Lanes]:
    """Return minus the two off-diagonals along z of a displacement's or the pore pressure's equation."""
    z = s.axes.ndim - 1
    if field > z:
        column, scale = MOBILITY + z, s.step * volume(s, -1, at)
    else:
        column = TWO_MU if field == z else EDGE_MU + field + z - 1
        scale = coefficient(s, FREE + field, at) * volume(s, field, at)
    outer, between = (PER_SPAN, PER_CELL) if field == z else (PER_CELL, PER_SPAN)
    below = shift(s, at, z, -1 if field == z else 0)
    above = shift(s, below, z, 1)
    scale *= metric(s, outer, z, at)
    return (
        scale * coefficient(s, column, below) * metric(s, between, z, below),
        scale * coefficient(s, column, above) * metric(s, between, z, above),
    )


@inner
def _factorise(s: Stencil, inverse: Array, spaces: Array, part: int, parts: int) -> None:
    d, work = s.axes.ndim, spaces[part]
    for i in range(*planes_of(inverse, part, parts)):
        for j in range(*rows_of(s, inverse)):
            for number in range(d + 1):
                field = number + (number == d)
                for k in range(0, inverse.shape[3], WIDTH):
                    below, above = _couplings(s, field, (i, j, k))
                    store(work, (_BELOW, k), below)
                    store(work, (_ABOVE, k), above)
                    store(work, (_DIAGONAL, k), reciprocal(value(s, inverse, field, (i, j, k))))
                share = 0.0
                for k in range(inverse.shape[3]):
                    diagonal = work[_DIAGONAL, k]
                    per_pivot = 1 / (_MARGIN * diagonal - work[_BELOW, k] * share) if diagonal else 0.0
                    inverse[i, field, j, k], share = per_pivot, work[_ABOVE, k] * per_pivot


@threaded_kernel
def factorise(s: Stencil, inverse: Array, work: Array) -> None:
    """Turn the inverse diagonals of u and p in `inverse` into the inverse pivots of the lines."""
    in_parts(_factorise, (s, inverse, work), len(work))


@inlined
def _eliminate(
    s: Stencil, inverse: Array, work: Array, field: int, residual: Lanes, before: Lanes, at: Index
) -> Lanes:
    (below, above), per_pivot = _couplings(s, field, at), value(s, inverse, field, at)
    change = recur_upwards(below * per_pivot, residual * per_pivot, before)
    store(work, (_ABOVE, at[2]), above * per_pivot)
    store(work, (_CHANGE, at[2]), change)
    return change


@inlined
def _substitute(work: Array, k: int, before: Lanes) -> Lanes:
    return recur_downwards(load(work, (_ABOVE, k), work), load(work, (_CHANGE, k), work), before)


@inlined
def _relax_faces(s: Stencil, x: Array, b: Array, inverse: Array, work: Array, a: int, i: int, j: int) -> None:
    change = spread(0, work)
    for k in range(0, x.shape[3], WIDTH):
        change = _eliminate(s, inverse, work, a, face_residual(s, x, b, a, (i, j, k)), change, (i, j, k))
    change = spread(0, work)
    for k in range(x.shape[3] - WIDTH, -1, -WIDTH):
        change = _substitute(work, k, change)
        store(x, (i, a, j, k), value(s, x, a, (i, j, k)) + change)


@inlined
def _relax_cells(
    s: Stencil, x: Array, b: Array, inverse: Array, work: Array, first: bool, i: int, j: int
) -> None:
    d, change = s.axes.ndim, spread(0, work)
    for k in range(0, x.shape[3], WIDTH):
        residual, xi, follows = cell_residual(s, x, b, inverse, first, (i, j, k))
        store(x, (i, d, j, k), xi)
        store(work, (_FOLLOWS, k), follows)
        change = _eliminate(s, inverse, work, d + 1, residual, change, (i, j, k))
    change = spread(0, work)
    for k in range(x.shape[3] - WIDTH, -1, -WIDTH):
        at, change = (i, j, k), _substitute(work, k, change)
        store(x, (i, d, j, k), value(s, x, d, at) - load(work, (_FOLLOWS, k), work) * change)
        store(x, (i, d + 1, j, k), value(s, x, d + 1, at) - change)


@inner
def _stage(
    s: Stencil, x: Array, b: Array, inverse: Array, spaces: Array, stage: int, part: int, parts: int
) -> None:
    d, work = s.axes.ndim, spaces[part]
    pair = stage // 2 % (d + PRESSURE_STAGES // 2)
    low, high = rows_of(s, x)
    for i in range(*planes_of(x, part, parts)):
        for j in range(low + (int(s.metric[0, ODD, i]) + low + stage) % 2, high, 2):
            if pair >= d:
                _relax_cells(s, x, b, inverse, work, pair == d, i, j)
            elif d > 2 and pair == 2:
                _relax_faces(s, x, b, inverse, work, 2, i, j)
            elif pair == 1:
                _relax_faces(s, x, b, inverse, work, 1, i, j)
            else:
                _relax_faces(s, x, b, inverse, work, 0, i, j)


@threaded_kernel
def sweep(s: Stencil, x: Array, b: Array, inverse: Array, work: Array, begin: int, end: int) -> None:
    """Run stages `begin` to `end` of a sweep, with the pivots that `factorise` has left in `inverse`."""
    for stage in range(begin, end):
        in_parts(_stage, (s, x, b, inverse, work, stage), len(work))
