"""The buoyancy of `problem.submergence`, as forces on the two layers of faces around the water table."""

import numpy as np

from consol.arrays import Array, outer
from consol.discretization.staggered.levels.layout import LevelLayout
from consol.discretization.staggered.levels.units import SystemUnits
from consol.kernels.staggered import stencil
from consol.problem.history import Instant
from consol.problem.problem import Problem
from consol.problem.submergence import AT_REST, FIRST, LAST, WEIGHT, Submergence


class Buoyancy:
    """The buoyancy's forces and stiffness. The finest stencil must store its coefficients for every cell."""

    def __init__(self, problem: Problem, layout: LevelLayout, units: SystemUnits) -> None:
        self._layout, self._submergence = layout, Submergence(problem, units.length, units.stress)
        z = layout.axes[-1]
        place = float(np.interp(problem.ground.rest.water_table, z.lines, z.real(True)))
        below = min(int(place), z.cells)
        self._shares = np.array([below + 1 - place, place - below])
        self._faces = (*layout.mine(-1)[:-1], slice(below, below + 2))
        self._owned = tuple(
            slice(axis.mine(False).start - 1, axis.mine(False).stop - 1) for axis in layout.axes[:-1]
        )
        self._areas = outer(layout.measures(-1)[:-1]) * units.length / units.volume
        self._slopes = np.zeros(self._areas.shape)
        self.take(Instant(0.0))

    def take(self, instant: Instant) -> None:
        """Take the fills and loads that are there at the instant."""
        self._layers = np.moveaxis(self._submergence.layers(instant)[self._owned], -1, 0)

    def add_forces(self, s: stencil.Stencil, state: Array, residual: Array) -> None:
        layers, settlement = self._layers, -self._at_water_table(state)[..., None]
        sunk = settlement.clip(layers[FIRST], layers[LAST]) - layers[AT_REST]
        sinking = (settlement >= layers[FIRST]) & (settlement < layers[LAST])
        self._slopes = np.sum(layers[WEIGHT] * sinking, axis=-1)
        self._push(s, np.sum(layers[WEIGHT] * sunk, axis=-1), residual)

    def add_tangent(self, s: stencil.Stencil, vector: Array, out: Array) -> None:
        """Add the product of the buoyancy's stiffness, at the state whose forces were added last."""
        self._push(s, self._slopes * self._at_water_table(vector), out)

    def _at_water_table(self, vector: Array) -> Array:
        return np.asarray(self._layout.view(vector, self._layout.dimension - 1)[self._faces] @ self._shares)

    def _push(self, s: stencil.Stencil, pressures: Array, out: Array) -> None:
        layout, z = self._layout, self._layout.dimension - 1
        free = layout.view(s.table, stencil.FREE + z)[self._faces]
        layout.view(out, z)[self._faces] += (
            free * self._shares * np.asarray(self._areas * pressures)[..., None]
        )
