"""The weight that the ground and its fills lose as they sink below the water.

Over each place stands a stack: the ground above the water table, the fills as they were begun, and last the
loads. Each layer of it is buoyed up by as much as lies below the water, so the buoyancy is a sum of ramps
in the settlement `s` at the water table:

    buoyancy = sum of WEIGHT (clip(s, FIRST, LAST) - AT_REST)

A layer begins to sink into the water at the settlement FIRST, and is wholly below it at LAST.
"""

from collections.abc import Sequence

import numpy as np

from consol.arrays import Array, outer
from consol.problem.history import Instant
from consol.problem.loads import Spread, SurfaceLoad
from consol.problem.problem import Problem

FIRST, LAST, AT_REST, WEIGHT = range(4)


def has_submergence(problem: Problem) -> bool:
    rest = problem.ground.rest
    return rest.submergence and rest.water_table > problem.grid.box[-1][0]


def _first_rise(load: SurfaceLoad) -> tuple[float, float]:
    """Return the times between which a load first rises from nothing."""
    times, row = load.history.times, int(np.argmax(load.history.factors > 0))
    return (float(times[row - 1]), float(times[row])) if row else (-np.inf, -np.inf)


class Submergence:
    """The stack over each vertical of the grid. `length` and `stress` are the units of its values, in SI."""

    def __init__(self, problem: Problem, length: float, stress: float) -> None:
        grid, ground = problem.grid, problem.ground
        self._water, self._areas = ground.materials[0].fluid_unit_weight, outer(grid.measures[:-1])
        self._freeboard = grid.box[-1][1] - ground.rest.water_table
        """The height of the top above the water; negative under open water."""
        on_top = [load for load in problem.loads if load.face == grid.top and load.traction[-1]]
        self._loads = [(load, Spread(load, grid.lines)) for load in sorted(on_top, key=_first_rise)]
        self._units = np.array([length, length, length, stress / length])
        self._last: tuple[Sequence[float], Array] | None = None

    def layers(self, instant: Instant) -> Array:
        """Return an array (*plan, layer, value) of the four values of each layer."""
        factors = [instant.factor(load.history) for load, _ in self._loads]
        if self._last is None or factors != self._last[0] or instant.between:
            self._last = factors, self._layers(instant)
        return self._last[1]

    def _layers(self, instant: Instant) -> Array:
        base, pressure = self._freeboard, 0.0
        layers = [(-np.inf, base, min(base, 0), self._water)]
        for load, spread in self._loads:
            amount = instant.mean_of(load.history, spread)[..., 0] / self._areas
            if load.is_fill:
                layers.append((base, base + amount, base, self._water - load.absorbed_weight))
                base = base + amount
            else:
                pressure = pressure - load.traction[-1] * amount
        # A load stands out of the water like a tank, and its pressure is net of its buoyancy at rest.
        # It can lose no more than its whole weight.
        base = np.maximum(base, 0)
        layers.append((base, base + np.maximum(pressure, 0) / self._water, base, self._water))
        table = np.empty((*self._areas.shape, len(layers), 4))
        for number, layer in enumerate(layers):
            for column, values in enumerate(layer):
                table[..., number, column] = values
        return np.asarray(table / self._units)
