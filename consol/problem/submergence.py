"""The weight that the ground and its fills lose as they sink below the water.

Over each place stands a stack: the ground above the water table, the fills as they were begun, and last the
loads. Each layer of it is buoyed up by as much as lies below the water, so the buoyancy is a sum of ramps
in the settlement `s` at the water table:

    buoyancy = sum of WEIGHT (clip(s, FIRST, LAST) - AT_REST)

A layer begins to sink into the water at the settlement FIRST, and is wholly below it at LAST.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from consol.arrays import Array, outer
from consol.problem.grid.tensor import boxes_overlap
from consol.problem.history import Instant
from consol.problem.loads import Spread, SurfaceLoad
from consol.problem.problem import Problem

FIRST, LAST, AT_REST, WEIGHT = range(4)


def has_submergence(problem: Problem) -> bool:
    rest = problem.ground.rest
    return rest.submergence and rest.water_table > problem.grid.box[-1][0]


def _rises(load: SurfaceLoad) -> list[float]:
    """Return the times at which a load begins to rise after a pause. One that is there at once has -inf."""
    times, factors = load.history.times, load.history.factors
    rising = np.r_[False, np.diff(factors) > 0]
    later = times[:-1][rising[1:] & ~rising[:-1]].tolist()
    return [-math.inf, *later] if factors[0] > 0 else later


def submergence_warnings(problem: Problem) -> Iterator[str]:
    """Yield a warning for each load or fill whose buoyancy follows a rule that may not be meant."""
    if not has_submergence(problem):
        return
    on_top = _loads_on_top(problem)
    if problem.ground.rest.water_table > problem.grid.box[-1][1]:
        for load in on_top:
            if not load.is_fill:
                yield (
                    f"{load.key} is taken to stand out of the open water like a tank, and so loses weight as "
                    "it sinks. If it lies wholly under water, give it as a [[fill]] with its whole weight"
                )
    for lower, upper in combinations([load for load in on_top if load.is_fill], 2):
        begun = min(_rises(upper), default=math.inf)
        is_raised_again = any(time > begun for time in _rises(lower)[1:])
        differ = not math.isclose(lower.absorbed_weight, upper.absorbed_weight)
        if is_raised_again and differ and boxes_overlap(lower.box[:-1], upper.box[:-1]):
            yield (
                f"{lower.key} is raised again after {upper.key} has been begun, but all of it is taken to "
                "lie below that, and to go under water first; give its later lifts as a [[fill]] of their own"
            )


def _loads_on_top(problem: Problem) -> list[SurfaceLoad]:
    """Return the loads and fills on the top in the order in which they are begun, or else in the case's."""
    on_top = (load for load in problem.loads if load.face == problem.grid.top and load.traction[-1])
    return sorted(on_top, key=lambda load: max(min(_rises(load), default=math.inf), problem.start))


class Submergence:
    """The stack over each vertical of the grid. `length` and `stress` are the units of its values, in SI."""

    def __init__(self, problem: Problem, length: float, stress: float) -> None:
        grid, ground = problem.grid, problem.ground
        self._water, self._areas = ground.materials[0].fluid_unit_weight, outer(grid.measures[:-1])
        self._freeboard = grid.box[-1][1] - ground.rest.water_table
        """The height of the top above the water; negative under open water."""
        self._loads = [(load, Spread(load, grid.lines)) for load in _loads_on_top(problem)]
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
