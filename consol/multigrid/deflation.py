"""Follows a cycle with a change of level in each permeable body, which balances the body's water.

A smoother cannot move a body that the flow ties together, and a coarse grid may blur its outline.
"""

from consol.arrays import Array, aligned_zeros
from consol.discretization.interface import Operator
from consol.discretization.subdomains import FloatingSubdomains
from consol.multigrid.gcr import Preconditioner

# The looseness from which a shift is worth the residual that it costs.
_FLOATING = 1e4


def deflated(operator: Operator, subdomains: FloatingSubdomains, cycle: Preconditioner) -> Preconditioner:
    """For the step that the operator has been set to."""
    floating = [
        tier for tier, loose in zip(subdomains.tiers, subdomains.looseness, strict=True) if loose > _FLOATING
    ]
    if not floating:
        return cycle
    left = aligned_zeros(operator.weights.shape, operator.weights.dtype)

    def apply(residual: Array, correction: Array) -> None:
        cycle(residual, correction)
        for tier in floating:
            operator.residual(correction, residual, left)
            tier.shift(correction, -subdomains.total(tier, left) / subdomains.capacities)
            operator.comm.exchange(correction)

    return apply
