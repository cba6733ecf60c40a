"""The `schur` smoother: red-black displacements, a local Schur step on the pressures, displacements again.

`multigrid.smoothers.schur` states the equations, and is the plain reference. The vectors x, b and `inverse`
have the shape (x, field, y, z). `inverse` holds the inverse diagonals from `invert_diagonals`.

A sweep is a sequence of stages, each of which relaxes one colour of one field, and reads only the
neighbouring planes. The stages run as a wavefront, each one plane behind the last, so that a sweep passes
over memory once. Next to another thread's or process's planes the wave leaves out a wedge, which is filled in
afterwards, stage by stage. The result is that of running the stages one after another.
"""

from consol.arrays import Array
from consol.kernels.compiling import inlined, inner, threaded_kernel
from consol.kernels.lanes import WIDTH, Lanes, entry, larger, lookup, reciprocal, store
from consol.kernels.staggered.stencil import (
    BIOT,
    CELL,
    COMPLIANCE,
    FACE_RADIUS,
    FREE,
    ODD,
    PER_CELL,
    PER_SPAN,
    TWO_MU,
    Index,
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
    widened,
)
from consol.kernels.threads import in_parts

PRESSURE_STAGES = 4
# A step of the wave covers at least this many values of a field, to spread the cost of a call.
_WAVE_VALUES = 4096


def stage_count(dimension: int) -> int:
    """Return the stages of a sweep: two colours of each displacement, twice, and those of the pressures."""
    return 4 * dimension + PRESSURE_STAGES


@inlined
def _coloured(s: Stencil, colour: int, i: int, j: int) -> Lanes:
    """Return 1 in the lanes of the colour, and 0 in the others."""
    d = s.axes.ndim
    odd = i + int(entry(s.metric, (0, ODD, 0))) if d > 1 else 0
    return lookup(s.metric, (d - 1, ODD, (odd + j + colour + d + 1) % 2))


@inlined
def face_residual(s: Stencil, x: Array, b: Array, a: int, at: Index) -> Lanes:
    return value(s, b, a, at) + volume(s, a, at) * force(s, x, a, at)


@inlined
def _relax_faces(s: Stencil, x: Array, b: Array, inverse: Array, a: int, colour: int, planes: range) -> None:
    first, last = rows_of(s, x)
    for i in planes:
        # The last row holds nothing but faces normal to y.
        for j in range(first, last - (s.axes.ndim == 3 and a != 1)):
            mask = _coloured(s, colour, i, j)
            # Each result is stored one turn late: a read that overlaps a fresh store would stall.
            # The first turn puts the end of the row back as it is, which spares the loop a special turn.
            where = x.shape[3] - WIDTH
            late = value(s, x, a, (i, j, where))
            for k in range(0, x.shape[3], WIDTH):
                at = (i, j, k)
                relaxed = value(s, x, a, at) + mask * value(s, inverse, a, at) * face_residual(s, x, b, a, at)
                store(x, (i, a, j, where), late)
                late, where = relaxed, k
            store(x, (i, a, j, where), late)


@inlined
def cell_residual(
    s: Stencil, x: Array, b: Array, inverse: Array, first: bool, at: Index
) -> tuple[Lanes, Lanes, Lanes]:
    """Return the flow equation's residual, the new xi, and how far xi follows a change of p.

    On the `first` visit to a cell, xi is also relaxed with p frozen.
    """
    d, cell, alpha = s.axes.ndim, volume(s, -1, at), coefficient(s, BIOT, at)
    compliance, per_diagonal = coefficient(s, COMPLIANCE, at), value(s, inverse, d, at)
    xi, compressed = value(s, x, d, at), compression(s, x, at)
    if first:
        change = (value(s, b, d, at) + cell * (dilatation(s, x, at) + compressed)) * per_diagonal
        xi, compressed = xi - change, compressed - compliance * change
    residual = value(s, b, d + 1, at) + cell * (water_taken(s, x, at) - alpha * compressed)
    return residual, xi, alpha * compliance * cell * per_diagonal


@inlined
def _relax_cells(
    s: Stencil, x: Array, b: Array, inverse: Array, first: bool, colour: int, planes: range
) -> None:
    d = s.axes.ndim
    low, high = rows_of(s, x)
    for i in planes:
        for j in range(low, high - (d == 3)):
            mask, where = _coloured(s, colour, i, j), x.shape[3] - WIDTH
            late = value(s, x, d + 1, (i, j, where))
            for k in range(0, x.shape[3], WIDTH):
                at = (i, j, k)
                residual, xi, follows = cell_residual(s, x, b, inverse, first, at)
                change = mask * value(s, inverse, d + 1, at) * residual
                relaxed = value(s, x, d + 1, at) - change
                store(x, (i, d, j, k), xi - follows * change)
                store(x, (i, d + 1, j, where), late)
                late, where = relaxed, k
            store(x, (i, d + 1, j, where), late)


@inner
def _stage(s: Stencil, x: Array, b: Array, inverse: Array, stage: int, start: int, stop: int) -> None:
    d, colour = s.axes.ndim, stage % 2
    pair = stage // 2 % (d + PRESSURE_STAGES // 2)
    if d > 1 and pair and stop > start and not s.metric[0, CELL, stop - 1]:
        stop -= 1  # The last plane holds nothing but faces normal to x.
    planes = range(start, stop)
    if stage == 2 * d:
        _relax_cells(s, x, b, inverse, True, colour, planes)
    elif pair >= d:
        _relax_cells(s, x, b, inverse, False, colour, planes)
    elif d > 2 and pair == 2:
        _relax_faces(s, x, b, inverse, 2, colour, planes)
    elif d > 1 and pair == 1:
        _relax_faces(s, x, b, inverse, 1, colour, planes)
    else:
        _relax_faces(s, x, b, inverse, 0, colour, planes)


