"""Follows a cycle with a change of level in each permeable body, which balances the body's water.

A smoother cannot move a body that the flow ties together, and a coarse grid may blur its outline.
"""

from consol.arrays import Array, aligned_zeros
from consol.discretization.bodies import Bodies
from consol.discretization.interface import Operator
from consol.multigrid.recombination import Preconditioner

# The looseness from which a shift is worth the residual that it costs.
_FLOATING = 1e4


def levelled(operator: Operator, bodies: Bodies, cycle: Preconditioner) -> Preconditioner:
    """For the step that the operator has been set to."""
    floating = [tier for tier, loose in zip(bodies.tiers, bodies.looseness, strict=True) if loose > _FLOATING]
    if not floating:
        return cycle
    left = aligned_zeros(operator.weights.shape, operator.weights.dtype)

    def apply(residual: Array, correction: Array) -> None:
        cycle(residual, correction)
        for tier in floating:
            operator.residual(correction, residual, left)
            tier.shift(correction, -bodies.total(tier, left) / bodies.capacities)
            operator.team.exchange(correction)

    return apply
