"""A whole step of a column, by Newton's method on a tridiagonal system for the pore pressure.

The load gives the total stress at every depth, so that each cell's strain follows from its own pressure.
The equations, the states and the histories are those of the staggered grid in 1D. Index i is cell i, from
1 to n, and its low face. Compression is positive here.
"""

import math

from consol.arrays import Array
from consol.kernels import flow_network as network
from consol.kernels import pipes
from consol.kernels.compiling import inlined, inner, threaded_kernel
from consol.kernels.elementary import any_positive, at_least, at_most, log, where
from consol.kernels.isotache import compress, strain_at, stress_at
from consol.kernels.lanes import WIDTH, Lanes, load, magnitude, store
from consol.kernels.staggered import soft as grid
from consol.kernels.staggered.soft import HARDENING, LEVEL, MOST_SHRINKAGE, NORMAL, TREND

# The fields of a state.
U, XI, P = range(3)
# The rows of the table. In cells; WET is 0 in an aquifer, RESISTANCE that of half a cell at rest, CARRIED the
# lambda of the total pressure, and SUNK the share below the water table. OPEN is 1 on faces that pass water.
HEIGHT, MODULUS, VISCOSITY, CARRIED, BIOT, STORAGE, WET, RESISTANCE, SUNK, OPEN, LAW = range(11)
# From LAW on, the first fields of `staggered.soft.Soil.ground`.
ELASTIC, PLASTIC, EXPONENT = LAW + grid.ELASTIC, LAW + grid.PLASTIC, LAW + grid.EXPONENT
PER_TIME, LIMIT, LATERAL = LAW + grid.PER_TIME, LAW + grid.LIMIT, LAW + grid.LATERAL
AT_REST, SEALING = LAW + grid.AT_REST, LAW + grid.SEALING
# Strains: the past's; and beyond that, the one before the step, the present one and the one to go to.
PAST, FIRST, STRAIN, TARGET = range(18, 22)
# The soft soil's stress over that at rest, and its slope.
STRESS, SLOPE = range(22, 24)
# Half a cell's resistance and the growth of its logarithm with strain; the conductance of faces.
HALF, GROWTH, CONDUCTANCE = range(24, 27)
# The stress that a cell lacks, and its strain for each stress.
LACK, GIVE = range(27, 29)
# The flow equations: how a cell's pressure drives water through its two faces, and what else it takes up.
# Their right sides, which become the change of the pressure, and that for each change of the buoyancy.
BELOW, ABOVE, PIVOT, CHANGE, BUOYED = range(29, 34)
# The growth with strain of the logarithm of the resistance to drains; the flow from them into each cell.
RADIAL_GROWTH, FROM_DRAINS, ROWS = range(34, 37)
# The rows of each bank of an aquifer: its resistance at rest, the index of the aquifer's pressure, its
# conductance, and the slope of that with strain.
BANK_RESISTANCE, BANK_OUTLET, TAKES, TAKES_SLOPE = range(4)
# The rows of the inputs. The first holds the load and the base's displacement; HELD has the pressures of
# aquifers and, in the ghosts, of the ends; OUTLETS has those of `Drainage.held`.
ENDS, SOURCE, HELD, OUTLETS, INPUT_ROWS = range(5)
# What `survey` finds: first the four sums of `Water`, then integrals, and then largest magnitudes.
PRESSURE, SQUARE_U, SQUARE_P, LARGEST_U, LARGEST_P, LARGEST_STRAIN = range(4, 10)

Soft = tuple[Array, Array, Array, float, float]
"""The histories before and after the step, the state before, its seconds, and the law's unit of stress."""

Drains = tuple[Array, Array]
"""The pipes, as in `kernels.pipes`, and room for the band of `kernels.flow_network`."""

# Of the largest stress. The law's own round-off is some thousand times that of a float.
_ROUND_OFF, _NOTHING = 1e-12, 1e-280
# Against cycles: after so many iterations, one that keeps so much of the last correction is taken by half.
_PATIENCE, _SLOW = 6, 0.7
# A strain may pass its prediction by this factor, which spares most iterations the inverse of the law.
_OVERSHOOT = 1.5
# Keeps the logarithm of a wild iterate within the range of `stress_at`.
_MOST_STRESS = 1e21


