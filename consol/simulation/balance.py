"""Closes the water balance of a step that is long for some of the ground.

There the flow terms are so large that a pressure well within the solver's tolerance still sends
much false water through the drained faces. Adding one constant to the pressure is the coarsest
of coarse-grid corrections: it makes the flow equations' sum hold.
"""

from consol.arrays import Array
from consol.discretization.interface import Water
from consol.discretization.staggered import Staggered
from consol.problem.history import Instant

# The steps' imbalances add up.
_SHARE = 0.03


class Balance:
    def __init__(self, system: Staggered, tolerance: float) -> None:
        self._system, self._tolerance = system, tolerance

    def is_off(self, water: Water, inflow: float) -> bool:
        """`inflow` is all the water that has entered since the ground was at rest."""
        return abs(water.content - inflow) > _SHARE * self._tolerance * water.held

    def close(self, state: Array, water: Water, past: Array, step: float, instant: Instant) -> Water:
        """Shifts the pressure, unless by more than the tolerance: then the imbalance stays on show."""
        system = self._system
        excess = water.content - system.water(past, instant).content - step * water.inflow
        storage, conductance = system.uptake
        uptake = storage + step * conductance
        if not abs(excess) < self._tolerance * system.largest_stress(state) * uptake:
            return water
        system.shift_pressure(state, -excess / uptake)
        return system.water(state, instant)
