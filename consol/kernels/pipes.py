"""The flow between the cells of a vertical and the pipe that stands for its drains.

The pipe's pressure w solves a tridiagonal system: each node takes `G (p - w)` from its cell, and passes
it on through the resistances to its neighbours or to an outlet. Seen from a node, all of the pipe below it
acts as one conductance to one pressure, and so does all above it. A sweep in each direction finds these.

The sweeps add only positive conductances, and carry only differences of pressure. So a uniform pressure
drives no flow at all, and drains that join gravel to clay lose no digits.

A pipe is an array (row, index). Index i is cell i, from 1 to n, and its lower face.
"""

from consol.arrays import Array
from consol.kernels.compiling import inner, threaded_kernel

EXCHANGE = 0
"""G, the conductance between a cell and its node, per area of the site."""
EXCHANGE_AT_REST = 1
OUTLET = 2
"""On faces, the index of the pressure that is held there, or -1."""
SAME_LAYER = 3
"""On faces, 1 if the cells on both sides are about as permeable, and else 0."""
LUMPED = 4
"""The flow from a cell into the pipe if the pressure rises by one in the cell's whole layer."""
FLOW, SCRATCH = 5, 6
"""The last flow from the pipe into each cell, and room for the sweeps."""
# Each of the following has a row for the sweep from below, and then one for the sweep from above.
RESISTANCE = 7
"""The resistance from the node to the face through which the sweep enters the cell."""
CARRIED = 9
"""The share of what lies behind a node in the pressure that the next node sees."""
GAIN = 11
"""The flow into a cell for each unit by which the pressure behind its node exceeds its own."""
ROWS = 13


@inner
def _cell_of(count: int, way: int, n: int) -> tuple[int, int, int]:
    """Return the cell that a sweep reaches after so many others, the one before, and the face between."""
    cell = n - count if way else 1 + count
    return cell, cell - 1 + 2 * way, cell + way


@inner
def factorise(pipe: Array, n: int) -> None:
    """Fill the rows that follow from EXCHANGE and RESISTANCE."""
    for way in range(2):
        behind = 0.0
        for count in range(n):
            i, before, face = _cell_of(count, way, n)
            resistance = pipe[RESISTANCE + way, i]
            if pipe[OUTLET, face] < 0:
                resistance += pipe[RESISTANCE + 1 - way, before] + 1 / (pipe[EXCHANGE, before] + behind)
            pipe[GAIN + way, i] = behind = 1 / resistance
            pipe[CARRIED + way, i] = behind / (behind + pipe[EXCHANGE, i]) if behind else 0.0
    for i in range(1, n + 1):
        exchange, pipe[LUMPED, i] = pipe[EXCHANGE, i], 0.0
        share = exchange / (exchange + pipe[GAIN, i] + pipe[GAIN + 1, i]) if exchange else 0.0
        pipe[GAIN, i] *= share
        pipe[GAIN + 1, i] *= share
    for way in range(2):
        fall = 1.0
        for count in range(n):
            i, before, face = _cell_of(count, way, n)
            within = pipe[OUTLET, face] < 0 and pipe[SAME_LAYER, face] > 0
            fall = fall * pipe[CARRIED + way, before] if within else 1.0
            pipe[LUMPED, i] += pipe[GAIN + way, i] * fall


@inner
def find_flow(pipe: Array, n: int, p: Array, held: Array) -> None:
    """Fill FLOW for the pressures `p` of the cells, indexed like the pipe, and those `held` at outlets."""
    for i in range(1, n + 1):
        # Stored, or the compiler might add a small term to one of the two pressures first.
        pipe[FLOW, i], pipe[SCRATCH, i] = 0.0, p[i - 1] - p[i]
    for way in range(2):
        excess = 0.0
        for count in range(n):
            i, before, face = _cell_of(count, way, n)
            if pipe[OUTLET, face] < 0:
                excess = excess * pipe[CARRIED + way, before] + (1 - 2 * way) * pipe[SCRATCH, face]
            else:
                excess = held[int(pipe[OUTLET, face])] - p[i]
            pipe[FLOW, i] += pipe[GAIN + way, i] * excess


@threaded_kernel
def conduct(pipes: Array, n: int, verticals: Array, factors: Array, lumped: Array) -> None:
    """Factorise all pipes, with the ground's mobility at `factors` times that at rest.

    `factors` and `lumped` are (vertical, index), and `verticals` holds the vertical of each pipe.
    The pipes' rows LUMPED are added to `lumped`.
    """
    for number in range(len(pipes)):
        pipe, vertical = pipes[number], verticals[number]
        for i in range(1, n + 1):
            pipe[EXCHANGE, i] = pipe[EXCHANGE_AT_REST, i] * factors[vertical, i]
        factorise(pipe, n)
        for i in range(1, n + 1):
            lumped[vertical, i] += pipe[LUMPED, i]


@threaded_kernel
def add_flow(
    pipes: Array, n: int, places: Array, areas: Array, held: Array, p: Array, scale: float, out: Array
) -> None:
    """Add to `out` the flow from the pipes into the cells, plus LUMPED times their pressure.

    `p` and `out` are flat. Each row of `places` holds the number of a pipe, and where the index 0 of a
    vertical with that pipe lies in them. That vertical's flow is multiplied by its area and the scale.
    """
    for row in range(len(places)):
        pipe, start, factor = pipes[places[row, 0]], places[row, 1], scale * areas[row]
        find_flow(pipe, n, p[start : start + n + 2], held)
        for i in range(1, n + 1):
            out[start + i] += factor * (pipe[FLOW, i] + pipe[LUMPED, i] * p[start + i])
