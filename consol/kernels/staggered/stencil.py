"""The staggered operator at one point, shared by the residual, the smoother and the output.

Per volume, the three equations of `discretization.staggered.system` are made of these functions:

    momentum          -force                              force = div(2 mu eps(u) - xi I)
    total pressure    -dilatation - compression           compression = (xi - alpha p) / lambda
    flow              alpha compression - water_taken     water_taken = S p + step outflow

A vector has the shape (x, field, y, z). Its fields are the d displacements, the total pressure xi and the
pore pressure p. Index i along an axis is cell i, its low face and its low edges. Cells 0 and n + 1 are ghosts
of zero width that hold the boundary values. In 2D there is one row along y. In 1D there is also only one
plane along x, between two unused ones.

An index `at = (i, j, k)` stands for WIDTH points along z, so that each function returns `Lanes`. The
arguments `a` and `b` are axes. All functions are inlined into loops where the axes are constants, so that
they cost nothing. Likewise, where `ring` is None, numba drops the terms of axisymmetry before it compiles.
"""

from typing import NamedTuple

from consol.arrays import Array
from consol.kernels.compiling import inlined
from consol.kernels.lanes import Lanes, entry, load, lookup, spread

Index = tuple[int, int, int]

# The columns of `Stencil.table`. In cells:
TWO_MU, COMPLIANCE, BIOT, STORAGE, DRAINS = range(5)
# On faces, one for each axis: 1 where the displacement is an unknown, and the mobility.
FREE, MOBILITY = 5, 8
# On edges, for the axes a and b at EDGE_MU + a + b - 1.
EDGE_MU = 11
# In cells, and not in a cycle's table: the part of lambda that the total pressure does not carry, and the
# share of 1 / COMPLIANCE that is elastic rather than lambda* / step.
REMAINDER, ELASTIC_SHARE = 14, 15
COLUMNS = 16

# The rows of `Stencil.metric`: a cell's width, the span between two centres, their inverses (PER_), and the
# parity of the index. The first and the last row are padding, which keeps shifted reads inside the array.
CELL, PER_CELL, SPAN, PER_SPAN, ODD = range(1, 6)
# Along a radius only: the radii of centres and of faces with their inverses, and a face's radius for flow.
RADIUS, PER_RADIUS, FACE_RADIUS, PER_FACE_RADIUS, FLOW_RADIUS = range(6, 11)
METRICS = 12


class Stencil(NamedTuple):
    """One level's coefficients and geometry, in the precision in which it computes."""

    table: Array
    """The coefficients, as (x, column, y, z). Equal planes and equal rows are stored once."""
    rows: Array
    """Where plane i (`rows[0, i]`) and row j (`rows[1, j]`) lie in the table."""
    metric: Array
    """The geometry, as (axis, row, index)."""
    axes: Array
    """An empty array whose `ndim` is the dimension, which numba then knows when it compiles."""
    step: float
    has_remainder: bool
    """Whether the column REMAINDER counts in the residual."""
    ring: bool | None = None
    """True where x is a radius, so that cells are rings; volumes are then per radian."""


@inlined
def shift(s: Stencil, at: Index, axis: int, by: int) -> Index:
    i, j, k = at
    if axis == s.axes.ndim - 1:
        return i, j, k + by
    return (i + by, j, k) if axis == 0 else (i, j + by, k)


@inlined
def value(s: Stencil, x: Array, field: int, at: Index) -> Lanes:
    return load(x, (at[0], field, at[1], at[2]), s.table)


@inlined
def coefficient(s: Stencil, column: int, at: Index) -> Lanes:
    return lookup(s.table, (entry(s.rows, (0, at[0])), column, entry(s.rows, (1, at[1])), at[2]))


@inlined
def metric(s: Stencil, row: int, axis: int, at: Index) -> Lanes:
    if axis == s.axes.ndim - 1:
        return lookup(s.metric, (axis, row, at[2]))
    return spread(entry(s.metric, (axis, row, at[0] if axis == 0 else at[1])), s.metric)


@inlined
def by_radius(s: Stencil, ring: bool | None, row: int, at: Index, values: Lanes) -> Lanes:
    """Return the values, which in axisymmetry are multiplied by a row of the radii."""
    if ring is None:
        return values
    return values * metric(s, row, 0, at)


@inlined
def widened(s: Stencil, ring: bool | None, row: int, a: int, end: int, at: Index, values: Lanes) -> Lanes:
    """Return values on a cell's low or high face, times that face's area over the cell's mean area.

    The ratio differs from one only along a radius.
    """
    if ring is None:
        return values
    if a != 0:
        return values
    return values * (metric(s, row, 0, shift(s, at, 0, end)) * metric(s, PER_RADIUS, 0, at))


