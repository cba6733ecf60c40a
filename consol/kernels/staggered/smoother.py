"""The `schur` smoother: red-black displacements, a local Schur step, and displacements again.

A sweep is a sequence of stages, each of which relaxes one colour and reads only the neighbouring
planes. The stages run as a wave, each one plane behind the last, so that a sweep passes over
memory once. Next to another thread's or process's planes the wave leaves a wedge out, which
is filled in afterwards, stage by stage. The result is that of running the stages one after another.
"""

import numpy as np
from numba import prange

from consol.arrays import Array
from consol.kernels.compiling import inlined, inner, kernel, threaded_kernel
from consol.kernels.lanes import WIDTH, Lanes, larger, lookup, spread, store
from consol.kernels.staggered.stencil import (
    BIOT,
    COMPLIANCE,
    FREE,
    ODD,
    PER_CELL,
    PER_SPAN,
    TINY,
    TWO_MU,
    Point,
    Stencil,
    coefficient,
    compression,
    dilatation,
    force,
    metric,
    planes_of,
    rows_of,
    shift,
    stiffness,
    value,
    volume,
    water_capacity,
    water_taken,
)

PRESSURE_STAGES = 4
# A step of the wave covers at least this many values of a field, to spread the cost of a call.
_WAVE_VALUES = 4096


def stage_count(dimension: int) -> int:
    return 4 * dimension + PRESSURE_STAGES


@inlined
def _coloured(s: Stencil, colour: int, i: int, j: int) -> Lanes:
    """1 in the lanes of the colour, else 0."""
    d = s.axes.ndim
    odd = (s.metric[0, ODD, i] if d > 1 else 0) + (s.metric[1, ODD, j] if d > 2 else 0)
    return lookup(s.metric, (d - 1, ODD, (int(odd) + colour + d + 1) % 2))


@inlined
def _relax_faces(s: Stencil, x: Array, b: Array, a: int, colour: int, i: int, j: int) -> None:
    mask = _coloured(s, colour, i, j)
    # Each result is stored one turn late: a read that overlaps a fresh store would stall.
    late, where = value(s, x, a, (i, j, 0)), 0
    for k in range(0, x.shape[3], WIDTH):
        at = (i, j, k)
        size = volume(s, a, at)
        share = mask * coefficient(s, FREE + a, at) / (size * stiffness(s, a, at) + TINY)
        relaxed = value(s, x, a, at) + share * (value(s, b, a, at) + size * force(s, x, a, at))
        if k:
            store(x, (i, a, j, where), late)
        late, where = relaxed, k
    store(x, (i, a, j, where), late)


