"""The residual `b - L x` of the staggered system, its right side and the weights of its norm.

`stencil` gives the equations. Every vector here has the shape (x, field, y, z), and only the planes that this
rank owns are written.
"""

from consol.arrays import Array
from consol.kernels.compiling import inlined, inner, threaded_kernel
from consol.kernels.lanes import WIDTH, Lanes, reciprocal, root, store
from consol.kernels.staggered.stencil import (
    BIOT,
    COMPLIANCE,
    ELASTIC_SHARE,
    FREE,
    PER_SPAN,
    REMAINDER,
    STORAGE,
    TWO_MU,
    Index,
    Stencil,
    coefficient,
    compression,
    dilatation,
    force,
    metric,
    outflow,
    planes_of,
    rows_of,
    shift,
    stiffness,
    value,
    volume,
    water_capacity,
    water_taken,
)
from consol.kernels.threads import in_parts


@inlined
def _finish(s: Stencil, b: Array | None, field: int, at: Index, minus_product: Lanes) -> Lanes:
    """Return the residual from minus the product, or the product itself if there is no right side."""
    if b is None:
        return 0 - minus_product
    return value(s, b, field, at) + minus_product


@inlined
def _face_residual(s: Stencil, x: Array, b: Array | None, remainder: bool, a: int, at: Index) -> Lanes:
    net = force(s, x, a, at)
    if remainder:
        below = shift(s, at, a, -1)
        low = coefficient(s, REMAINDER, below) * dilatation(s, x, below)
        net += (coefficient(s, REMAINDER, at) * dilatation(s, x, at) - low) * metric(s, PER_SPAN, a, at)
    return coefficient(s, FREE + a, at) * _finish(s, b, a, at, volume(s, a, at) * net)


@inlined
def _plane_residual(s: Stencil, x: Array, b: Array | None, out: Array, remainder: bool, i: int) -> None:
    d = s.axes.ndim
    for j in range(*rows_of(s, x)):
        for k in range(0, x.shape[3], WIDTH):
            at = (i, j, k)
            # Nothing is stored until all is computed, so that the equations share their reads.
            first = second = third = _face_residual(s, x, b, remainder, 0, at)
            if d > 1:
                second = _face_residual(s, x, b, remainder, 1, at)
            if d > 2:
                third = _face_residual(s, x, b, remainder, 2, at)
            cell, compressed = volume(s, -1, at), compression(s, x, at)
            solid = _finish(s, b, d, at, cell * (dilatation(s, x, at) + compressed))
            water = _finish(
                s, b, d + 1, at, cell * (water_taken(s, x, at) - coefficient(s, BIOT, at) * compressed)
            )
            store(out, (i, 0, j, k), first)
            if d > 1:
                store(out, (i, 1, j, k), second)
            if d > 2:
                store(out, (i, 2, j, k), third)
            store(out, (i, d, j, k), solid)
            store(out, (i, d + 1, j, k), water)


@inner
def _residual(s: Stencil, x: Array, b: Array | None, out: Array, part: int, parts: int) -> None:
    for i in range(*planes_of(x, part, parts)):
        if s.has_remainder:
            _plane_residual(s, x, b, out, True, i)
        else:
            _plane_residual(s, x, b, out, False, i)


@threaded_kernel
def residual(s: Stencil, x: Array, b: Array | None, out: Array, parts: int) -> None:
    """Write `b - L x` into `out`, or the product `L x` if `b` is None."""
    in_parts(_residual, (s, x, b, out), parts)


@inner
def _flow(s: Stencil, x: Array, out: Array, part: int, parts: int) -> None:
    for i in range(*planes_of(x, part, parts)):
        for j in range(*rows_of(s, x)):
            for k in range(0, x.shape[3], WIDTH):
                store(
                    out, (i, s.axes.ndim + 1, j, k), 0 - volume(s, -1, (i, j, k)) * outflow(s, x, (i, j, k))
                )


@threaded_kernel
def flow(s: Stencil, x: Array, out: Array, parts: int) -> None:
    """Set the flow rows of `out` to what a step of one adds to the product `L x`."""
    in_parts(_flow, (s, x, out), parts)


@inner
def _past_terms(s: Stencil, past: Array, out: Array, part: int, parts: int) -> None:
    d = s.axes.ndim
    for i in range(*planes_of(past, part, parts)):
        for j in range(*rows_of(s, past)):
            for k in range(0, past.shape[3], WIDTH):
                at = (i, j, k)
                strain, elastic = dilatation(s, past, at), coefficient(s, ELASTIC_SHARE, at)
                stored = coefficient(s, STORAGE, at) * value(s, past, d + 1, at)
                content = coefficient(s, BIOT, at) * elastic * strain + stored
                store(out, (i, d, j, k), volume(s, -1, at) * (elastic - 1) * strain)
                store(out, (i, d + 1, j, k), 0 - volume(s, -1, at) * content)


@threaded_kernel
def past_terms(s: Stencil, past: Array, out: Array, parts: int) -> None:
    """Set both pressure rows of the right side `out` to the terms that the time derivatives take from `past`.

    With `e = div u` of the past and w the elastic share, they are `(w - 1) e` for the total pressure and
    `-(alpha w e + S p)` for the flow, each times the volume.
    """
    in_parts(_past_terms, (s, past, out), parts)


@inlined
def _weight(diagonal: Lanes) -> Lanes:
    return reciprocal(root(diagonal))


@inner
def _weigh(s: Stencil, out: Array, faces: bool, part: int, parts: int) -> None:
    d = s.axes.ndim
    for i in range(*planes_of(out, part, parts)):
        for j in range(*rows_of(s, out)):
            for k in range(0, out.shape[3], WIDTH):
                at = (i, j, k)
                cell, two_mu = volume(s, -1, at), coefficient(s, TWO_MU, at)
                compliance, storage = coefficient(s, COMPLIANCE, at), coefficient(s, STORAGE, at)
                coupling = coefficient(s, BIOT, at) * coefficient(s, BIOT, at) * compliance
                skeleton = coupling / (1 + two_mu * compliance)
                elastic = coupling * reciprocal(coefficient(s, ELASTIC_SHARE, at) + two_mu * compliance)
                # With lambda*, the whole row shrinks with the step; p must stay resolved.
                shrinking = (skeleton + storage) * reciprocal(elastic + storage)
                store(out, (i, d + 1, j, k), _weight(cell * (skeleton + water_capacity(s, at)) * shrinking))
                if faces:
                    store(out, (i, d, j, k), _weight(cell * (reciprocal(two_mu) + compliance)))
                    for a in range(d):
                        diagonal = coefficient(s, FREE + a, at) * volume(s, a, at) * stiffness(s, a, at)
                        store(out, (i, a, j, k), _weight(diagonal))


@threaded_kernel
def weigh(s: Stencil, out: Array, faces: bool, parts: int) -> None:
    """Write the weights that put each row's residual in the units of the root of an energy.

    A weight is one over the root of the row's diagonal, or for a pressure of its Schur complement's. Without
    `faces`, only the weights of the flow rows are written, which change with the step.
    """
    in_parts(_weigh, (s, out, faces), parts)
