"""The soil's response to a state: its stress by each cell's law, its mobility, and the preconditioner.

The equations are at the head of this package, and the arrays are those of `arrays`. A state `x` has the shape
(x, field, y, z).
"""

from types import ModuleType

from consol.arrays import Array
from consol.kernels.compiling import inlined, inner, threaded_kernel
from consol.kernels.elementary import any_positive, at_most, where
from consol.kernels.lanes import WIDTH, Lanes, reciprocal, root, spread
from consol.kernels.laws.interface import Invariants, Moduli, Step
from consol.kernels.laws.permeability import flow_factors
from consol.kernels.laws.registry import LAWS, Action, for_each_law
from consol.kernels.laws.storage import LAW, NORMAL, SHEAR, cells_of_law, readers, write, write_internal
from consol.kernels.staggered.soft.arrays import (
    AT_REST,
    BULK_FACTOR,
    BULK_MODULUS,
    EDGES,
    HORIZONTAL_FLOW,
    K0,
    LINEAR_SHEAR,
    MEAN,
    OLD_J2,
    OLD_NORM,
    PERMEABILITY_DECAY,
    RESISTANCE,
    SCALE,
    SHEAR_COMPLIANCE,
    SHEAR_FACTOR,
    SHEAR_MODULUS,
    UNLOADING,
    VERTICAL_FLOW,
    SoftArrays,
    carries_shear,
    deviator_product,
    edge_scale,
    elastic_stress,
    frozen_moduli,
    mean_around,
    mean_stress,
    normal_strain,
    normal_strains,
    normals_of,
    pair_count,
    put,
    shear_product,
    shear_strain,
)
from consol.kernels.staggered.soft.tangent import vary_normals
from consol.kernels.staggered.stencil import (
    BIOT,
    CELL,
    COMPLIANCE,
    EDGE_MU,
    MOBILITY,
    REMAINDER,
    TWO_MU,
    Index,
    Stencil,
    dilatation,
    metric,
    planes_of,
    rows_of,
    shift,
    value,
)
from consol.kernels.threads import in_parts

# The stages of `respond`.
FREEZE_CELLS, FREEZE_EDGES, TRY_EDGES, RETURN_CELLS, RETURN_EDGES = range(5)
FLOW_CELLS, FLOW_FACES, PRECONDITION_CELLS, PRECONDITION_EDGES, NONLINEAR_STRESS = range(5, 10)


@inlined
def _energy_product(s: Stencil, soil: SoftArrays, means: Lanes, deviators: Lanes, at: Index) -> Lanes:
    """Return two stresses' product in the elastic compliance, times the constrained modulus.

    It takes the product of their means, and their `deviator_product`.
    """
    bulk, shear = frozen_moduli(s, soil, at)
    energy = means * reciprocal(bulk) + deviators * value(s, soil.work, SHEAR_COMPLIANCE, at)
    return (bulk + 4 / 3 * shear) * energy


def _predictor(number: int, law: ModuleType) -> Action:
    """Return the function that calls one law's `predict` in its cells, and stores the result."""
    (read_parameters, read_internal), predict = readers(law), law.predict

    @inlined
    def predict_cells(arguments: tuple[SoftArrays, Invariants, Index]) -> None:
        soil, start, at = arguments
        own = cells_of_law(soil.parameters, number, at)
        if any_positive(own):
            parameters, old = read_parameters(soil.parameters, at, own), read_internal(soil.old, at, own)
            moduli, guess = predict(parameters, old, start, soil.duration)
            write(soil.work, BULK_MODULUS, at, own, moduli.bulk / soil.unit)
            write(soil.work, SHEAR_MODULUS, at, own, moduli.shear / soil.unit)
            write_internal(soil.new, at, own, guess)

    return predict_cells


def _corrector(number: int, law: ModuleType) -> Action:
    """Return the function that calls one law's `correct` in its cells, and stores the result."""
    (read_parameters, read_internal), correct = readers(law), law.correct

    @inlined
    def correct_cells(arguments: tuple[SoftArrays, Step, Index]) -> None:
        soil, step, at = arguments
        own, unit = cells_of_law(soil.parameters, number, at), soil.unit
        if any_positive(own):
            parameters, old = read_parameters(soil.parameters, at, own), read_internal(soil.old, at, own)
            response, new = correct(parameters, old, read_internal(soil.new, at, own), step)
            write_internal(soil.new, at, own, new)
            # These take each field of the response from Pa to the solver's unit.
            factors = 1 / unit, 1.0, 1.0, unit, unit, unit * unit, 1.0, 1.0
            for n in range(len(response)):
                write(soil.work, MEAN + n, at, own, factors[n] * response[n])

    return correct_cells


