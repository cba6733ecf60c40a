"""Every decision that some ground is "stiff" or "permeable" beside other ground.

The equations need none of them: they are the same in every cell. The first group below grades a chosen
grid and warns of a given one. The second finds the outlets of drains, and is the only one that changes the
problem itself. The third changes only the work of the solver.

The ratios are rules of thumb, and differ because the questions do. A change in the first group changes the
chosen grids, and also those that `output/store/first_grid.py` finds again for stored runs.

Moduli are shear moduli unless a docstring says otherwise. A ratio such as 49 or 199 is just off a round
number, so that round material values fall on the same side of it in any units.
"""

import math

from consol.arrays import Array
from consol.problem.grid.tensor import Box

# The size of the cells.


def is_stiff_beside(modulus: float, neighbour: float) -> bool:
    """Tell whether a body bends like a beam on its neighbour, and so needs several cells across it.

    Such a beam spreads a load over `(ratio / 6)^(1/3)` of its thicknesses. At a ratio of 10 that has just
    passed one thickness.
    """
    return 10 * neighbour <= modulus


def is_nearly_rigid(ratio: float) -> bool:
    """Tell whether a body that is this many times as stiff as the ground around it acts as a rigid punch.

    At 100 the ground takes about 99% of the strain, and stress gathers at the body's edges as under a plate.
    """
    return ratio >= 100


def is_soft_beside(modulus: float, neighbour: float) -> bool:
    """Tell whether a pocket hangs on its neighbour and sags, and so needs several cells across it.

    The ratio is low, since a single cell cannot sag at all and can settle a fifth too much.
    """
    return 3 * modulus <= neighbour


def is_outlet_for(neighbour: float, own: float) -> bool:
    """Tell whether a neighbour's mobility makes it drain a stratum, as a drained face would.

    For the same flow, the gradient of the pressure in the neighbour is then at most a tenth of that in the
    stratum, so that the front lies in the stratum.
    """
    return neighbour >= 10 * own


def drains_far_sooner(neighbour: float, own: float) -> bool:
    """Tell whether vertical drains make a neighbour an outlet, by the rates at which they empty the two.

    At 10 times the rate, the neighbour has lost two thirds of its pressure when the stratum has lost a tenth.
    """
    return neighbour > 10 * own


def is_barrier_for(neighbour: float, own: float) -> bool:
    """Tell whether a neighbour's mobility makes it seal a stratum, so that no front starts there.

    For the same gradient it passes at most 1% of the flow, which is the error that a first grid aims at.
    """
    return own >= 100 * neighbour


def diverts_flow(higher: float, lower: float) -> bool:
    """Tell whether two mobilities differ so much that flow crowds around the rim of a lens or a wall.

    The ratio is that of `is_outlet_for`, but exactly 10 does not count, and chosen grids depend on that.
    """
    return higher > 10 * lower


# The outlets of vertical drains.


def is_permeable_bed(mobility: Array, served: float) -> Array:
    """Mark the cells that can take the water of drains, given the mobility of the ground that those serve.

    The ratio of about 50 lies above the usual differences between clays, and below that of sand to clay.
    """
    return mobility > 49 * served


def consolidates_faster(cv: Array, served: float) -> Array:
    """Mark the cells whose cv is about twice that of the ground which drains serve, as a bed's must be.

    Soft clay that is given by its cv is very permeable near its surface, but is no faster there. Peat, which
    is both permeable and soft, may have only a few times the cv of the clay below it.
    """
    return cv > 1.9 * served


def is_too_slow_for_a_bed(own_time: float, served_rate: float) -> bool:
    """Tell whether permeable ground is no outlet all the same, like thick peat.

    A bed must even out its pressure, which takes `own_time`, about 10 times as fast as the drains empty the
    ground that they serve. Otherwise it consolidates along with that ground.
    """
    return 9.9 * own_time * served_rate >= 1


def is_outside_bed(mobility: Array, peak: float) -> Array:
    """Mark the cells that are too tight to belong to the same bed as its most permeable cell.

    One bed spans about a decade, so that gravel and the silty sand under it are judged apart.
    """
    return mobility < peak / 9.7


# The solver.

# A ratio of exactly a round limit must fall the same way in any units.
_MARGIN = 1 + 1e-9


def is_stiffness_jump(modulus: Array, neighbour: Array, /) -> Array:
    """Mark the cells whose shear or constrained modulus forbids merging them with a softer neighbour.

    The strain jumps by the same ratio, and interpolation from a coarse cell misses that kink.
    """
    return modulus > 10 * _MARGIN * neighbour


def is_mobility_jump(mobility: Array, neighbour: Array, /) -> Array:
    """Mark the cells whose mobility forbids merging them with a tighter neighbour, along any axis.

    The ratio is high, since each line that is kept enlarges the coarsest grid. Lesser contrasts along z are
    left to `hides_a_barrier`.
    """
    return mobility > 1000 * _MARGIN * neighbour


def hides_a_barrier(log_range: float) -> bool:
    """Tell whether a stack of cells is too unlike to merge, by the range of the logarithm of its mobility.

    A coarse cell that hid a barrier would overcorrect long steps. The limit of 30 counts over the whole
    stack, so that it also catches a gradual change.
    """
    return log_range > math.log(30)


def is_strong_link(mobility: Array, highest: float) -> Array:
    """Mark the links between cells that belong to the same floating subdomain as the most mobile link.

    A group of subdomains spans about two decades. Narrower groups would be more, and each costs work in every
    iteration; in a wider one, the fastest flow would hide the residual of the slowest.
    """
    return mobility > highest / 97.0


def is_stiff_inclusion(modulus: float, softest: float, extent: Box, whole: Box) -> bool:
    """Tell whether a body bends at so little cost that the smoother must solve for it directly.

    Piles, walls and rafts do so from about 17 times the modulus of the softest ground. Blocks and whole
    layers bend least and cost most to factorise, and count only from about 200 times.
    """
    lengths = [high - low for low, high in extent]
    is_slender = extent[:-1] != whole[:-1] and max(lengths) >= 4.9 * min(lengths)
    return modulus > (17 if is_slender else 199) * softest


def spoils_distribution(stiffest: Array, softest: Array) -> Array:
    """Mark the cells near which the modulus varies too much for distributive relaxation.

    That needs operators which commute, as they do only in uniform ground. So this ratio of stiffness is the
    lowest of the solver's.
    """
    return stiffest > 4.0 * softest
