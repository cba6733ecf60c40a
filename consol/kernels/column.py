"""A whole step of a column, by Newton's method on a tridiagonal system for the pore pressure.

The load gives the total stress at every depth, so that each cell's strain follows from its own pressure.
With compression positive, h a cell's height and e its strain, a step solves in each cell

    effective stress(e) + alpha p = load - buoyancy
    h (S (p - p_past) - alpha (e - e_past)) + step (outflow - source) = 0

Newton's method eliminates the strain by the tangent's compliance. The equations, the states and the internal
variables are those of the staggered grid in 1D; see Biot (1941), Journal of Applied Physics 12(2).

Index i is cell i, from 1 to n, and its low face. Rows are padded to a length z that is a multiple of WIDTH.

| array | shape |
| --- | --- |
| `t`, the table | (ROWS, z) |
| `banks` | (bank, 4, z) |
| `inputs` | (INPUT_ROWS, at least z) |
| `stack` | (layer, 4), as in `problem.submergence` |
| `state`, `past` | (3, field, 1, z), of which only the plane `[1]` is used |
"""

import math
from types import ModuleType
from typing import Any

from consol.arrays import Array
from consol.kernels import flow_network as network
from consol.kernels import pipes
from consol.kernels.compiling import inlined, inner, threaded_kernel
from consol.kernels.elementary import any_positive, where
from consol.kernels.lanes import WIDTH, Lanes, load, magnitude, spread, store
from consol.kernels.laws.interface import OedometerStress, Oedometric
from consol.kernels.laws.permeability import flow_factors
from consol.kernels.laws.registry import COLUMN_LAWS, Action, for_each_law
from consol.kernels.laws.storage import NORMAL, cells_of_law, readers, write, write_internal

# The fields of a state.
U, XI, P = range(3)
# The rows of the table. In cells; WET is 0 in an aquifer, RESISTANCE that of half a cell at rest, CARRIED the
# lambda of the total pressure, and SUNK the share below the water table. OPEN is 1 on faces that pass water.
HEIGHT, MODULUS, VISCOSITY, CARRIED, BIOT, STORAGE, WET, RESISTANCE, SUNK, OPEN = range(10)
# Soft soil's vertical stress at rest; the decay of `laws.permeability`, and the two factors that it gives.
AT_REST, PERMEABILITY_DECAY, HORIZONTAL_FLOW, VERTICAL_FLOW = range(10, 14)
# The strain of the past state; and beyond that, the one before the step, the present one and the next one.
PAST, FIRST, STRAIN, TARGET = range(14, 18)
# The soft soil's stress less that at rest, and its derivative by the strain.
STRESS, TANGENT = range(18, 20)
# Half a cell's resistance and the growth of its logarithm with strain; the conductance of faces.
HALF, GROWTH, CONDUCTANCE = range(20, 23)
# The residual of a cell's balance of stress, and the tangent's compliance.
RESIDUAL, COMPLIANCE = range(23, 25)
# The flow equations: how a cell's pressure drives water through its two faces, and what else it takes up.
# Their right sides, which become the change of the pressure, and that for each change of the buoyancy.
BELOW, ABOVE, PIVOT, CHANGE, BUOYED = range(25, 30)
# The growth with strain of the logarithm of the resistance to drains; the flow from them into each cell.
RADIAL_GROWTH, FROM_DRAINS, ROWS = range(30, 33)
# The rows of each bank of an aquifer: its resistance at rest, the index of the aquifer's pressure, its
# conductance, and the slope of that with strain.
BANK_RESISTANCE, BANK_OUTLET, TAKES, TAKES_SLOPE = range(4)
# The rows of the inputs. The first holds the load and the base's displacement; HELD has the pressures of
# aquifers and, in the ghosts, of the ends; OUTLETS has those of `Drainage.held`.
ENDS, SOURCE, HELD, OUTLETS, INPUT_ROWS = range(5)
# What `survey` finds: first the four sums of `Water`, then integrals, and then largest magnitudes.
PRESSURE, SQUARE_U, SQUARE_P, LARGEST_U, LARGEST_P, LARGEST_STRAIN = range(4, 10)