@inner
def _conduct(t: Array, banks: Array, drains: Drains | None, n: int, large_strain: float) -> None:
    for i in range(1, n + 1):
        strain = t[PAST, i] + t[STRAIN, i]
        shrinkage = min(max(strain, -MOST_SHRINKAGE), MOST_SHRINKAGE)
        sealing, free = t[SEALING, i], 1.0 if strain == shrinkage else 0.0
        rise, height = math.exp(sealing * shrinkage) if sealing else 1.0, 1 - large_strain * shrinkage
        t[HALF, i] = t[RESISTANCE, i] * rise * height
        t[GROWTH, i] = free * (sealing - large_strain / height)
        for x in range(len(banks)):
            banks[x, TAKES, i] = takes = 1 / (banks[x, BANK_RESISTANCE, i] * rise * height)
            banks[x, TAKES_SLOPE, i] = -takes * t[GROWTH, i]
        if drains is not None:
            t[RADIAL_GROWTH, i] = free * (sealing + large_strain / height)
            for pipe in drains[0]:
                pipe[pipes.EXCHANGE, i] = pipe[pipes.EXCHANGE_AT_REST, i] * height / rise
    for i in range(1, n + 2):
        t[CONDUCTANCE, i] = t[OPEN, i] / (t[HALF, i - 1] + t[HALF, i])
    if drains is not None:
        for pipe in drains[0]:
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
def _mirrored(tension: Lanes, level: Lanes) -> Lanes:
    """The history has the level of the stress's size. Here it goes on falling through zero stress, at -1."""
    return where(tension, -2 - level, level)


@inner
def _follow_law(t: Array, soft: Soft | None) -> None:
    """Moves the soil towards the strain TARGET and the stress STRESS, as far as the nearer of the two.

    Alone, either would overshoot where the law bends.
    """
    if soft is None:
        return
    old, new, _, time, least = soft
    for k in range(0, t.shape[1], WIDTH):
        is_soft, at_rest = load(t, (ELASTIC, k), t), load(t, (AT_REST, k), t)
        law = (
            where(is_soft, is_soft, 1.0),
            load(t, (PLASTIC, k), t),
            load(t, (EXPONENT, k), t),
            load(t, (PER_TIME, k), t),
            load(t, (LIMIT, k), t),
        )
        was = _mirrored(load(old, (1, NORMAL, 0, k), t), load(old, (1, LEVEL, 0, k), t))
        hard = load(old, (1, HARDENING, 0, k), t)
        first, now, target = load(t, (FIRST, k), t), load(t, (STRAIN, k), t), load(t, (TARGET, k), t)
        stress = (at_rest + load(t, (STRESS, k), t)) / least
        size = at_most(magnitude(stress), _MOST_STRESS)
        level = _mirrored(0 - stress, log(at_least(size, 1.0)) + at_most(size - 1, 0.0))
        strain, hardening, rate = strain_at(law, was, hard, level, time)
        beyond = where(
            is_soft, magnitude(first + strain - now) - _OVERSHOOT * magnitude(target - now) - 1e-12, 0.0
        )
        if any_positive(beyond):
            other = compress(law, was, hard, where(beyond, target - first, strain), time, level)
            level, hardening = where(beyond, other[0], level), where(beyond, other[1], hardening)
            strain, rate = where(beyond, target - first, strain), where(beyond, other[2], rate)
        tension = -1 - level
        level = _mirrored(tension, level)
        size, growth = stress_at(level)
        store(t, (STRAIN, k), where(is_soft, first + strain, target))
        store(t, (STRESS, k), where(is_soft, where(tension, -least, least) * size - at_rest, 0.0))
        store(t, (SLOPE, k), where(is_soft, least * growth / rate, 0.0))
        store(new, (1, LEVEL, 0, k), where(is_soft, level, 0.0))
        store(new, (1, HARDENING, 0, k), where(is_soft, hardening, 0.0))


@inner
def _begin_soil(t: Array, inputs: Array, p: Array, n: int, buoyancy: float, soft: Soft | None) -> None:
    if soft is None:
        return
    u = soft[2][1, U, 0]
    for i in range(1, n + 1):
        t[TARGET, i] = t[STRAIN, i]
        t[STRAIN, i] = t[FIRST, i] = (u[i] - u[i + 1]) / t[HEIGHT, i] - t[PAST, i]
        t[STRESS, i] = inputs[ENDS, 0] - t[BIOT, i] * p[i] - t[SUNK, i] * buoyancy
    _follow_law(t, soft)


