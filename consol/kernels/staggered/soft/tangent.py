"""The derivative of the nonlinear stress along a vector, and the forces of a stress.

With t the trial stress and dt its change, the law's four derivatives give d mean and d scale. Then

    d stress = scale deviator(dt) + d scale deviator(t) - d mean I

The arrays are those of `arrays`. The vectors `v` and `out` have the shape (x, field, y, z) too.
"""

from consol.arrays import Array
from consol.kernels.compiling import inlined, inner, threaded_kernel
from consol.kernels.elementary import where
from consol.kernels.lanes import WIDTH, Lanes, reciprocal, spread
from consol.kernels.laws.storage import LAW
from consol.kernels.staggered.soft.arrays import (
    EDGES,
    MEAN_BY_J2,
    MEAN_BY_MEAN,
    SCALE,
    SCALE_BY_J2,
    SCALE_BY_MEAN,
    Normals,
    SoftArrays,
    carries_shear,
    deviator_product,
    edge_scale,
    elastic_stress,
    frozen_moduli,
    mean_stress,
    normal_strains,
    normals_of,
    pair_count,
    put,
    shear_product,
    shear_strain,
)
from consol.kernels.staggered.stencil import (
    COMPLIANCE,
    EDGE_MU,
    FACE_RADIUS,
    FREE,
    PER_CELL,
    TWO_MU,
    Index,
    Stencil,
    dilatation,
    hoop_force,
    metric,
    planes_of,
    rows_of,
    shift,
    slope,
    value,
    volume,
    widened,
)
from consol.kernels.threads import in_parts

# The stages of `vary`.
VARY_TRIAL_EDGES, VARY_CELLS, VARY_EDGES, ADD_FORCES = range(4)


@inlined
def vary_normals(
    s: Stencil, soil: SoftArrays, change: Normals, shears: Lanes, at: Index
) -> tuple[Normals, Lanes]:
    """Return the changes of the normal stresses and of the scale that follow from a change of the trial.

    `shears` is the `shear_product` of the trial with its change.
    """
    work, trial = soil.work, normals_of(s, soil.trial, 0, at)
    d_trial, d_j2 = mean_stress(change), 2 * deviator_product(trial, change, shears)
    d_mean = value(s, work, MEAN_BY_MEAN, at) * d_trial + value(s, work, MEAN_BY_J2, at) * d_j2
    d_scale = value(s, work, SCALE_BY_MEAN, at) * d_trial + value(s, work, SCALE_BY_J2, at) * d_j2
    scale = value(s, work, SCALE, at)
    common = scale * d_trial + d_scale * mean_stress(trial) - d_mean
    return (
        scale * change[0] + d_scale * trial[0] + common,
        scale * change[1] + d_scale * trial[1] + common,
        scale * change[2] + d_scale * trial[2] + common,
    ), d_scale


@inlined
def _vary_trial_edges(s: Stencil, soil: SoftArrays, v: Array, at: Index) -> None:
    for pair in range(pair_count(s)):
        strain = carries_shear(s, soil, pair, at) * shear_strain(s, v, pair, at)
        put(soil.nonlinear, 3 + pair, at, value(s, soil.work, EDGES + pair, at) * strain)


@inlined
def _vary_cell(s: Stencil, soil: SoftArrays, v: Array, at: Index) -> None:
    """Vary the normal stresses, and leave the change of the scale in the scratch field for the edges."""
    changes, strains = soil.nonlinear, normal_strains(s, v, at)
    shears = shear_product(s, soil.trial, 3, changes, 3, at)
    stresses, d_scale = vary_normals(s, soil, elastic_stress(frozen_moduli(s, soil, at), strains), shears, at)
    put(changes, 3 + pair_count(s), at, d_scale)
    mean = dilatation(s, v, at) * reciprocal(value(s, s.table, COMPLIANCE, at))
    for n in range(3):
        linear = value(s, s.table, TWO_MU, at) * strains[n] + mean
        put(changes, n, at, where(value(s, soil.parameters, LAW, at), stresses[n] - linear, 0.0))


@inlined
def _vary_edges(s: Stencil, soil: SoftArrays, v: Array, at: Index) -> None:
    changes, scratch = soil.nonlinear, 3 + pair_count(s)
    for pair in range(pair_count(s)):
        stress = edge_scale(s, soil, soil.work, SCALE, pair, at) * value(s, changes, 3 + pair, at)
        stress += edge_scale(s, soil, changes, scratch, pair, at) * value(s, soil.trial, 3 + pair, at)
        put(
            changes,
            3 + pair,
            at,
            stress - value(s, s.table, EDGE_MU + pair, at) * shear_strain(s, v, pair, at),
        )


@inlined
def _hoop_force(s: Stencil, ring: bool | None, stress: Array, at: Index) -> Lanes:
    if ring is None:
        return spread(0, s.table)
    below = shift(s, at, 0, -1)
    inner = value(s, stress, 0, below) - value(s, stress, 2, below)
    return hoop_force(s, inner, value(s, stress, 0, at) - value(s, stress, 2, at), at)


@inlined
def _add_forces(s: Stencil, soil: SoftArrays, out: Array, sign: float, at: Index) -> None:
    d, stress = s.axes.ndim, soil.nonlinear
    for a in range(d):
        net = slope(s, stress, a, a, at)
        for b in range(d):
            if b != a:
                high, low = value(s, stress, 2 + a + b, shift(s, at, b, 1)), value(s, stress, 2 + a + b, at)
                high = widened(s, s.ring, FACE_RADIUS, b, 1, at, high)
                net += (high - widened(s, s.ring, FACE_RADIUS, b, 0, at, low)) * metric(s, PER_CELL, b, at)
        if a == 0:
            net += _hoop_force(s, s.ring, stress, at)
        force = sign * value(s, s.table, FREE + a, at) * volume(s, a, at) * net
        put(out, a, at, value(s, out, a, at) + force)


@inner
def _vary_part(
    s: Stencil, soil: SoftArrays, v: Array, out: Array, sign: float, stage: int, part: int, parts: int
) -> None:
    for i in range(*planes_of(v, part, parts)):
        for j in range(*rows_of(s, v)):
            for k in range(0, v.shape[3], WIDTH):
                if stage == VARY_TRIAL_EDGES:
                    _vary_trial_edges(s, soil, v, (i, j, k))
                elif stage == VARY_CELLS:
                    _vary_cell(s, soil, v, (i, j, k))
                elif stage == VARY_EDGES:
                    _vary_edges(s, soil, v, (i, j, k))
                else:
                    _add_forces(s, soil, out, sign, (i, j, k))


@threaded_kernel
def vary(
    s: Stencil, soil: SoftArrays, v: Array, out: Array, sign: float, first: int, last: int, parts: int
) -> None:
    """Run stages of the nonlinear stress's derivative along `v`. The last adds `sign` times its forces."""
    for stage in range(first, last + 1):
        in_parts(_vary_part, (s, soil, v, out, sign, stage), parts)