def _unloading_limiter(number: int, law: ModuleType) -> Action:
    """Return the function that stores by how much a trial loses more stress than one law allows."""
    most = float(law.MOST_UNLOADING)

    @inlined
    def limit_cells(arguments: tuple[SoftArrays, Lanes, Lanes, Index]) -> None:
        soil, lost, norm, at = arguments
        own = cells_of_law(soil.parameters, number, at)
        write(soil.work, UNLOADING, at, own, where(norm, lost - most * norm, 0.0))

    return limit_cells


_predict, _correct = for_each_law(_predictor, LAWS), for_each_law(_corrector, LAWS)
_limit_unloading = for_each_law(_unloading_limiter, LAWS)


@inlined
def _freeze_cell(s: Stencil, soil: SoftArrays, at: Index) -> None:
    """Fix the elastic moduli for the step, and measure the old stress."""
    # Linear cells take part only through their edges, so that any bulk modulus will do.
    work, shear = soil.work, value(s, soil.ground, LINEAR_SHEAR, at)
    put(work, BULK_MODULUS, at, 2 / 3 * shear)
    put(work, SHEAR_MODULUS, at, shear)
    put(work, SCALE, at, spread(1, s.table))
    old = normals_of(s, soil.old, NORMAL, at)
    j2 = deviator_product(old, old, shear_product(s, soil.old, SHEAR, soil.old, SHEAR, at))
    put(work, OLD_J2, at, j2)
    _predict((soil, Invariants(soil.unit * mean_stress(old), soil.unit * soil.unit * j2), at))
    put(work, SHEAR_COMPLIANCE, at, reciprocal(value(s, work, SHEAR_MODULUS, at)))
    put(work, OLD_NORM, at, root(_energy_product(s, soil, mean_stress(old) * mean_stress(old), j2, at)))


@inlined
def _return_cell(s: Stencil, soil: SoftArrays, x: Array, at: Index) -> None:
    """Find the trial stress at a state, and let the law correct it."""
    work, unit = soil.work, soil.unit
    moduli, old = frozen_moduli(s, soil, at), normals_of(s, soil.old, NORMAL, at)
    now, start = normal_strains(s, x, at), normal_strains(s, soil.start, at)
    change = elastic_stress(moduli, (now[0] - start[0], now[1] - start[1], now[2] - start[2]))
    trial = old[0] + change[0], old[1] + change[1], old[2] + change[2]
    mean = mean_stress(trial)
    j2 = deviator_product(trial, trial, shear_product(s, soil.trial, 3, soil.trial, 3, at))
    step = Step(
        soil.duration,
        Moduli(unit * moduli.bulk, unit * moduli.shear),
        Invariants(unit * mean_stress(old), unit * unit * value(s, work, OLD_J2, at)),
        Invariants(unit * mean, unit * unit * j2),
    )
    # Linear cells keep their trial.
    put(work, MEAN, at, mean)
    _correct((soil, step, at))
    scale, new_mean = value(s, work, SCALE, at), value(s, work, MEAN, at)
    for n in range(3):
        put(soil.trial, n, at, trial[n])
        put(soil.new, NORMAL + n, at, scale * (trial[n] + mean) - new_mean)
    # Once the trial has lost all of the old stress along it, it passes through zero.
    deviators = deviator_product(trial, old, shear_product(s, soil.trial, 3, soil.old, SHEAR, at))
    norm = value(s, work, OLD_NORM, at)
    lost = norm - _energy_product(s, soil, mean * mean_stress(old), deviators, at) * reciprocal(norm)
    put(work, UNLOADING, at, spread(0, s.table))
    _limit_unloading((soil, lost, norm, at))


@inlined
def _return_edges(s: Stencil, soil: SoftArrays, at: Index) -> None:
    for pair in range(pair_count(s)):
        scale = edge_scale(s, soil, soil.work, SCALE, pair, at)
        put(soil.new, SHEAR + pair, at, scale * value(s, soil.trial, 3 + pair, at))


@inlined
def _flow_cell(s: Stencil, soil: SoftArrays, x: Array, at: Index) -> None:
    decay = value(s, soil.ground, PERMEABILITY_DECAY, at)
    flow = flow_factors(0 - dilatation(s, x, at), decay, soil.large_strain)
    put(soil.work, HORIZONTAL_FLOW, at, flow.horizontal)
    put(soil.work, VERTICAL_FLOW, at, flow.vertical)


@inlined
def _flow_faces(s: Stencil, soil: SoftArrays, at: Index) -> None:
    """Give the stencil's faces the harmonic mean of their cells' mobility."""
    d = s.axes.ndim
    for a in range(d):
        resistance = spread(0, s.table)
        for cell in (at, shift(s, at, a, -1)):
            factor = value(s, soil.work, VERTICAL_FLOW if a == d - 1 else HORIZONTAL_FLOW, cell)
            resistance += (
                metric(s, CELL, a, cell) * value(s, soil.ground, RESISTANCE + a, cell) * reciprocal(factor)
            )
        put(s.table, MOBILITY + a, at, value(s, soil.ground, RESISTANCE + d + a, at) * reciprocal(resistance))