@inlined
def hoop_strain(s: Stencil, ring: bool | None, x: Array, at: Index) -> Lanes:
    """Return the mean of a ring's two radial displacements over its radius, or zero without axisymmetry."""
    if ring is None:
        return spread(0, s.table)
    return (value(s, x, 0, at) + value(s, x, 0, shift(s, at, 0, 1))) * (metric(s, PER_RADIUS, 0, at) / 2)


@inlined
def hoop_force(s: Stencil, inner: Lanes, outer: Lanes, at: Index) -> Lanes:
    """Return `(radial stress - hoop stress) / r` on a face, from that difference in the rings beside it."""
    total = inner * metric(s, CELL, 0, shift(s, at, 0, -1)) + outer * metric(s, CELL, 0, at)
    return total * (metric(s, PER_FACE_RADIUS, 0, at) * metric(s, PER_SPAN, 0, at) / 2)


@inlined
def volume(s: Stencil, axis: int, at: Index) -> Lanes:
    """Return the control volume of the face normal to an axis, or for axis -1 the volume of the cell."""
    size = metric(s, SPAN if axis == 0 else CELL, 0, at)
    if s.axes.ndim > 1:
        size *= metric(s, SPAN if axis == 1 else CELL, 1, at)
    if s.axes.ndim > 2:
        size *= metric(s, SPAN if axis == 2 else CELL, 2, at)
    return by_radius(s, s.ring, FACE_RADIUS if axis == 0 else RADIUS, at, size)


@inlined
def stretch(s: Stencil, x: Array, a: int, at: Index) -> Lanes:
    """Return the normal strain along axis `a` in a cell."""
    return (value(s, x, a, shift(s, at, a, 1)) - value(s, x, a, at)) * metric(s, PER_CELL, a, at)


@inlined
def dilatation(s: Stencil, x: Array, at: Index) -> Lanes:
    """Return the volumetric strain `div u` in a cell."""
    total = stretch(s, x, 0, at)
    if s.axes.ndim > 1:
        total += stretch(s, x, 1, at) + hoop_strain(s, s.ring, x, at)
    if s.axes.ndim > 2:
        total += stretch(s, x, 2, at)
    return total


@inlined
def slope(s: Stencil, x: Array, field: int, a: int, at: Index) -> Lanes:
    """Return the derivative along axis `a`, on the low face, of a field that is centred along that axis."""
    return (value(s, x, field, at) - value(s, x, field, shift(s, at, a, -1))) * metric(s, PER_SPAN, a, at)


@inlined
def shear_stress(s: Stencil, x: Array, a: int, b: int, at: Index) -> Lanes:
    """Return the shear stress between two axes, on the cell's edge that is low along both."""
    return coefficient(s, EDGE_MU + a + b - 1, at) * (slope(s, x, a, b, at) + slope(s, x, b, a, at))


@inlined
def _normal_stress(s: Stencil, x: Array, a: int, at: Index) -> Lanes:
    return coefficient(s, TWO_MU, at) * stretch(s, x, a, at) - value(s, x, s.axes.ndim, at)


@inlined
def _shear_force(s: Stencil, x: Array, a: int, b: int, at: Index) -> Lanes:
    high = widened(s, s.ring, FACE_RADIUS, b, 1, at, shear_stress(s, x, a, b, shift(s, at, b, 1)))
    low = widened(s, s.ring, FACE_RADIUS, b, 0, at, shear_stress(s, x, a, b, at))
    return (high - low) * metric(s, PER_CELL, b, at)


@inlined
def _with_hoop_force(s: Stencil, ring: bool | None, x: Array, a: int, at: Index, total: Lanes) -> Lanes:
    if ring is None:
        return total
    if a != 0:
        return total
    below = shift(s, at, 0, -1)
    inner = coefficient(s, TWO_MU, below) * (stretch(s, x, 0, below) - hoop_strain(s, ring, x, below))
    outer = coefficient(s, TWO_MU, at) * (stretch(s, x, 0, at) - hoop_strain(s, ring, x, at))
    return total + hoop_force(s, inner, outer, at)


@inlined
def force(s: Stencil, x: Array, a: int, at: Index) -> Lanes:
    """Return component `a` of the divergence of the total stress on a face, without the remainder."""
    d = s.axes.ndim
    jump = _normal_stress(s, x, a, at) - _normal_stress(s, x, a, shift(s, at, a, -1))
    total = jump * metric(s, PER_SPAN, a, at)
    if d > 1:
        total += _shear_force(s, x, a, (a + 1) % d, at)
    if d > 2:
        total += _shear_force(s, x, a, (a + 2) % d, at)
    return _with_hoop_force(s, s.ring, x, a, at, total)


