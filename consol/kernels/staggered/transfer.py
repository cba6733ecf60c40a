"""Restriction and prolongation: one tensor-product interpolation with different taps."""

import numpy as np
from numba import prange

from consol.arrays import Array
from consol.kernels.compiling import inlined, inner, threaded_kernel
from consol.kernels.lanes import WIDTH, entry, load, lookup, pick, spread, store
from consol.kernels.staggered.stencil import FREE, Stencil, coefficient, planes_of, rows_of

TAPS = 3


@inlined
def _mix_rows(source: Array, first: Array, weights: Array, row: Array, i: int, field: int, j: int) -> None:
    """Interpolates along x and y: one row that still has the source's spacing along z."""
    kept = 0
    for tap_x in range(TAPS):
        for tap_y in range(TAPS):
            weight = weights[0, field, tap_x, i] * weights[1, field, tap_y, j]
            if weight == 0:
                continue
            plane, line = first[0, field, i] + tap_x, first[1, field, j] + tap_y
            for k in range(0, source.shape[3], WIDTH):
                term = weight * load(source, (plane, field, line, k), row)
                store(row, (k,), term + load(row, (k,), row) if kept else term)
            kept = 1
    if not kept:
        for k in range(0, source.shape[3], WIDTH):
            store(row, (k,), spread(0, row))


@inner
def _interpolate(
    s: Stencil,
    source: Array,
    target: Array,
    first: Array,
    weights: Array,
    add: bool,
    row: Array,
    part: int,
    parts: int,
) -> None:
    for i in range(*planes_of(target, part, parts)):
        for field in range(target.shape[1]):
            for j in range(*rows_of(s, target)):
                _mix_rows(source, first, weights, row, i, field, j)
                for k in range(0, target.shape[3], WIDTH):
                    # Coarsening is by two at most, so these lanes draw on twice as many.
                    start, choice = entry(first, (2, field, k)), lookup(first, (3, field, k))
                    total = spread(0, row)
                    for tap in range(TAPS):
                        low, high = load(row, (start + tap,), row), load(row, (start + tap + WIDTH,), row)
                        total += lookup(weights, (2, field, tap, k)) * pick(low, high, choice)
                    if add:
                        if field < s.axes.ndim:
                            total *= coefficient(s, FREE + field, (i, j, k))
                        total += load(target, (i, field, j, k), row)
                    store(target, (i, field, j, k), total)


@threaded_kernel
def interpolate(
    s: Stencil, source: Array, target: Array, first: Array, weights: Array, add: bool, parts: int
) -> None:
    """Sets the target to the interpolated source or, with `add`, adds that to its unknowns.

    Along each axis, index n of the target draws on `first[axis, field, n] + tap` with the weight
    `weights[axis, field, tap, n]`. `first[3]` is `first[2]` counted from that of its first lane.
    `s` is the finer level.
    """
    rows = np.empty((parts, source.shape[3] + 4 * WIDTH), source.dtype)
    for n in range(rows.size):
        rows[n // rows.shape[1], n % rows.shape[1]] = 0
    if parts == 1:
        _interpolate(s, source, target, first, weights, add, rows[0], 0, 1)
    else:
        for part in prange(parts):
            _interpolate(s, source, target, first, weights, add, rows[part], np.int64(part), parts)