@inlined
def _precondition_cell(s: Stencil, soil: SoftArrays, at: Index) -> None:
    """Give the stencil the preconditioner's moduli: those that the law proposes, but in 1D the tangent."""
    soft, moduli = value(s, soil.parameters, LAW, at), frozen_moduli(s, soil, at)
    shear = value(s, soil.work, SHEAR_FACTOR, at) * moduli.shear
    constrained = value(s, soil.work, BULK_FACTOR, at) * moduli.bulk + 4 / 3 * shear
    # As in linear ground, a small lambda would make the total pressure's row singular.
    share = at_most(2 * shear / constrained, 0.95)
    if s.axes.ndim == 1:
        zero = spread(0, s.table)
        constrained = vary_normals(s, soil, elastic_stress(moduli, (zero + 1, zero, zero)), zero, at)[0][0]
    two_mu = share * constrained
    put(s.table, TWO_MU, at, where(soft, two_mu, value(s, s.table, TWO_MU, at)))
    put(
        s.table,
        COMPLIANCE,
        at,
        where(soft, reciprocal(constrained - two_mu), value(s, s.table, COMPLIANCE, at)),
    )
    put(s.table, REMAINDER, at, where(soft, 0.0, value(s, s.table, REMAINDER, at)))
    # The edges' stage takes the harmonic mean of the shear modulus from the scratch field.
    put(soil.nonlinear, 3 + pair_count(s), at, 2 * reciprocal(value(s, s.table, TWO_MU, at)))


@inlined
def _nonlinear_stress(s: Stencil, soil: SoftArrays, x: Array, at: Index) -> None:
    """Find the nonlinear stress, and give soft cells the total pressure of the preconditioner's moduli."""
    d, soft = s.axes.ndim, value(s, soil.parameters, LAW, at)
    mean = dilatation(s, x, at) * reciprocal(value(s, s.table, COMPLIANCE, at))
    for n in range(3):
        rest = value(s, soil.ground, AT_REST, at) * where(
            spread(n == d - 1, s.table), 1.0, value(s, soil.ground, K0, at)
        )
        linear = value(s, s.table, TWO_MU, at) * normal_strain(s, x, n, at) + mean
        put(soil.nonlinear, n, at, where(soft, value(s, soil.new, NORMAL + n, at) + rest - linear, 0.0))
    for pair in range(pair_count(s)):
        linear = value(s, s.table, EDGE_MU + pair, at) * shear_strain(s, x, pair, at)
        put(soil.nonlinear, 3 + pair, at, value(s, soil.new, SHEAR + pair, at) - linear)
    put(
        x, d, at, where(soft, value(s, s.table, BIOT, at) * value(s, x, d + 1, at) - mean, value(s, x, d, at))
    )


@inlined
def _at_point(s: Stencil, soil: SoftArrays, x: Array, stage: int, at: Index) -> None:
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
    elif stage == PRECONDITION_CELLS:
        _precondition_cell(s, soil, at)
    elif stage == NONLINEAR_STRESS:
        _nonlinear_stress(s, soil, x, at)
    else:
        for pair in range(pair_count(s)):
            carries = carries_shear(s, soil, pair, at)
            if stage == FREEZE_EDGES:
                put(
                    soil.work,
                    EDGES + pair,
                    at,
                    reciprocal(mean_around(s, soil.work, SHEAR_COMPLIANCE, x, -1, pair, at)),
                )
            elif stage == PRECONDITION_EDGES:
                put(
                    s.table,
                    EDGE_MU + pair,
                    at,
                    carries * reciprocal(mean_around(s, soil.nonlinear, 3 + pair_count(s), x, -1, pair, at)),
                )
            else:
                strain = carries * (shear_strain(s, x, pair, at) - shear_strain(s, soil.start, pair, at))
                shear = value(s, soil.old, SHEAR + pair, at) + value(s, soil.work, EDGES + pair, at) * strain
                put(soil.trial, 3 + pair, at, shear)


@inner
def _respond_part(s: Stencil, soil: SoftArrays, x: Array, stage: int, part: int, parts: int) -> None:
    for i in range(*planes_of(x, part, parts)):
        for j in range(*rows_of(s, x)):
            for k in range(0, x.shape[3], WIDTH):
                _at_point(s, soil, x, stage, (i, j, k))


@threaded_kernel
def respond(s: Stencil, soil: SoftArrays, x: Array, first: int, last: int, parts: int) -> None:
    """Run the stages from `first` to `last` at the state `x`."""
    for stage in range(first, last + 1):
        in_parts(_respond_part, (s, soil, x, stage), parts)