@inlined
def _wave_span(x: Array, stage: int, below: bool, above: bool, part: int, parts: int) -> tuple[int, int]:
    """Return the planes of a part on which the wave can run a stage without waiting for a neighbour."""
    first, last = planes_of(x, part, parts)
    start = min(first + stage, last) if below or part > 0 else first
    return start, max(last - stage, start) if above or part < parts - 1 else last


@inner
def _wave(
    s: Stencil, x: Array, b: Array, inverse: Array, below: bool, above: bool, part: int, parts: int
) -> None:
    stages = 4 * s.axes.ndim + PRESSURE_STAGES
    stride = 1 + _WAVE_VALUES // (x.shape[2] * x.shape[3])
    first, last = planes_of(x, part, parts)
    for front in range(first, last + stages, stride):
        for stage in range(stages):
            start, stop = _wave_span(x, stage, below, above, part, parts)
            _stage(s, x, b, inverse, stage, max(front - stage, start), min(front + stride - stage, stop))


@inner
def _wedge(
    s: Stencil,
    x: Array,
    b: Array,
    inverse: Array,
    stage: int,
    below: bool,
    above: bool,
    part: int,
    parts: int,
) -> None:
    first, last = planes_of(x, part, parts)
    start, stop = _wave_span(x, stage, below, above, part, parts)
    _stage(s, x, b, inverse, stage, first, start)
    _stage(s, x, b, inverse, stage, stop, last)


@threaded_kernel
def sweep(
    s: Stencil, x: Array, b: Array, inverse: Array, begin: int, end: int, below: bool, above: bool, parts: int
) -> None:
    """Run turns `begin` to `end` of a sweep. Turn 0 is the wave, and turn n fills the wedges of stage n.

    `below` and `above` say whether another process owns the planes on that side. Their ghost planes must then
    be exchanged after each turn.
    """
    for turn in range(begin, end):
        in_parts(_turn, (s, x, b, inverse, turn, below, above), parts)


@inner
def _turn(
    s: Stencil, x: Array, b: Array, inverse: Array, turn: int, below: bool, above: bool, part: int, parts: int
) -> None:
    if turn:
        _wedge(s, x, b, inverse, turn, below, above, part, parts)
    else:
        _wave(s, x, b, inverse, below, above, part, parts)


@inlined
def _face_compliance(s: Stencil, a: int, at: Index) -> Lanes:
    """Return one over a face's stiffness, or zero if the face is held."""
    return coefficient(s, FREE + a, at) * reciprocal(stiffness(s, a, at))


@inlined
def _invert_face(s: Stencil, out: Array, a: int, at: Index) -> Lanes:
    """Store a face's inverse diagonal, and return this axis's part of `diag(B diag(A)^-1 B')` per volume."""
    above, own = shift(s, at, a, 1), _face_compliance(s, a, at)
    store(out, (at[0], a, at[1], at[2]), own * reciprocal(volume(s, a, at)))
    low = widened(s, s.ring, FACE_RADIUS, a, 0, at, own * metric(s, PER_SPAN, a, at))
    high = widened(
        s, s.ring, FACE_RADIUS, a, 1, at, _face_compliance(s, a, above) * metric(s, PER_SPAN, a, above)
    )
    return (low + high) * metric(s, PER_CELL, a, at)


@inner
def _invert(s: Stencil, out: Array, cap: float, part: int, parts: int) -> None:
    d = s.axes.ndim
    for i in range(*planes_of(out, part, parts)):
        for j in range(*rows_of(s, out)):
            for k in range(0, out.shape[3], WIDTH):
                at = (i, j, k)
                local = _invert_face(s, out, 0, at)
                if d > 1:
                    local += _invert_face(s, out, 1, at)
                if d > 2:
                    local += _invert_face(s, out, 2, at)
                local *= (d + 1) / (2 * d)
                schur = larger(local, reciprocal(larger(coefficient(s, TWO_MU, at), reciprocal(cap * local))))
                cell, alpha, compliance = (
                    volume(s, -1, at),
                    coefficient(s, BIOT, at),
                    coefficient(s, COMPLIANCE, at),
                )
                capacity = water_capacity(s, at) + alpha * alpha * compliance * (
                    schur * reciprocal(compliance + schur)
                )
                store(out, (i, d, j, k), reciprocal(cell * (compliance + schur)))
                store(out, (i, d + 1, j, k), reciprocal(cell * capacity))


@threaded_kernel
def invert_diagonals(s: Stencil, out: Array, cap: float, parts: int) -> None:
    """Write one over the diagonals of A, of xi's Schur complement, and of p's once xi is eliminated.

    `B A^-1 B'` is approximated by the volume over `2 mu`, kept between one and `cap` times `(d + 1) / (2 d)
    diag(B diag(A)^-1 B')`. The lower bound counts at free faces and in stiff cells, and the upper one in a
    soft cell among stiff ones.
    """
    in_parts(_invert, (s, out, cap), parts)
