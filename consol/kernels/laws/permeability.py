"""How the flow through a cell changes as it shrinks. This is the same under every law of stress.

With e the volumetric strain, positive in compression, and Ck the permeability index,

    k = k0 exp(-decay e),    decay = ln 10 (1 + e0) / Ck

Under large strain a cell's height is also h = 1 - e times that at rest. Vertical flow is then divided by h,
and horizontal flow is multiplied by it. See Gibson, England and Hussey (1967), Géotechnique 17(3).
"""

from typing import NamedTuple

from consol.kernels.compiling import inlined
from consol.kernels.elementary import any_positive, at_least, at_most, constant, exp, where
from consol.kernels.lanes import Lanes, magnitude

MOST_SHRINKAGE = 0.9
"""The strain at which the factors stop changing, so that they stay finite however far a cell is squeezed."""


class FlowFactors(NamedTuple):
    """A cell's mobility over that at rest."""

    horizontal: Lanes
    vertical: Lanes
    horizontal_decay: Lanes
    """The derivative of `-ln(horizontal)` by the strain."""
    vertical_decay: Lanes


@inlined
def flow_factors(strain: Lanes, decay: Lanes, large_strain: float) -> FlowFactors:
    """Return the factors at a volumetric strain. `large_strain` is 1 or 0."""
    held = at_most(at_least(strain, -MOST_SHRINKAGE), MOST_SHRINKAGE)
    fall = exp(0 - decay * held) if any_positive(decay) else constant(1.0, strain)
    height, changes = 1 - large_strain * held, where(magnitude(strain) - MOST_SHRINKAGE, 0.0, 1.0)
    thinning = large_strain / height
    return FlowFactors(
        fall * height, fall / height, changes * (decay + thinning), changes * (decay - thinning)
    )