Soft = tuple[Array, Array, Array, Array, float, float]
"""The arrays of `laws.storage`: the parameters, and the internal variables before and after the step.
Then the state before the step, its duration in s, and the unit of stress in Pa."""

Drains = tuple[Array, Array]
"""The pipes, as in `kernels.pipes`, and room for the band of `kernels.flow_network`."""

# The round-off, as a share of the largest stress. The law's is some thousand times that of a float.
_ROUND_OFF, _NOTHING = 1e-12, 1e-280
# After so many iterations, a correction over this share of the last one is halved, lest they go in circles.
_PATIENCE, _SLOW = 6, 0.7
# A strain may pass its prediction by this factor, which spares most iterations the inverse of the law.
_OVERSHOOT = 1.5


@inner
def _conduct(t: Array, banks: Array, drains: Drains | None, n: int, large_strain: float) -> None:
    for k in range(0, t.shape[1], WIDTH):
        strain = load(t, (PAST, k), t) + load(t, (STRAIN, k), t)
        flow = flow_factors(strain, load(t, (PERMEABILITY_DECAY, k), t), large_strain)
        store(t, (HORIZONTAL_FLOW, k), flow.horizontal)
        store(t, (VERTICAL_FLOW, k), flow.vertical)
        store(t, (HALF, k), load(t, (RESISTANCE, k), t) / flow.vertical)
        store(t, (GROWTH, k), flow.vertical_decay)
        store(t, (RADIAL_GROWTH, k), flow.horizontal_decay)
    for x in range(len(banks)):
        for i in range(1, n + 1):
            banks[x, TAKES, i] = takes = t[VERTICAL_FLOW, i] / banks[x, BANK_RESISTANCE, i]
            banks[x, TAKES_SLOPE, i] = -takes * t[GROWTH, i]
    for i in range(1, n + 2):
        t[CONDUCTANCE, i] = t[OPEN, i] / (t[HALF, i - 1] + t[HALF, i])
    if drains is not None:
        for pipe in drains[0]:
            for i in range(1, n + 1):
                pipe[pipes.EXCHANGE, i] = pipe[pipes.EXCHANGE_AT_REST, i] * t[HORIZONTAL_FLOW, i]
            pipes.factorise(pipe, n)


@threaded_kernel
def conduct(t: Array, banks: Array, n: int, large_strain: float) -> None:
    """Find the conductances of the faces and the banks at the table's strain."""
    _conduct(t, banks, None, n, large_strain)


@inner
def _find_flow_from_drains(t: Array, drains: Drains | None, inputs: Array, p: Array, n: int) -> None:
    for i in range(1, n + 1):
        t[FROM_DRAINS, i] = 0.0
    if drains is not None:
        for pipe in drains[0]:
            pipes.find_flow(pipe, n, p, inputs[OUTLETS])
            for i in range(1, n + 1):
                t[FROM_DRAINS, i] += pipe[pipes.FLOW, i]


@inlined
def _keep(t: Array, soft: Soft, k: int, own: Lanes, found: Oedometric, internal: Any) -> None:
    """Write what a law has found into the table and the new internal variables, where `own` is positive."""
    new, per_unit, at = soft[2], 1 / soft[5], (1, 0, k)
    stress = found.stress * per_unit
    store(t, (STRAIN, k), where(own, load(t, (FIRST, k), t) + found.strain, load(t, (STRAIN, k), t)))
    store(t, (STRESS, k), where(own, stress - load(t, (AT_REST, k), t), load(t, (STRESS, k), t)))
    store(t, (TANGENT, k), where(own, found.tangent * per_unit, load(t, (TANGENT, k), t)))
    write_internal(new, at, own, internal)
    write(new, NORMAL, at, own, 0 - stress)
    for lateral in range(NORMAL + 1, NORMAL + 3):
        write(new, lateral, at, own, found.lateral_stress * -per_unit)