@inlined
def cell_equation(
    s: Stencil, x: Array, b: Array, schur: Array, first: bool, at: Point
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The flow equation with xi eliminated: xi, how far it follows p, the residual and the diagonal.

    The first visit to a cell also relaxes xi with p frozen.
    """
    d, cell, alpha = s.axes.ndim, volume(s, -1, at), coefficient(s, BIOT, at)
    compliance, local = coefficient(s, COMPLIANCE, at), value(s, schur, 0, at)
    per_diagonal = 1 / (compliance + local + TINY)
    xi, squeeze = value(s, x, d, at), compression(s, x, at)
    if first:
        change = (value(s, b, d, at) / (cell + TINY) + dilatation(s, x, at) + squeeze) * per_diagonal
        xi, squeeze = xi - change, squeeze - compliance * change
    follows = alpha * compliance * per_diagonal
    residual = value(s, b, d + 1, at) + cell * (water_taken(s, x, at) - alpha * squeeze)
    return xi, follows, residual, cell * (water_capacity(s, at) + alpha * follows * local)


@inlined
def _relax_cells(
    s: Stencil, x: Array, b: Array, schur: Array, first: bool, colour: int, i: int, j: int
) -> None:
    d, mask = s.axes.ndim, _coloured(s, colour, i, j)
    late, where = value(s, x, d + 1, (i, j, 0)), 0
    for k in range(0, x.shape[3], WIDTH):
        xi, follows, residual, diagonal = cell_equation(s, x, b, schur, first, (i, j, k))
        change = mask * residual / (diagonal + TINY)
        relaxed = value(s, x, d + 1, (i, j, k)) - change
        store(x, (i, d, j, k), xi - follows * change)
        if k:
            store(x, (i, d + 1, j, where), late)
        late, where = relaxed, k
    store(x, (i, d + 1, j, where), late)


@inner
def _stage(s: Stencil, x: Array, b: Array, schur: Array, stage: int, start: int, stop: int) -> None:
    d, colour = s.axes.ndim, stage % 2
    pair = stage // 2 % (d + PRESSURE_STAGES // 2)
    for i in range(start, stop):
        for j in range(*rows_of(s, x)):
            if stage == 2 * d:
                _relax_cells(s, x, b, schur, True, colour, i, j)
            elif pair >= d:
                _relax_cells(s, x, b, schur, False, colour, i, j)
            elif d > 2 and pair == 2:
                _relax_faces(s, x, b, 2, colour, i, j)
            elif d > 1 and pair == 1:
                _relax_faces(s, x, b, 1, colour, i, j)
            else:
                _relax_faces(s, x, b, 0, colour, i, j)


@inlined
def _wave_span(x: Array, stage: int, below: bool, above: bool, part: int, parts: int) -> tuple[int, int]:
    """The planes of a part on which the wave can run a stage without waiting for a neighbour."""
    first, last = planes_of(x, part, parts)
    start = min(first + stage, last) if below or part > 0 else first
    return start, max(last - stage, start) if above or part < parts - 1 else last


@inner
def _wave(
    s: Stencil, x: Array, b: Array, schur: Array, below: bool, above: bool, part: int, parts: int
) -> None:
    stages = 4 * s.axes.ndim + PRESSURE_STAGES
    stride = 1 + _WAVE_VALUES // (x.shape[2] * x.shape[3])
    first, last = planes_of(x, part, parts)
    for front in range(first, last + stages, stride):
        for stage in range(stages):
            start, stop = _wave_span(x, stage, below, above, part, parts)
            _stage(s, x, b, schur, stage, max(front - stage, start), min(front + stride - stage, stop))


@inner
def _wedge(
    s: Stencil, x: Array, b: Array, schur: Array, stage: int, below: bool, above: bool, part: int, parts: int
) -> None:
    first, last = planes_of(x, part, parts)
    start, stop = _wave_span(x, stage, below, above, part, parts)
    _stage(s, x, b, schur, stage, first, start)
    _stage(s, x, b, schur, stage, stop, last)


@threaded_kernel
def sweep(
    s: Stencil, x: Array, b: Array, schur: Array, begin: int, end: int, below: bool, above: bool, parts: int
) -> None:
    """Turns `begin` to `end` of a sweep: turn 0 is the wave, and turn n fills the wedges of stage n.

    `below` and `above` say whether another process owns the planes on that side; their ghost
    planes must then be exchanged after each turn.
    """
    for turn in range(begin, end):
        if parts == 1:
            _turn(s, x, b, schur, turn, below, above, 0, 1)
        else:
            for part in prange(parts):
                _turn(s, x, b, schur, turn, below, above, np.int64(part), parts)


@inner
def _turn(
    s: Stencil, x: Array, b: Array, schur: Array, turn: int, below: bool, above: bool, part: int, parts: int
) -> None:
    if turn:
        _wedge(s, x, b, schur, turn, below, above, part, parts)
    else:
        _wave(s, x, b, schur, below, above, part, parts)


@inlined
def _give(s: Stencil, a: int, at: Point) -> Lanes:
    return coefficient(s, FREE + a, at) * metric(s, PER_SPAN, a, at) / (stiffness(s, a, at) + TINY)


@kernel
def schur_diagonal(s: Stencil, out: Array, cap: float) -> None:
    """Per volume, `1 / (2 mu)` held between one and `cap` times `(d + 1) / (2 d) diag(B diag(A)^-1 B')`.

    The lower bound counts at free faces and in stiff cells, the upper in a soft cell among stiff ones.
    """
    d = s.axes.ndim
    for i in range(1, len(out) - 1):
        for j in range(*rows_of(s, out)):
            for k in range(0, out.shape[3], WIDTH):
                at, local = (i, j, k), spread(0, out)
                for face in range(2 * d):
                    local += _give(s, face // 2, shift(s, at, face // 2, face % 2)) * metric(
                        s, PER_CELL, face // 2, at
                    )
                local *= (d + 1) / (2 * d)
                bulk = 1 / larger(coefficient(s, TWO_MU, at), 1 / (cap * local + TINY))
                store(out, (i, 0, j, k), larger(local, bulk))