@inner
def _end_soil(t: Array, n: int, soft: Soft | None) -> None:
    if soft is None:
        return
    old, new, _, time, _ = soft
    for i in range(1, n + 1):
        new[1, TREND, 0, i] = (new[1, LEVEL, 0, i] - old[1, LEVEL, 0, i]) / time if time else 0.0
        new[1, NORMAL, 0, i] = stress = -t[AT_REST, i] - t[STRESS, i]
        new[1, NORMAL + 1, 0, i] = new[1, NORMAL + 2, 0, i] = t[LATERAL, i] * stress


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
    """Returns the largest stress, and the largest change of one since the past."""
    largest, moved = 0.0, 0.0
    flux = t[CONDUCTANCE, 1] * (p[0] - p[1])
    for i in range(1, n + 1):
        height, alpha, strain, sunk = t[HEIGHT, i], t[BIOT, i], t[STRAIN, i], t[SUNK, i]
        modulus = t[MODULUS, i]
        viscous = t[VISCOSITY, i] / step if t[VISCOSITY, i] else 0.0
        stress = t[STRESS, i] + modulus * (t[PAST, i] + strain) + viscous * strain
        t[LACK, i] = lack = inputs[ENDS, 0] - stress - alpha * p[i] - sunk * buoyancy
        t[GIVE, i] = give = 1 / (t[SLOPE, i] + modulus + viscous)
        largest = max(largest, abs(stress) + abs(p[i]) + t[AT_REST, i])
        moved = max(moved, abs(strain) / give + abs(p[i] - was[i]))
        below, flux = flux, t[CONDUCTANCE, i + 1] * (p[i] - p[i + 1])
        # A higher pressure lets the cell swell, which opens it. Where that feeds itself, it is left to lag.
        opens = alpha * give * t[HALF, i] * t[GROWTH, i]
        t[BELOW, i] = step * t[CONDUCTANCE, i] * (1 + max(-below * opens, 0.0))
        t[ABOVE, i] = step * t[CONDUCTANCE, i + 1] * (1 + max(flux * opens, 0.0))
        outflow, takes = (flux - below) - inputs[SOURCE, i] - t[FROM_DRAINS, i], 0.0
        for x in range(len(banks)):
            fall, conductance = p[i] - inputs[OUTLETS, int(banks[x, BANK_OUTLET, i])], banks[x, TAKES, i]
            outflow += conductance * fall
            takes += conductance + max(-alpha * give * banks[x, TAKES_SLOPE, i] * fall, 0.0)
        wet, storage = t[WET, i] * height, t[STORAGE, i]
        t[PIVOT, i] = wet * (alpha * alpha * give + storage) + step * takes if wet else 1.0
        t[CHANGE, i] = wet * (alpha * (strain + give * lack) - storage * (p[i] - was[i])) - step * outflow
        t[BUOYED, i] = -wet * alpha * give * sunk
    return largest, moved


@inner
def _eliminate(t: Array, n: int) -> None:
    """The pivots are sums of what each cell holds and leaks, so that no contrast cancels their digits."""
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
            pipe, opens = drains[0][x - 1], t[BIOT, i] * t[GIVE, i] * t[RADIAL_GROWTH, i]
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
    """Turns CHANGE and LACK into the corrections of the pressure and the stress; returns the largest."""
    sinks, yields, largest = 0.0, 0.0, 0.0
    for i in range(1, n + 1):
        give = spring * t[SUNK, i] * t[HEIGHT, i] * t[GIVE, i]
        sinks += give * (t[LACK, i] - t[BIOT, i] * t[CHANGE, i])
        yields += give * (t[SUNK, i] + t[BIOT, i] * t[BUOYED, i])
    buoyancy = sinks / (1 + yields)
    for i in range(1, n + 1):
        t[CHANGE, i] += buoyancy * t[BUOYED, i]
        t[LACK, i] -= t[BIOT, i] * t[CHANGE, i] + t[SUNK, i] * buoyancy
        size = abs(t[CHANGE, i]) + abs(t[LACK, i])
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
    """Turns the guess in `state` into the solution. Returns the number of corrections, negative if it fails.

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
            strain = share * t[GIVE, i] * t[LACK, i]
            t[STRAIN if soft is None else TARGET, i] = t[STRAIN, i] + strain
            t[STRESS, i] += t[SLOPE, i] * strain
        if soft is not None:
            _follow_law(t, soft)
            _conduct(t, banks, drains, n, large_strain)
        count += 1
    _end_soil(t, n, soft)
    if soft is not None and rests:
        # Or the law's round-off would move ground that nothing loads.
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
