"""The law of soft soil on the staggered grid: a radial return, its tangent, and the falling mobility.

The oedometer's law acts on the norm of the effective stress in the elastic compliance, which is the
vertical stress on any oedometric path. The table keeps a linear, isotropic stand-in for the soil, which
is what a cycle sees; these kernels add the forces of the surplus stress. Tension is positive.

Every array is shaped like a vector, with its own fields. A stage reads the neighbouring planes of what
the one before has written.
"""

from typing import NamedTuple

from consol.arrays import Array
from consol.kernels.compiling import inlined, inner, threaded_kernel
from consol.kernels.elementary import at_least, at_most, exp, where
from consol.kernels.isotache import compress, stress_at
from consol.kernels.lanes import WIDTH, Lanes, reciprocal, root, spread, store
from consol.kernels.staggered.stencil import (
    BIOT,
    CELL,
    COMPLIANCE,
    EDGE_MU,
    FACE_RADIUS,
    FREE,
    MOBILITY,
    PER_CELL,
    PER_SPAN,
    REMAINDER,
    TWO_MU,
    Point,
    Stencil,
    dilatation,
    hoop_force,
    hoop_strain,
    metric,
    planes_of,
    rows_of,
    shift,
    slope,
    stretch,
    value,
    volume,
    widened,
)
from consol.kernels.threads import in_parts

# The fields of a history: the law's level and hardening, the level's last rate, the time left for mending the
# stress's norm, and the whole effective stress. Normal stresses go by axis, absent axes last; the shear of
# the axes a and b is at SHEAR + a + b - 1.
LEVEL, HARDENING, TREND, MENDING, NORMAL, SHEAR = 0, 1, 2, 3, 4, 7
# The fields of `SoftArrays.ground`. First the law, with ELASTIC zero in linear cells; then K0, the vertical
# stress at rest, the fall of ln k by strain, and in linear cells mu.
ELASTIC, PLASTIC, EXPONENT, PER_TIME, LIMIT, LATERAL, AT_REST, SEALING, OWN_MU = range(9)
# Then for each axis 1 / mobility in cells, and the mobility times the mean of that on faces; 1 on
# edges that carry shear.
RESISTANCE = 9
# The fields of `work`, in cells: the frozen modulus M and 1 / mu; the norm of the old stress, and what
# the new one's keeps above the law's; that of the trial; the stress over the trial; the slope of its norm
# over M; how much it unloads too far; and the factors on the horizontal and vertical mobility. On edges,
# the frozen mu.
MODULUS, SOFTNESS, OLD_NORM, EXCESS, TRIAL_NORM, SCALE, SLOPE, UNLOADING, ACROSS, UPWARDS, EDGES = range(11)

FREEZE_CELLS, FREEZE_EDGES, TRY_EDGES, RETURN_CELLS, RETURN_EDGES = range(5)
FLOW_CELLS, FLOW_FACES, STAND_IN, STAND_IN_EDGES, SURPLUS = range(5, 10)
VARY_TRIAL, VARY_SCALE, VARY_SURPLUS, PUSH = range(4)

# Gibson's factors stay finite, however far a cell is squeezed.
MOST_SHRINKAGE = 0.9
_LEAST_SCALE = 1e-3
# Of a cell's stress: about a halving.
_MOST_UNLOADING = 0.7
# Of the level, in half a step.
_MOST_PREDICTED = 0.35
# Of a step: the time in which the next ones bring a stress's norm back to the law's.
_MENDING = 0.3


class SoftArrays(NamedTuple):
    ground: Array
    old: Array
    """The history at the start of the step."""
    start: Array
    """The state at the start of the step."""
    new: Array
    work: Array
    trial: Array
    """The trial stresses: three normal ones, then the shears."""
    surplus: Array
    """Likewise, the stress that the table does not account for; the last field is scratch."""
    time: float
    least: float
    """The unit of the law's stress."""
    large_strain: float


@inlined
def _put(out: Array, field: int, at: Point, values: Lanes) -> None:
    store(out, (at[0], field, at[1], at[2]), values)


@inlined
def _pairs(s: Stencil) -> int:
    return s.axes.ndim * (s.axes.ndim - 1) // 2


@inlined
def _axes(pair: int) -> tuple[int, int]:
    return pair // 2, 1 + (pair + 1) // 2


