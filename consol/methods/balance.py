"""Makes the flow through the drained faces agree with the water that the ground has lost.

Where sand meets such a face, an error in the pressure far below the tolerance drives much water in a long
step. A tiny constant is added to the pressure to take that flow away. It is the coarsest of coarse-grid
corrections:

    shift = -(change of the water content - step * inflow) / (storage + step * conductance)

Here storage and conductance are those of the whole ground, for a uniform rise of the pressure.
"""

from consol.arrays import Array
from consol.discretization.interface import Water
from consol.discretization.staggered.system import Staggered
from consol.problem.history import Instant

# The imbalance that is corrected, as a share of the tolerance. A shift is cheap, and imbalances add up.
_WORTH_A_SHIFT = 0.03


class Balance:
    """Closes the water balance after each solve, by a shift of the pressure that is below the tolerance."""

    def __init__(self, system: Staggered, tolerance: float) -> None:
        self._system, self._tolerance = system, tolerance

    def close(self, state: Array, past: Array, step: float, instant: Instant, inflow: float) -> Water:
        """Shift the pressure of a solved state if its balance needs that, and return the state's water.

        `inflow` is the volume that had entered by the time of `past`.
        """
        system, water = self._system, self._system.water(state, instant)
        if abs(water.content - inflow - step * water.inflow) > _WORTH_A_SHIFT * self._tolerance * water.held:
            storage, conductance = system.uptake
            excess = water.content - system.water(past, instant).content - step * water.inflow
            if abs(excess) < self._tolerance * system.largest_stress(state) * (storage + step * conductance):
                system.shift_pressure(state, -excess / (storage + step * conductance))
                return system.water(state, instant)
        return water
