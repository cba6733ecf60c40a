"""The `schur` smoother by whole vertical lines, for levels on which thin beds leave flat cells.

It has the stages of `smoother`; a colour is every second column.
"""

from numba import prange

from consol.arrays import Array
from consol.kernels.compiling import inlined, inner, threaded_kernel
from consol.kernels.lanes import WIDTH, Lanes, load, reciprocal, store
from consol.kernels.staggered.smoother import PRESSURE_STAGES, cell_residual, face_residual
from consol.kernels.staggered.stencil import (
    EDGE_MU,
    FREE,
    MOBILITY,
    ODD,
    PER_CELL,
    PER_SPAN,
    TWO_MU,
    Point,
    Stencil,
    coefficient,
    metric,
    planes_of,
    rows_of,
    shift,
    stiffness,
    value,
    volume,
)

# The rows of the work space: a tridiagonal system, and how far xi follows p.
_BELOW, _DIAGONAL, _ABOVE, _CHANGE, _FOLLOWS = range(5)
WORK_ROWS = 5
# Keeps a line that is all but singular from amplifying float32's round-off.
_MARGIN = 1 + 1e-6
# A ghost's row is all zeros.
_GHOST = 1e-100


@inner
def _solve(work: Array) -> None:
    """The Thomas algorithm; the off-diagonals are stored with their signs changed."""
    above = change = 0.0
    for k in range(work.shape[1]):
        per_pivot = 1 / (_MARGIN * work[_DIAGONAL, k] + _GHOST - work[_BELOW, k] * above)
        above, change = work[_ABOVE, k] * per_pivot, (work[_CHANGE, k] + work[_BELOW, k] * change) * per_pivot
        work[_ABOVE, k], work[_CHANGE, k] = above, change
    for k in range(work.shape[1] - 2, -1, -1):
        change = work[_CHANGE, k] + work[_ABOVE, k] * change
        work[_CHANGE, k] = change


@inlined
def _couple(s: Stencil, work: Array, column: int, on_faces: bool, scale: Lanes, at: Point) -> None:
    """The off-diagonals of a second derivative along z, whose coefficient is the column."""
    z = s.axes.ndim - 1
    outer, between = (PER_SPAN, PER_CELL) if on_faces else (PER_CELL, PER_SPAN)
    below = shift(s, at, z, -1 if on_faces else 0)
    above = shift(s, below, z, 1)
    scale *= metric(s, outer, z, at)
    store(work, (_BELOW, at[2]), scale * coefficient(s, column, below) * metric(s, between, z, below))
    store(work, (_ABOVE, at[2]), scale * coefficient(s, column, above) * metric(s, between, z, above))


@inlined
def _relax_faces(s: Stencil, x: Array, b: Array, work: Array, a: int, i: int, j: int) -> None:
    z = s.axes.ndim - 1
    for k in range(0, x.shape[3], WIDTH):
        at = (i, j, k)
        free, size = coefficient(s, FREE + a, at), volume(s, a, at)
        _couple(s, work, TWO_MU if a == z else EDGE_MU + a + z - 1, a == z, free * size, at)
        store(work, (_DIAGONAL, k), size * stiffness(s, a, at))
        store(work, (_CHANGE, k), free * face_residual(s, x, b, a, at))
    _solve(work)
    for k in range(0, x.shape[3], WIDTH):
        store(x, (i, a, j, k), value(s, x, a, (i, j, k)) + load(work, (_CHANGE, k), work))


@inlined
def _relax_cells(
    s: Stencil, x: Array, b: Array, inverse: Array, work: Array, first: bool, i: int, j: int
) -> None:
    d = s.axes.ndim
    for k in range(0, x.shape[3], WIDTH):
        at = (i, j, k)
        residual, xi, follows = cell_residual(s, x, b, inverse, first, at)
        store(x, (i, d, j, k), xi)
        _couple(s, work, MOBILITY + d - 1, False, s.step * volume(s, -1, at), at)
        store(work, (_DIAGONAL, k), reciprocal(value(s, inverse, d + 1, at)))
        store(work, (_CHANGE, k), residual)
        store(work, (_FOLLOWS, k), follows)
    _solve(work)
    for k in range(0, x.shape[3], WIDTH):
        at, change = (i, j, k), load(work, (_CHANGE, k), work)
        store(x, (i, d, j, k), value(s, x, d, at) - load(work, (_FOLLOWS, k), work) * change)
        store(x, (i, d + 1, j, k), value(s, x, d + 1, at) - change)


@inner
def _stage(
    s: Stencil, x: Array, b: Array, inverse: Array, work: Array, stage: int, part: int, parts: int
) -> None:
    d = s.axes.ndim
    pair = stage // 2 % (d + PRESSURE_STAGES // 2)
    for i in range(*planes_of(x, part, parts)):
        for j in range(*rows_of(s, x)):
            if (int(s.metric[0, ODD, i]) + j + stage) % 2:
                continue
            if pair >= d:
                _relax_cells(s, x, b, inverse, work, pair == d, i, j)
            else:
                _relax_faces(s, x, b, work, pair, i, j)


@threaded_kernel
def sweep(s: Stencil, x: Array, b: Array, inverse: Array, work: Array, begin: int, end: int) -> None:
    """Stages `begin` to `end` of a sweep. `work` is (thread, WORK_ROWS, z)."""
    parts = len(work)
    for stage in range(begin, end):
        if parts == 1:
            _stage(s, x, b, inverse, work[0], stage, 0, 1)
        else:
            for part in prange(parts):
                _stage(s, x, b, inverse, work[part], stage, part, parts)