@inlined
def _strain(s: Stencil, x: Array, n: int, at: Point) -> Lanes:
    return stretch(s, x, n, at) if n < s.axes.ndim else hoop_strain(s, s.ring, x, at)


@inlined
def _slide(s: Stencil, x: Array, pair: int, at: Point) -> Lanes:
    a, b = _axes(pair)
    return slope(s, x, a, b, at) + slope(s, x, b, a, at)


@inlined
def _corner(s: Stencil, pair: int, corner: int, by: int, at: Point) -> Point:
    """With `by` 1, one of a cell's four edges; with -1, one of an edge's four cells."""
    a, b = _axes(pair)
    return shift(s, shift(s, at, a, by * (corner % 2)), b, by * (corner // 2))


@inlined
def _around(s: Stencil, first: Array, one: int, second: Array, other: int, pair: int, at: Point) -> Lanes:
    """The mean by volume, over an edge's cells, of one field times another; of the first if other < 0."""
    (a, b), total = _axes(pair), spread(0, s.table)
    for corner in range(4):
        cell = _corner(s, pair, corner, -1, at)
        term = metric(s, CELL, a, cell) * metric(s, CELL, b, cell) * value(s, first, one, cell)
        total += term if other < 0 else term * value(s, second, other, cell)
    return total * metric(s, PER_SPAN, a, at) * metric(s, PER_SPAN, b, at) / 4


@inlined
def _product(
    s: Stencil, soil: SoftArrays, one: Array, first: int, two: Array, second: int, at: Point
) -> Lanes:
    """Of two stresses, in the compliance of a unit constrained modulus. Each starts at the given field."""
    lateral = value(s, soil.ground, LATERAL, at)
    normal = left = right = shear = spread(0, s.table)
    for n in range(3):
        p, q = value(s, one, first + n, at), value(s, two, second + n, at)
        normal, left, right = normal + p * q, left + p, right + q
    for pair in range(_pairs(s)):
        for corner in range(4):
            edge = _corner(s, pair, corner, 1, at)
            term = value(s, one, first + 3 + pair, edge) * value(s, two, second + 3 + pair, edge)
            shear += widened(s, s.ring, FACE_RADIUS, 0, corner % 2, at, term)
    return (normal + shear / 2 - lateral * left * right / (1 + 2 * lateral)) / (1 - lateral)


@inlined
def _carries(s: Stencil, soil: SoftArrays, pair: int, at: Point) -> Lanes:
    return value(s, soil.ground, RESISTANCE + 2 * s.axes.ndim + pair, at)


@inlined
def _freeze_cell(s: Stencil, soil: SoftArrays, at: Point) -> None:
    """The elastic modulus at the stress predicted for the middle of the step. To update it would diverge."""
    elastic, level = value(s, soil.ground, ELASTIC, at), value(s, soil.old, LEVEL, at)
    ahead = at_most(
        at_least(value(s, soil.old, TREND, at) * (soil.time / 2), -_MOST_PREDICTED), _MOST_PREDICTED
    )
    modulus = soil.least * stress_at(level + ahead)[1] * reciprocal(elastic)
    unit = (1 - value(s, soil.ground, LATERAL, at)) / 2
    modulus = where(elastic, modulus, value(s, soil.ground, OWN_MU, at) / unit)
    _put(soil.work, MODULUS, at, modulus)
    _put(soil.work, SOFTNESS, at, reciprocal(unit * modulus))
    norm = root(at_least(_product(s, soil, soil.old, NORMAL, soil.old, NORMAL, at), 0.0))
    _put(soil.work, OLD_NORM, at, norm)
    # Shared edges leave the norm a little off the law's. To mend that at once would move a step of no length.
    left = value(s, soil.old, MENDING, at)
    kept = at_least(left - soil.time, 0.0) * reciprocal(left) if soil.time else spread(1, s.table)
    _put(soil.work, EXCESS, at, kept * (norm - soil.least * stress_at(level)[0]))
    _put(soil.new, MENDING, at, at_least(left - soil.time, _MENDING * soil.time))
    _put(soil.new, LEVEL, at, level + 2 * ahead)


@inlined
def _respond(s: Stencil, soil: SoftArrays, n: int, strain: Lanes, swell: Lanes, at: Point) -> Lanes:
    lateral = value(s, soil.ground, LATERAL, at)
    return value(s, soil.work, MODULUS, at) * ((1 - lateral) * strain + lateral * swell)


@inlined
def _return_cell(s: Stencil, soil: SoftArrays, x: Array, at: Point) -> None:
    ground, work, dilation = soil.ground, soil.work, dilatation(s, x, at)
    for n in range(3):
        strain = _strain(s, x, n, at) - _strain(s, soil.start, n, at)
        change = _respond(s, soil, n, strain, dilation - dilatation(s, soil.start, at), at)
        _put(soil.trial, n, at, value(s, soil.old, NORMAL + n, at) + change)
    elastic, per_modulus = value(s, ground, ELASTIC, at), reciprocal(value(s, work, MODULUS, at))
    norm = root(at_least(_product(s, soil, soil.trial, 0, soil.trial, 0, at), 0.0))
    old, was = value(s, work, OLD_NORM, at), value(s, soil.old, LEVEL, at)
    law = (
        where(elastic, elastic, 1.0),
        value(s, ground, PLASTIC, at),
        value(s, ground, EXPONENT, at),
        value(s, ground, PER_TIME, at),
        value(s, ground, LIMIT, at),
    )
    strain, hardening = where(elastic, (norm - old) * per_modulus, 0.0), value(s, soil.old, HARDENING, at)
    level, hardening, rate = compress(law, was, hardening, strain, soil.time, value(s, soil.new, LEVEL, at))
    size, growth = stress_at(level)
    size = soil.least * size + value(s, work, EXCESS, at)
    scale = where(elastic * norm, at_least(size * reciprocal(norm), _LEAST_SCALE), 1.0)
    _put(soil.new, LEVEL, at, level)
    _put(soil.new, HARDENING, at, hardening)
    _put(soil.new, TREND, at, (level - was) * (1 / soil.time if soil.time else 0.0))
    for n in range(3):
        _put(soil.new, NORMAL + n, at, scale * value(s, soil.trial, n, at))
    _put(work, TRIAL_NORM, at, norm)
    _put(work, SCALE, at, scale)
    _put(work, SLOPE, at, where(elastic, soil.least * growth * per_modulus / rate, 1.0))
    # Once the trial has lost all of the old stress along it, it passes through zero.
    lost = old - _product(s, soil, soil.trial, 0, soil.old, NORMAL, at) * reciprocal(old)
    _put(work, UNLOADING, at, where(elastic, lost - _MOST_UNLOADING * old, 0.0))


@inlined
def _edge_scale(s: Stencil, soil: SoftArrays, cells: Array, field: int, pair: int, at: Point) -> Lanes:
    """The cells' mean, weighted so that the forces are the gradient of an energy."""
    return value(s, soil.work, EDGES + pair, at) * _around(s, cells, field, soil.work, SOFTNESS, pair, at)


@inlined
def _return_edges(s: Stencil, soil: SoftArrays, at: Point) -> None:
    for pair in range(_pairs(s)):
        scale = _edge_scale(s, soil, soil.work, SCALE, pair, at)
        _put(soil.new, SHEAR + pair, at, scale * value(s, soil.trial, 3 + pair, at))


@inlined
def _flow_cell(s: Stencil, soil: SoftArrays, x: Array, at: Point) -> None:
    ground, work = soil.ground, soil.work
    shrinkage = at_most(at_least(0 - dilatation(s, x, at), -MOST_SHRINKAGE), MOST_SHRINKAGE)
    fall, height = exp(0 - value(s, ground, SEALING, at) * shrinkage), 1 - soil.large_strain * shrinkage
    _put(work, ACROSS, at, fall * height)
    _put(work, UPWARDS, at, fall / height)


@inlined
def _flow_faces(s: Stencil, soil: SoftArrays, at: Point) -> None:
    """The harmonic mean of the cells' mobility."""
    d = s.axes.ndim
    for a in range(d):
        resistance = spread(0, s.table)
        for cell in (at, shift(s, at, a, -1)):
            factor = value(s, soil.work, UPWARDS if a == d - 1 else ACROSS, cell)
            resistance += (
                metric(s, CELL, a, cell) * value(s, soil.ground, RESISTANCE + a, cell) * reciprocal(factor)
            )
        _put(
            s.table, MOBILITY + a, at, value(s, soil.ground, RESISTANCE + d + a, at) * reciprocal(resistance)
        )


@inlined
def _stand_in(s: Stencil, soil: SoftArrays, at: Point) -> None:
    """Isotropic moduli between the tangent's along the stress and across it; a column has only the first."""
    work, soft = soil.work, value(s, soil.ground, ELASTIC, at)
    modulus, lateral = value(s, work, MODULUS, at), value(s, soil.ground, LATERAL, at)
    secant, tangent = value(s, work, SCALE, at), value(s, work, SLOPE, at)
    constrained = modulus * (root(secant * tangent) if s.axes.ndim > 1 else tangent)
    # As in linear ground, a small lambda would make the total pressure's row singular.
    two_mu = constrained * at_most(1 - lateral, 0.95)
    _put(s.table, TWO_MU, at, where(soft, two_mu, value(s, s.table, TWO_MU, at)))
    _put(
        s.table,
        COMPLIANCE,
        at,
        where(soft, reciprocal(constrained - two_mu), value(s, s.table, COMPLIANCE, at)),
    )
    _put(s.table, REMAINDER, at, where(soft, 0.0, value(s, s.table, REMAINDER, at)))
    _put(soil.surplus, 3 + _pairs(s), at, 2 * reciprocal(value(s, s.table, TWO_MU, at)))


@inlined
def _surplus(s: Stencil, soil: SoftArrays, x: Array, at: Point) -> None:
    """Also gives soft cells the total pressure of the stand-in."""
    d, soft = s.axes.ndim, value(s, soil.ground, ELASTIC, at)
    mean = dilatation(s, x, at) * reciprocal(value(s, s.table, COMPLIANCE, at))
    for n in range(3):
        rest = value(s, soil.ground, AT_REST, at) * where(
            spread(n == d - 1, s.table), 1.0, value(s, soil.ground, LATERAL, at)
        )
        table = value(s, s.table, TWO_MU, at) * _strain(s, x, n, at) + mean
        _put(soil.surplus, n, at, where(soft, value(s, soil.new, NORMAL + n, at) + rest - table, 0.0))
    for pair in range(_pairs(s)):
        table = value(s, s.table, EDGE_MU + pair, at) * _slide(s, x, pair, at)
        _put(soil.surplus, 3 + pair, at, value(s, soil.new, SHEAR + pair, at) - table)
    _put(
        x, d, at, where(soft, value(s, s.table, BIOT, at) * value(s, x, d + 1, at) - mean, value(s, x, d, at))
    )


@inlined
def _at_point(s: Stencil, soil: SoftArrays, x: Array, stage: int, at: Point) -> None:
    if stage == FREEZE_CELLS:
        _freeze_cell(s, soil, at)
    elif stage == RETURN_CELLS:
        _return_cell(s, soil, x, at)
    elif stage == RETURN_EDGES:
        _return_edges(s, soil, at)
    elif stage == FLOW_CELLS:
        _flow_cell(s, soil, x, at)
    elif stage == FLOW_FACES:
        _flow_faces(s, soil, at)
    elif stage == STAND_IN:
        _stand_in(s, soil, at)
    elif stage == SURPLUS:
        _surplus(s, soil, x, at)
    else:
        for pair in range(_pairs(s)):
            carries = _carries(s, soil, pair, at)
            if stage == FREEZE_EDGES:
                _put(
                    soil.work, EDGES + pair, at, reciprocal(_around(s, soil.work, SOFTNESS, x, -1, pair, at))
                )
            elif stage == STAND_IN_EDGES:
                _put(
                    s.table,
                    EDGE_MU + pair,
                    at,
                    carries * reciprocal(_around(s, soil.surplus, 3 + _pairs(s), x, -1, pair, at)),
                )
            else:
                slide = carries * (_slide(s, x, pair, at) - _slide(s, soil.start, pair, at))
                shear = value(s, soil.old, SHEAR + pair, at) + value(s, soil.work, EDGES + pair, at) * slide
                _put(soil.trial, 3 + pair, at, shear)


@inner
def _respond_part(s: Stencil, soil: SoftArrays, x: Array, stage: int, part: int, parts: int) -> None:
    for i in range(*planes_of(x, part, parts)):
        for j in range(*rows_of(s, x)):
            for k in range(0, x.shape[3], WIDTH):
                _at_point(s, soil, x, stage, (i, j, k))


@threaded_kernel
def respond(s: Stencil, soil: SoftArrays, x: Array, first: int, last: int, parts: int) -> None:
    """Some stages of the law at a state."""
    for stage in range(first, last + 1):
        in_parts(_respond_part, (s, soil, x, stage), parts)


@inlined
def _vary_trial(s: Stencil, soil: SoftArrays, v: Array, at: Point) -> None:
    for n in range(3):
        _put(soil.surplus, n, at, _respond(s, soil, n, _strain(s, v, n, at), dilatation(s, v, at), at))
    for pair in range(_pairs(s)):
        slide = _carries(s, soil, pair, at) * _slide(s, v, pair, at)
        _put(soil.surplus, 3 + pair, at, value(s, soil.work, EDGES + pair, at) * slide)


@inlined
def _vary_scale(s: Stencil, soil: SoftArrays, at: Point) -> None:
    """The tangent's term of rank one."""
    per_norm = reciprocal(value(s, soil.work, TRIAL_NORM, at))
    growth = _product(s, soil, soil.trial, 0, soil.surplus, 0, at) * per_norm * per_norm
    _put(
        soil.surplus,
        3 + _pairs(s),
        at,
        (value(s, soil.work, SLOPE, at) - value(s, soil.work, SCALE, at)) * growth,
    )


@inlined
def _vary_surplus(s: Stencil, soil: SoftArrays, v: Array, at: Point) -> None:
    changes, scratch = soil.surplus, 3 + _pairs(s)
    mean = dilatation(s, v, at) * reciprocal(value(s, s.table, COMPLIANCE, at))
    for n in range(3):
        stress = value(s, soil.work, SCALE, at) * value(s, changes, n, at)
        stress += value(s, changes, scratch, at) * value(s, soil.trial, n, at)
        table = value(s, s.table, TWO_MU, at) * _strain(s, v, n, at) + mean
        _put(changes, n, at, where(value(s, soil.ground, ELASTIC, at), stress - table, 0.0))
    for pair in range(_pairs(s)):
        stress = _edge_scale(s, soil, soil.work, SCALE, pair, at) * value(s, changes, 3 + pair, at)
        stress += _edge_scale(s, soil, changes, scratch, pair, at) * value(s, soil.trial, 3 + pair, at)
        _put(changes, 3 + pair, at, stress - value(s, s.table, EDGE_MU + pair, at) * _slide(s, v, pair, at))


@inlined
def _pull_of_hoops(s: Stencil, ring: bool | None, stress: Array, at: Point) -> Lanes:
    if ring is None:
        return spread(0, s.table)
    below = shift(s, at, 0, -1)
    inner = value(s, stress, 0, below) - value(s, stress, 2, below)
    return hoop_force(s, inner, value(s, stress, 0, at) - value(s, stress, 2, at), at)


@inlined
def _push(s: Stencil, soil: SoftArrays, out: Array, sign: float, at: Point) -> None:
    d, stress = s.axes.ndim, soil.surplus
    for a in range(d):
        net = slope(s, stress, a, a, at)
        for b in range(d):
            if b != a:
                high, low = value(s, stress, 2 + a + b, shift(s, at, b, 1)), value(s, stress, 2 + a + b, at)
                high = widened(s, s.ring, FACE_RADIUS, b, 1, at, high)
                net += (high - widened(s, s.ring, FACE_RADIUS, b, 0, at, low)) * metric(s, PER_CELL, b, at)
        if a == 0:
            net += _pull_of_hoops(s, s.ring, stress, at)
        force = sign * value(s, s.table, FREE + a, at) * volume(s, a, at) * net
        _put(out, a, at, value(s, out, a, at) + force)


@inner
def _vary_part(
    s: Stencil, soil: SoftArrays, v: Array, out: Array, sign: float, stage: int, part: int, parts: int
) -> None:
    for i in range(*planes_of(v, part, parts)):
        for j in range(*rows_of(s, v)):
            for k in range(0, v.shape[3], WIDTH):
                if stage == VARY_TRIAL:
                    _vary_trial(s, soil, v, (i, j, k))
                elif stage == VARY_SCALE:
                    _vary_scale(s, soil, (i, j, k))
                elif stage == VARY_SURPLUS:
                    _vary_surplus(s, soil, v, (i, j, k))
                else:
                    _push(s, soil, out, sign, (i, j, k))


@threaded_kernel
def vary(
    s: Stencil, soil: SoftArrays, v: Array, out: Array, sign: float, first: int, last: int, parts: int
) -> None:
    """Some stages of the surplus's derivative along `v`. The last adds its forces, times the sign."""
    for stage in range(first, last + 1):
        in_parts(_vary_part, (s, soil, v, out, sign, stage), parts)
