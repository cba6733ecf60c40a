"""Deflation of floating subdomains: a cycle is followed by a constant shift of the pressure in each.

A smoother cannot change the mean pressure of a region that the flow ties together, and a coarse grid may blur
its outline. Let `z` be one at the pore pressures of such a region, and zero elsewhere. After the cycle has
made the correction `c` for the residual `r`, the shift

    c = c + z z' (r - L c) / (z' L z)

balances the region's water. `discretization.subdomains` finds the regions.
"""

from consol.arrays import Array, aligned_zeros
from consol.discretization.interface import Operator
from consol.discretization.subdomains import FloatingSubdomains
from consol.multigrid.gcr import Preconditioner

# A shift costs one more residual. It pays once the flow inside a subdomain is this many times its capacity.
_FLOATING = 1e4


def deflated(operator: Operator, subdomains: FloatingSubdomains, cycle: Preconditioner) -> Preconditioner:
    """Return the cycle with deflation for the operator's present step, or as it is if nothing floats."""
    floating = [
        group
        for group, ratio in zip(subdomains.groups, subdomains.flow_ratios, strict=True)
        if ratio > _FLOATING
    ]
    if not floating:
        return cycle
    remaining = aligned_zeros(operator.weights.shape, operator.weights.dtype)

    def apply(residual: Array, correction: Array) -> None:
        cycle(residual, correction)
        for group in floating:
            operator.residual(correction, residual, remaining)
            group.shift(correction, -subdomains.total(group, remaining) / subdomains.capacities)
            operator.comm.exchange(correction)

    return apply