def _applier(number: int, law: ModuleType) -> Action:
    """Return the part of `_apply_law` for the cells of one law."""
    (read_parameters, read_internal), load_to, compress_by = readers(law), law.load_to, law.compress_by

    @inlined
    def apply(arguments: tuple[Array, Soft, int, Lanes, Lanes]) -> None:
        t, soft, k, present, stress = arguments
        at, duration, unit = (1, 0, k), soft[4], soft[5]
        own = cells_of_law(soft[0], number, at)
        if not any_positive(own):
            return
        parameters, old = read_parameters(soft[0], at, own), read_internal(soft[1], at, own)
        vertical, lateral = load(soft[1], (1, NORMAL, 0, k), t), load(soft[1], (1, NORMAL + 1, 0, k), t)
        start = OedometerStress(-unit * vertical, -unit * lateral)
        found, new = load_to(parameters, old, start, unit * stress, duration)
        first, target = load(t, (FIRST, k), t), load(t, (TARGET, k), t)
        excess = magnitude(first + found.strain - present) - _OVERSHOOT * magnitude(target - present) - 1e-12
        too_far = where(own, excess, 0.0)
        _keep(t, soft, k, own, found, new)
        if any_positive(too_far):
            strain = where(too_far, target - first, found.strain)
            found, new = compress_by(parameters, old, new, start, strain, duration)
            _keep(t, soft, k, too_far, found, new)

    return apply


_apply_each_law = for_each_law(_applier, COLUMN_LAWS)


@inner
def _apply_law(t: Array, soft: Soft | None) -> None:
    """Move the soil towards the strain TARGET and the stress STRESS, as far as the nearer of the two.

    Alone, either would overshoot where the law bends.
    """
    if soft is None:
        return
    for k in range(0, t.shape[1], WIDTH):
        present, stress = load(t, (STRAIN, k), t), load(t, (AT_REST, k), t) + load(t, (STRESS, k), t)
        # Linear cells take the strain, and their stress is not in this row.
        store(t, (STRAIN, k), load(t, (TARGET, k), t))
        store(t, (STRESS, k), spread(0, t))
        _apply_each_law((t, soft, k, present, stress))


@inner
def _begin_soil(t: Array, inputs: Array, p: Array, n: int, buoyancy: float, soft: Soft | None) -> None:
    if soft is None:
        return
    u = soft[3][1, U, 0]
    for i in range(1, n + 1):
        t[TARGET, i] = t[STRAIN, i]
        t[STRAIN, i] = t[FIRST, i] = (u[i] - u[i + 1]) / t[HEIGHT, i] - t[PAST, i]
        t[STRESS, i] = inputs[ENDS, 0] - t[BIOT, i] * p[i] - t[SUNK, i] * buoyancy
    _apply_law(t, soft)


@inner
def _buoyancy(t: Array, inputs: Array, stack: Array, n: int) -> tuple[float, float]:
    """Return the buoyancy of `problem.submergence`, and its slope with the settlement at the water table."""
    settlement, buoyancy, slope = -inputs[ENDS, 1], 0.0, 0.0
    for i in range(1, n + 1 if len(stack) else 0):
        settlement += t[SUNK, i] * t[HEIGHT, i] * (t[PAST, i] + t[STRAIN, i])
    for layer in stack:
        first, last, at_rest, weight = layer[0], layer[1], layer[2], layer[3]
        buoyancy += weight * (min(max(settlement, first), last) - at_rest)
        slope += weight if first <= settlement < last else 0.0
    return buoyancy, slope


