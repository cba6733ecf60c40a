"""Restriction and prolongation, as one tensor-product interpolation with different weights.

Along each axis, a target value is a weighted sum of up to TAPS consecutive source values, its taps. Each
target plane is made along x, then z, then y, through two planes of work space that stay in the cache.
"""

from typing import NamedTuple

from consol.arrays import Array
from consol.kernels.compiling import inlined, inner, threaded_kernel
from consol.kernels.lanes import WIDTH, entry, gather, load, lookup, spread, store
from consol.kernels.staggered.stencil import FREE, Stencil, coefficient, planes_of, rows_of
from consol.kernels.threads import in_parts

TAPS = 3


class Taps(NamedTuple):
    """The 1D factors of a transfer.

    Index n along an axis takes the source's values `first[axis, field, n] + tap`, with the weights
    `weights[axis, field, tap, n]`.
    """

    first: Array
    """The first source, as (4, field, index). Row 3 is z again, counted from the source of the first lane."""
    weights: Array
    """The weights, as (3, field, TAPS, index)."""
    along_z: int
    """How many of the taps are in use along z."""


@inlined
def _along_x(taps: Taps, source: Array, mixed: Array, i: int, field: int) -> None:
    first, last = taps.first[0, field, i], len(source) - 1
    low, middle, high = (
        taps.weights[0, field, 0, i],
        taps.weights[0, field, 1, i],
        taps.weights[0, field, 2, i],
    )
    # A tap without weight reads the first plane again, which costs no memory traffic.
    second, third = min(first + 1, last) if middle else first, min(first + 2, last) if high else first
    for n in range(0, source.shape[2] * source.shape[3], WIDTH):
        total = low * load(source, (first, field, 0, n), mixed) + middle * load(
            source, (second, field, 0, n), mixed
        )
        store(mixed, (0, n), total + high * load(source, (third, field, 0, n), mixed))


@inlined
def _along_z(s: Stencil, taps: Taps, mixed: Array, stretched: Array, field: int) -> None:
    for k in range(0, stretched.shape[1], WIDTH):
        # Coarsening is by two at most, so these lanes draw on no more than twice as many.
        start, choice = entry(taps.first, (2, field, k)), lookup(taps.first, (3, field, k))
        for j in range(len(mixed) - TAPS if s.axes.ndim == 3 else 1):
            total = spread(0, mixed)
            for tap in range(TAPS):
                if tap < taps.along_z:
                    total += lookup(taps.weights, (2, field, tap, k)) * gather(
                        mixed, (j, start + tap), choice
                    )
            store(stretched, (j, k), total)


@inlined
def _along_y(s: Stencil, taps: Taps, stretched: Array, target: Array, add: bool, i: int, field: int) -> None:
    for j in range(*rows_of(s, target)):
        first = entry(taps.first, (1, field, j))
        for k in range(0, target.shape[3], WIDTH):
            total = spread(0, target)
            for tap in range(TAPS if s.axes.ndim == 3 else 1):
                total += entry(taps.weights, (1, field, tap, j)) * load(stretched, (first + tap, k), target)
            if add:
                if field < s.axes.ndim:
                    total *= coefficient(s, FREE + field, (i, j, k))
                total += load(target, (i, field, j, k), target)
            store(target, (i, field, j, k), total)


@inner
def _interpolate(
    s: Stencil,
    taps: Taps,
    source: Array,
    target: Array,
    add: bool,
    mixed: Array,
    stretched: Array,
    part: int,
    parts: int,
) -> None:
    for i in range(*planes_of(target, part, parts)):
        for field in range(target.shape[1]):
            _along_x(taps, source, mixed[part], i, field)
            _along_z(s, taps, mixed[part], stretched[part], field)
            _along_y(s, taps, stretched[part], target, add, i, field)


@threaded_kernel
def interpolate(
    s: Stencil, taps: Taps, source: Array, target: Array, add: bool, mixed: Array, stretched: Array
) -> None:
    """Set the target to the interpolated source or, with `add`, add that to the target's unknowns.

    `source` and `target` have the shape (x, field, y, z), and `s` is the finer level. The work spaces are
    (thread, the source's y + TAPS, z), with the source's z in `mixed` and the target's in `stretched`.
    """
    in_parts(_interpolate, (s, taps, source, target, add, mixed, stretched), len(mixed))