@inlined
def _diffusion_diagonal(s: Stencil, column: int, a: int, at: Index) -> Lanes:
    """Return the diagonal of `-d/da (c d/da)` at a centre, where the coefficient c lies between centres."""
    above, row = shift(s, at, a, 1), FLOW_RADIUS if column == MOBILITY else FACE_RADIUS
    low = widened(s, s.ring, row, a, 0, at, coefficient(s, column, at) * metric(s, PER_SPAN, a, at))
    high = widened(s, s.ring, row, a, 1, at, coefficient(s, column, above) * metric(s, PER_SPAN, a, above))
    return (low + high) * metric(s, PER_CELL, a, at)


@inlined
def _with_hoop_stiffness(s: Stencil, ring: bool | None, a: int, at: Index, total: Lanes) -> Lanes:
    if ring is None:
        return total
    if a != 0:
        return total
    below = shift(s, at, 0, -1)
    inner = coefficient(s, TWO_MU, below) * (
        metric(s, PER_RADIUS, 0, below) / 2 - metric(s, PER_CELL, 0, below)
    )
    outer = coefficient(s, TWO_MU, at) * (metric(s, PER_RADIUS, 0, at) / 2 + metric(s, PER_CELL, 0, at))
    return total + hoop_force(s, inner, outer, at)


@inlined
def stiffness(s: Stencil, a: int, at: Index) -> Lanes:
    """Return the diagonal of `-force`: how fast it grows with the face's own displacement."""
    d, below = s.axes.ndim, shift(s, at, a, -1)
    low = coefficient(s, TWO_MU, below) * metric(s, PER_CELL, a, below)
    total = (low + coefficient(s, TWO_MU, at) * metric(s, PER_CELL, a, at)) * metric(s, PER_SPAN, a, at)
    if d > 1:
        total += _diffusion_diagonal(s, EDGE_MU + a + (a + 1) % d - 1, (a + 1) % d, at)
    if d > 2:
        total += _diffusion_diagonal(s, EDGE_MU + a + (a + 2) % d - 1, (a + 2) % d, at)
    return _with_hoop_stiffness(s, s.ring, a, at, total)


@inlined
def backflow(s: Stencil, x: Array, a: int, at: Index) -> Lanes:
    """Return `k dp/da` on the low face, which is minus the Darcy flux."""
    return coefficient(s, MOBILITY + a, at) * slope(s, x, s.axes.ndim + 1, a, at)


@inlined
def _inflow(s: Stencil, x: Array, a: int, at: Index) -> Lanes:
    high = widened(s, s.ring, FLOW_RADIUS, a, 1, at, backflow(s, x, a, shift(s, at, a, 1)))
    low = widened(s, s.ring, FLOW_RADIUS, a, 0, at, backflow(s, x, a, at))
    return (high - low) * metric(s, PER_CELL, a, at)


@inlined
def outflow(s: Stencil, x: Array, at: Index) -> Lanes:
    """Return the rate per volume at which water leaves a cell through its faces and drains."""
    total = coefficient(s, DRAINS, at) * value(s, x, s.axes.ndim + 1, at) - _inflow(s, x, 0, at)
    if s.axes.ndim > 1:
        total -= _inflow(s, x, 1, at)
    if s.axes.ndim > 2:
        total -= _inflow(s, x, 2, at)
    return total


@inlined
def water_taken(s: Stencil, x: Array, at: Index) -> Lanes:
    """Return `K p` per volume: the water that storage holds, plus that which leaves in a step."""
    return coefficient(s, STORAGE, at) * value(s, x, s.axes.ndim + 1, at) + s.step * outflow(s, x, at)


@inlined
def water_capacity(s: Stencil, at: Index) -> Lanes:
    """Return the diagonal of `water_taken`."""
    conductance = coefficient(s, DRAINS, at) + _diffusion_diagonal(s, MOBILITY, 0, at)
    if s.axes.ndim > 1:
        conductance += _diffusion_diagonal(s, MOBILITY + 1, 1, at)
    if s.axes.ndim > 2:
        conductance += _diffusion_diagonal(s, MOBILITY + 2, 2, at)
    return coefficient(s, STORAGE, at) + s.step * conductance


@inlined
def compression(s: Stencil, x: Array, at: Index) -> Lanes:
    """Return `(xi - alpha p) / lambda`, which is `-div u` according to the two pressures."""
    d = s.axes.ndim
    excess = value(s, x, d, at) - coefficient(s, BIOT, at) * value(s, x, d + 1, at)
    return coefficient(s, COMPLIANCE, at) * excess


@inlined
def planes_of(x: Array, part: int, parts: int) -> tuple[int, int]:
    """Return the start and the stop of one thread's share of the planes that this rank owns."""
    owned = len(x) - 2
    return 1 + owned * part // parts, 1 + owned * (part + 1) // parts


@inlined
def rows_of(s: Stencil, x: Array) -> tuple[int, int]:
    """Return the start and the stop of the rows along y, without the outermost stored ones."""
    return (1, x.shape[2] - 1) if s.axes.ndim == 3 else (0, 1)
