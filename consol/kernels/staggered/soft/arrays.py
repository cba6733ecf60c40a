"""The arrays of soft ground, each shaped (x, field, y, z), and the strains and stresses read from them."""

from typing import NamedTuple

from consol.arrays import Array
from consol.kernels.compiling import inlined
from consol.kernels.lanes import Lanes, spread, store
from consol.kernels.laws.interface import Moduli
from consol.kernels.staggered.stencil import (
    CELL,
    FACE_RADIUS,
    PER_SPAN,
    Index,
    Stencil,
    hoop_strain,
    metric,
    shift,
    slope,
    stretch,
    value,
    widened,
)

# The fields of `SoftArrays.ground`: the vertical stress at rest and K0, which are zero in linear cells; the
# decay of `laws.permeability`; and the shear modulus that linear cells have.
AT_REST, K0, PERMEABILITY_DECAY, LINEAR_SHEAR = range(4)
# Then for each axis 1 / mobility in cells; for each axis the mobility times the mean of that on faces; and
# for each pair of axes 1 on the edges that carry shear.
RESISTANCE = 4
# The fields of `SoftArrays.work`, in cells. First what is frozen for a step: the elastic moduli, one over the
# shear modulus, and the old stress's J2 and its norm by `_energy_product`.
BULK_MODULUS, SHEAR_MODULUS, SHEAR_COMPLIANCE, OLD_J2, OLD_NORM = range(5)
# The law's `Response`.
MEAN, SCALE, MEAN_BY_MEAN, MEAN_BY_J2, SCALE_BY_MEAN, SCALE_BY_J2, BULK_FACTOR, SHEAR_FACTOR = range(5, 13)
# The stress by which the trial unloads too far; the two flow factors; and on edges, the frozen shear modulus.
UNLOADING, HORIZONTAL_FLOW, VERTICAL_FLOW, EDGES = range(13, 17)

Normals = tuple[Lanes, Lanes, Lanes]
"""A cell's three normal stresses."""


class SoftArrays(NamedTuple):
    """The arrays of soft ground, and the step that they are in."""

    ground: Array
    parameters: Array
    """The laws' parameters, as in `laws.storage`."""
    old: Array
    """The internal variables at the start of the step, as in `laws.storage`."""
    start: Array
    """The state at the start of the step."""
    new: Array
    """The internal variables at the state that the soil was last strained to."""
    work: Array
    trial: Array
    """The trial stress: three normal ones, then the shears."""
    nonlinear: Array
    """The nonlinear stress or its variation, in the same order. One more field is scratch."""
    duration: float
    """The step's length in seconds."""
    unit: float
    """The unit of stress, in Pa."""
    large_strain: float
    """1 or 0."""


@inlined
def put(out: Array, field: int, at: Index, values: Lanes) -> None:
    store(out, (at[0], field, at[1], at[2]), values)


@inlined
def pair_count(s: Stencil) -> int:
    return s.axes.ndim * (s.axes.ndim - 1) // 2


@inlined
def _axes(pair: int) -> tuple[int, int]:
    return pair // 2, 1 + (pair + 1) // 2


@inlined
def normal_strain(s: Stencil, x: Array, n: int, at: Index) -> Lanes:
    return stretch(s, x, n, at) if n < s.axes.ndim else hoop_strain(s, s.ring, x, at)


@inlined
def shear_strain(s: Stencil, x: Array, pair: int, at: Index) -> Lanes:
    a, b = _axes(pair)
    return slope(s, x, a, b, at) + slope(s, x, b, a, at)


@inlined
def corner_of(s: Stencil, pair: int, corner: int, by: int, at: Index) -> Index:
    """Return one of a cell's four edges if `by` is 1, or one of an edge's four cells if it is -1."""
    a, b = _axes(pair)
    return shift(s, shift(s, at, a, by * (corner % 2)), b, by * (corner // 2))


@inlined
def mean_around(s: Stencil, first: Array, one: int, second: Array, other: int, pair: int, at: Index) -> Lanes:
    """Return the mean by volume of two fields' product in an edge's cells; of the first if other < 0."""
    (a, b), total = _axes(pair), spread(0, s.table)
    for corner in range(4):
        cell = corner_of(s, pair, corner, -1, at)
        term = metric(s, CELL, a, cell) * metric(s, CELL, b, cell) * value(s, first, one, cell)
        total += term if other < 0 else term * value(s, second, other, cell)
    return total * metric(s, PER_SPAN, a, at) * metric(s, PER_SPAN, b, at) / 4


@inlined
def normals_of(s: Stencil, stress: Array, first: int, at: Index) -> Normals:
    return value(s, stress, first, at), value(s, stress, first + 1, at), value(s, stress, first + 2, at)


@inlined
def mean_stress(normals: Normals) -> Lanes:
    """Return the mean stress as the laws have it, positive in compression."""
    return (normals[0] + normals[1] + normals[2]) * (-1 / 3)


@inlined
def shear_product(s: Stencil, one: Array, first: int, two: Array, second: int, at: Index) -> Lanes:
    """Return the shear stresses' part of s : s' / 2, as a mean over the cell's edges.

    The shears of the two stresses begin at the fields `first` and `second`.
    """
    total = spread(0, s.table)
    for pair in range(pair_count(s)):
        for corner in range(4):
            edge = corner_of(s, pair, corner, 1, at)
            term = value(s, one, first + pair, edge) * value(s, two, second + pair, edge)
            total += widened(s, s.ring, FACE_RADIUS, 0, corner % 2, at, term)
    return total / 4


@inlined
def deviator_product(a: Normals, b: Normals, shear_product: Lanes) -> Lanes:
    """Return s : s' / 2 of two stresses' deviators. For a stress with itself, that is J2."""
    normal = (a[0] - a[1]) * (b[0] - b[1]) + (a[1] - a[2]) * (b[1] - b[2]) + (a[2] - a[0]) * (b[2] - b[0])
    return normal / 6 + shear_product


@inlined
def frozen_moduli(s: Stencil, soil: SoftArrays, at: Index) -> Moduli:
    return Moduli(value(s, soil.work, BULK_MODULUS, at), value(s, soil.work, SHEAR_MODULUS, at))


@inlined
def carries_shear(s: Stencil, soil: SoftArrays, pair: int, at: Index) -> Lanes:
    return value(s, soil.ground, RESISTANCE + 2 * s.axes.ndim + pair, at)


@inlined
def normal_strains(s: Stencil, x: Array, at: Index) -> Normals:
    return normal_strain(s, x, 0, at), normal_strain(s, x, 1, at), normal_strain(s, x, 2, at)


@inlined
def elastic_stress(moduli: Moduli, strains: Normals) -> Normals:
    """Return the normal stresses of Hooke's law."""
    two_mu = 2 * moduli.shear
    common = (moduli.bulk - two_mu / 3) * (strains[0] + strains[1] + strains[2])
    return two_mu * strains[0] + common, two_mu * strains[1] + common, two_mu * strains[2] + common


@inlined
def edge_scale(s: Stencil, soil: SoftArrays, cells: Array, field: int, pair: int, at: Index) -> Lanes:
    """Return a field's mean in an edge's cells, weighted so that the forces are the gradient of an energy."""
    mean = mean_around(s, cells, field, soil.work, SHEAR_COMPLIANCE, pair, at)
    return value(s, soil.work, EDGES + pair, at) * mean