@inner
def _linearise(
    t: Array, banks: Array, inputs: Array, p: Array, was: Array, n: int, step: float, buoyancy: float
) -> tuple[float, float]:
    """Set up the flow equations. Return the largest stress, and its largest change since the past."""
    largest, moved = 0.0, 0.0
    flux = t[CONDUCTANCE, 1] * (p[0] - p[1])
    for i in range(1, n + 1):
        height, alpha, strain, sunk = t[HEIGHT, i], t[BIOT, i], t[STRAIN, i], t[SUNK, i]
        modulus = t[MODULUS, i]
        viscous = t[VISCOSITY, i] / step if t[VISCOSITY, i] else 0.0
        stress = t[STRESS, i] + modulus * (t[PAST, i] + strain) + viscous * strain
        t[RESIDUAL, i] = residual = inputs[ENDS, 0] - stress - alpha * p[i] - sunk * buoyancy
        t[COMPLIANCE, i] = compliance = 1 / (t[TANGENT, i] + modulus + viscous)
        largest = max(largest, abs(stress) + abs(p[i]) + t[AT_REST, i])
        moved = max(moved, abs(strain) / compliance + abs(p[i] - was[i]))
        below, flux = flux, t[CONDUCTANCE, i + 1] * (p[i] - p[i + 1])
        # A higher pressure lets the cell swell, which opens it. Where that feeds itself, it is left to lag.
        opens = alpha * compliance * t[HALF, i] * t[GROWTH, i]
        t[BELOW, i] = step * t[CONDUCTANCE, i] * (1 + max(-below * opens, 0.0))
        t[ABOVE, i] = step * t[CONDUCTANCE, i + 1] * (1 + max(flux * opens, 0.0))
        outflow, takes = (flux - below) - inputs[SOURCE, i] - t[FROM_DRAINS, i], 0.0
        for x in range(len(banks)):
            fall, conductance = p[i] - inputs[OUTLETS, int(banks[x, BANK_OUTLET, i])], banks[x, TAKES, i]
            outflow += conductance * fall
            takes += conductance + max(-alpha * compliance * banks[x, TAKES_SLOPE, i] * fall, 0.0)
        wet, storage = t[WET, i] * height, t[STORAGE, i]
        t[PIVOT, i] = wet * (alpha * alpha * compliance + storage) + step * takes if wet else 1.0
        t[CHANGE, i] = (
            wet * (alpha * (strain + compliance * residual) - storage * (p[i] - was[i])) - step * outflow
        )
        t[BUOYED, i] = -wet * alpha * compliance * sunk
    return largest, moved


@inner
def _eliminate(t: Array, n: int) -> None:
    """Solve the tridiagonal system for both right sides.

    The pivots are sums of what each cell holds and leaks, so that no contrast cancels their digits.
    """
    leak, change, buoyed = t[BELOW, 1], 0.0, 0.0
    for i in range(1, n + 1):
        held = t[PIVOT, i] + leak
        t[PIVOT, i] = per_pivot = 1 / (held + t[ABOVE, i])
        t[CHANGE, i] = (t[CHANGE, i] + change) * per_pivot
        t[BUOYED, i] = (t[BUOYED, i] + buoyed) * per_pivot
        leak = t[BELOW, i + 1] * held * per_pivot
        change, buoyed = t[ABOVE, i] * t[CHANGE, i], t[ABOVE, i] * t[BUOYED, i]
    for i in range(n - 1, 0, -1):
        share = t[BELOW, i + 1] * t[PIVOT, i]
        t[CHANGE, i] += share * t[CHANGE, i + 1]
        t[BUOYED, i] += share * t[BUOYED, i + 1]


