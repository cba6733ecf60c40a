"""Makes the flow through the drained faces agree with the water that the ground has lost.

Where sand meets such a face, a pressure far below the tolerance drives much water in a long step.
A tiny constant in the pressure, the coarsest of coarse-grid corrections, takes that flow away.
"""

from consol.arrays import Array
from consol.discretization.interface import Water
from consol.discretization.staggered.system import Staggered
from consol.problem.history import Instant

# In tolerances. A shift costs little, and the steps' imbalances add up.
_WORTH_A_SHIFT = 0.03


class Balance:
    def __init__(self, system: Staggered, tolerance: float) -> None:
        self._system, self._tolerance = system, tolerance

    def close(self, state: Array, past: Array, step: float, instant: Instant, inflow: float) -> Water:
        """The water of a solved state, after any shift. `inflow` is all that had entered by `past`."""
        system, water = self._system, self._system.water(state, instant)
        if abs(water.content - inflow - step * water.inflow) > _WORTH_A_SHIFT * self._tolerance * water.held:
            storage, conductance = system.uptake
            excess = water.content - system.water(past, instant).content - step * water.inflow
            if abs(excess) < self._tolerance * system.largest_stress(state) * (storage + step * conductance):
                system.shift_pressure(state, -excess / (storage + step * conductance))
                return system.water(state, instant)
        return water
