"""The stopping rule of every iterative solve.

A small residual alone does not mean a small error where materials differ by many orders of magnitude. So a
solve ends only when both of these hold:

    |r| <= tolerance * |r_0|    with r_0 the residual that the previous state leaves in the new step
    error <= tolerance          estimated, relative to the largest displacement and the largest pressure

A residual that has reached its round-off also ends a solve, if the error is small enough.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from consol.arrays import Array
from consol.discretization.interface import Discretization
from consol.multigrid.gcr import GCR
from consol.problem.scales import Scales

# A field that is this small beside what it was, or what the pressure could cause, counts as zero.
_VANISHING = 1e-4
ROUND_OFF = 4 * math.ulp(1.0)
# A state that has decayed this far is zero: float64 is about to lose its digits.
NOTHING = 1e-280
# A residual at round-off can fall no further, and ends a solve whose error is under this.
_ERROR_AT_ROUND_OFF = 1e-4


@dataclass
class Goal:
    """The stopping rule of one solve, with the latest estimate of its error."""

    tolerance: float
    reference: float
    """The norm of the residual that the previous state leaves."""
    floor: float
    """The round-off in the residual's norm, below which it cannot fall."""
    error: float = math.inf
    _allowed: float = math.inf

    def notice(self, norm: float, error: float) -> None:
        """Record the estimated relative error of a state whose residual has this norm."""
        self.error, self._allowed = error, norm / error if error else math.inf

    @property
    def wanted(self) -> float:
        """The norm at which both the residual and the error would meet the tolerance."""
        return self.tolerance * min(self.reference, self._allowed)

    @property
    def target(self) -> float:
        """The norm to iterate to: the wanted one, or round-off if that is larger."""
        return max(self.wanted, self.floor)

    def is_met(self, norm: float) -> bool:
        return norm <= self.target and self.error <= max(self.tolerance, _ERROR_AT_ROUND_OFF)

    def relative(self, norms: Sequence[float]) -> tuple[float, ...]:
        """Return the norms over the reference, or over `floor / tolerance` if that is larger."""
        scale = max(self.reference, max(self.floor, NOTHING) / self.tolerance)
        return tuple(norm / scale for norm in norms)


class ErrorGauge:
    """Estimates the error from the last cycle's correction and the floating subdomains' water balances."""

    def __init__(self, system: Discretization, scales: Scales) -> None:
        self._system, self._scales = system, scales

    def error(self, outer: GCR, state: Array, previous: Array) -> float:
        """Return the largest error, as a share of the largest displacement or pressure.

        Call it once `outer` has made a round of cycles and measured the residual that is left.
        """
        largest, scales = self._system.largest, self._scales
        share, correction = outer.remaining()
        if not share:
            return 0.0
        error_u, error_p = (share * value for value in largest(correction))
        u, p = (
            max(now, _VANISHING * then) for now, then in zip(largest(state), largest(previous), strict=True)
        )
        u, p = (
            max(u, _VANISHING * p * scales.length / scales.stiffest),
            max(p, u * scales.softest / scales.length),
        )
        return max(error_u / u, max(error_p, outer.subdomain_error) / p) if u and p else math.inf