@inner
def _eliminate_with_drains(t: Array, drains: Drains, n: int, step: float) -> None:
    """Do as `_eliminate` does, with the pressure of each pipe as a further unknown in each cell."""
    band, width = drains[1], len(drains[0]) + 1
    network.clear(band)
    for i in range(1, n + 1):
        cell = (i - 1) * width
        leak = t[PIVOT, i] + (t[BELOW, 1] if i == 1 else 0.0) + (t[ABOVE, n] if i == n else 0.0)
        band[cell, network.LEAK] = leak
        band[cell, network.FIRST_SIDE], band[cell, network.SECOND_SIDE] = t[CHANGE, i], t[BUOYED, i]
        if i < n:
            network.link(band, cell, width, t[ABOVE, i], t[BELOW, i + 1])
        for x in range(1, width):
            pipe, opens = drains[0][x - 1], t[BIOT, i] * t[COMPLIANCE, i] * t[RADIAL_GROWTH, i]
            exchange = pipe[pipes.EXCHANGE, i]
            network.link(
                band, cell, x, step * (exchange + max(-pipe[pipes.FLOW, i] * opens, 0.0)), step * exchange
            )
            for way in range(2):
                if pipe[pipes.OUTLET, i + way] >= 0:
                    band[cell + x, network.LEAK] += step / pipe[pipes.RESISTANCE + way, i]
            if i < n and pipe[pipes.OUTLET, i + 1] < 0:
                along = step / (pipe[pipes.RESISTANCE + 1, i] + pipe[pipes.RESISTANCE, i + 1])
                network.link(band, cell + x, width, along, along)
    network.solve(band, n * width, width)
    for i in range(1, n + 1):
        t[CHANGE, i] = band[(i - 1) * width, network.FIRST_SIDE]
        t[BUOYED, i] = band[(i - 1) * width, network.SECOND_SIDE]


@inner
def _correct(t: Array, n: int, spring: float) -> float:
    """Turn CHANGE and RESIDUAL into the corrections of the pressure and the stress. Return the largest."""
    sinks, yields, largest = 0.0, 0.0, 0.0
    for i in range(1, n + 1):
        compliance = spring * t[SUNK, i] * t[HEIGHT, i] * t[COMPLIANCE, i]
        sinks += compliance * (t[RESIDUAL, i] - t[BIOT, i] * t[CHANGE, i])
        yields += compliance * (t[SUNK, i] + t[BIOT, i] * t[BUOYED, i])
    buoyancy = sinks / (1 + yields)
    for i in range(1, n + 1):
        t[CHANGE, i] += buoyancy * t[BUOYED, i]
        t[RESIDUAL, i] -= t[BIOT, i] * t[CHANGE, i] + t[SUNK, i] * buoyancy
        size = abs(t[CHANGE, i]) + abs(t[RESIDUAL, i])
        largest = max(largest, size if size < math.inf else math.inf)
    return largest


