"""The one rule by which a solve ends: the error that its residual stands for is under the tolerance."""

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
    """The residual must fall by the tolerance from the reference, and so far that the error does too."""

    tolerance: float
    reference: float
    floor: float
    """The residual's round-off."""
    error: float = math.inf
    _allowed: float = math.inf

    def notice(self, norm: float, error: float) -> None:
        """Takes the error that a residual stands for."""
        self.error, self._allowed = error, norm / error if error else math.inf

    @property
    def wanted(self) -> float:
        return self.tolerance * min(self.reference, self._allowed)

    @property
    def target(self) -> float:
        return max(self.wanted, self.floor)

    def is_met(self, norm: float) -> bool:
        return norm <= self.target and self.error <= max(self.tolerance, _ERROR_AT_ROUND_OFF)

    def relative(self, norms: Sequence[float]) -> tuple[float, ...]:
        """To the reference, or to round-off over the tolerance where the target would lie below that."""
        scale = max(self.reference, max(self.floor, NOTHING) / self.tolerance)
        return tuple(norm / scale for norm in norms)


class ErrorGauge:
    """The last cycle's correction tells the error, and each body's water how far its level is off."""

    def __init__(self, system: Discretization, scales: Scales) -> None:
        self._system, self._scales = system, scales

    def error(self, outer: GCR, state: Array, previous: Array) -> float:
        """The largest, as a share of the largest displacement or pressure.

        Call it once `outer` has made a round of cycles and measured the residual that is left.
        """
        largest, scales = self._system.largest, self._scales
        share, correction = outer.remaining()
        if not share:
            return 0.0
        off_u, off_p = (share * value for value in largest(correction))
        u, p = (
            max(now, _VANISHING * then) for now, then in zip(largest(state), largest(previous), strict=True)
        )
        u, p = (
            max(u, _VANISHING * p * scales.length / scales.stiffest),
            max(p, u * scales.softest / scales.length),
        )
        return max(off_u / u, max(off_p, outer.body_error) / p) if u and p else math.inf