@threaded_kernel
def step(
    t: Array,
    banks: Array,
    drains: Drains | None,
    inputs: Array,
    stack: Array,
    state: Array,
    past: Array,
    soft: Soft | None,
    sizes: Array,
    settings: tuple[int, float, float],
    size: float,
) -> int:
    """Turn the guess in `state` into the solution. Return the number of corrections, negative if it fails.

    `stack` holds the layers that can be buoyed up. `settings` are the cells, 1 for large strain, and the
    tolerance. `sizes` gets each correction over the step's change, and its length limits their number.
    """
    n, large_strain, tolerance = settings
    u, p, u_past, was = state[1, U, 0], state[1, P, 0], past[1, U, 0], past[1, P, 0]
    p[0], p[n + 1] = inputs[HELD, 0], inputs[HELD, n + 1]
    for i in range(1, n + 1):
        t[PAST, i] = (u_past[i] - u_past[i + 1]) / t[HEIGHT, i]
        t[STRAIN, i] = (u[i] - u[i + 1]) / t[HEIGHT, i] - t[PAST, i]
        p[i] = p[i] if t[WET, i] else inputs[HELD, i]
    _begin_soil(t, inputs, p, n, _buoyancy(t, inputs, stack, n)[0], soft)
    _conduct(t, banks, drains, n, large_strain)
    count, solved, rests, correction = 0, False, False, 0.0
    while not solved and count < len(sizes) and correction < math.inf:
        _find_flow_from_drains(t, drains, inputs, p, n)
        buoyancy, spring = _buoyancy(t, inputs, stack, n)
        largest, moved = _linearise(t, banks, inputs, p, was, n, size, buoyancy)
        if drains is None:
            _eliminate(t, n)
        else:
            _eliminate_with_drains(t, drains, n, size)
        before, correction = correction, _correct(t, n, spring)
        scale = max(max(moved, correction), (_ROUND_OFF * largest + _NOTHING) / tolerance)
        sizes[count] = correction / scale if scale < math.inf else 1.0
        solved = correction <= tolerance * scale < math.inf
        rests = max(moved, correction) <= _ROUND_OFF * largest
        share = 0.5 if count > _PATIENCE and correction > _SLOW * before else 1.0
        for i in range(1, n + 1):
            p[i] += share * t[CHANGE, i]
            strain = share * t[COMPLIANCE, i] * t[RESIDUAL, i]
            t[STRAIN if soft is None else TARGET, i] = t[STRAIN, i] + strain
            t[STRESS, i] += t[TANGENT, i] * strain
        if soft is not None:
            _apply_law(t, soft)
            _conduct(t, banks, drains, n, large_strain)
        count += 1
    if soft is not None and rests:
        # Otherwise the law's round-off would move ground that nothing loads.
        for i in range(1, n + 1):
            t[STRAIN, i], p[i] = 0.0, was[i]
    rise, u[1] = inputs[ENDS, 1] - u_past[1], inputs[ENDS, 1]
    for i in range(1, n + 1):
        rise -= t[HEIGHT, i] * t[STRAIN, i]
        u[i + 1] = u_past[i + 1] + rise
        viscous = t[VISCOSITY, i] * t[STRAIN, i] / size if t[VISCOSITY, i] else 0.0
        elastic = t[CARRIED, i] * (t[PAST, i] + t[STRAIN, i])
        state[1, XI, 0, i] = t[WET, i] * t[BIOT, i] * p[i] + elastic + viscous
    return count if solved else -count


@threaded_kernel
def survey(
    t: Array, banks: Array, drains: Drains | None, inputs: Array, state: Array, n: int
) -> tuple[float, ...]:
    """Return the sums and the largest values of a state, in the order given at PRESSURE."""
    u, p = state[1, U, 0], state[1, P, 0]
    _find_flow_from_drains(t, drains, inputs, p, n)
    low, high = t[CONDUCTANCE, 1] * (p[0] - p[1]), t[CONDUCTANCE, n + 1] * (p[n + 1] - p[n])
    inflow, traffic = low + high, abs(low) + abs(high)
    content = held = pressure = square_u = square_p = strain = 0.0
    largest_u, largest_p = abs(u[n + 1]), max(abs(p[0]), abs(p[n + 1]))
    for i in range(1, n + 1):
        height, stretch = t[HEIGHT, i], u[i + 1] - u[i]
        solid, fluid = t[WET, i] * t[BIOT, i] * stretch, t[WET, i] * height * t[STORAGE, i] * p[i]
        content, held = content + solid + fluid, held + abs(solid) + abs(fluid)
        rate = inputs[SOURCE, i] + t[FROM_DRAINS, i]
        for x in range(len(banks)):
            rate += banks[x, TAKES, i] * (inputs[OUTLETS, int(banks[x, BANK_OUTLET, i])] - p[i])
        inflow, traffic = inflow + rate, traffic + abs(rate)
        pressure, square_p = pressure + height * p[i], square_p + height * p[i] * p[i]
        square_u += height * (u[i] * u[i] + u[i + 1] * u[i + 1]) / 2
        largest_u, largest_p = max(largest_u, abs(u[i])), max(largest_p, abs(p[i]))
        strain = max(strain, abs(stretch) / height)
    return content, inflow, held, traffic, pressure, square_u, square_p, largest_u, largest_p, strain
