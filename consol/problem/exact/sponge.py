"""The squeezed sponge of Gaspar et al., section 5.2.1. docs/theory.md has the reference."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from consol.arrays import Array
from consol.problem.exact.response import Excitation, Unforced, spread_over
from consol.problem.exact.soil import ExponentialProfile, UniformGround
from consol.problem.grid.tensor import Box
from consol.problem.history import CONSTANT


@dataclass(frozen=True, eq=False)
class Sponge(Unforced):
    """A sealed box whose faces were moved along their normals at t = 0, and stay there.

    The strain starts as a spike at each face and spreads inwards. Each displacement component
    diffuses along its own axis, and `alpha p = M (div u - its mean)`. On the cube from -L to L
    with the faces moved by -u0 and u0, this is the paper's series.
    """

    soil: UniformGround
    box: Box
    movements: tuple[tuple[float, float], ...]
    """The displacements of the low and the high face along each axis."""
    prescribes = True

    def pressure(self, points: tuple[Array, ...], time: float) -> Array:
        excess = spread_over(points, 0, 0.0)
        for axis, x in enumerate(points):
            excess += spread_over(points, axis, self._step.response(self._excess_strain, time, axis, x))
        return excess * (self.soil.constrained_modulus / self.soil.biot_coefficient)

    def displacement(self, component: int, points: tuple[Array, ...], time: float) -> Array:
        values = self._step.response(self._movement, time, component, points[component])
        return spread_over(points, component, values)

    @cached_property
    def _step(self) -> Excitation:
        return Excitation(1.0, CONSTANT)

    def _movement(self, axis: int, x: Array, s: Array) -> Array:
        (low, high), (first, last), profile = self.box[axis], self.movements[axis], self._profile(axis, s)
        return np.asarray(first * profile.value(x - low) + last * profile.value(high - x))

    def _excess_strain(self, axis: int, x: Array, s: Array) -> Array:
        (low, high), (first, last), profile = self.box[axis], self.movements[axis], self._profile(axis, s)
        strain = first * profile.slope(x - low) - last * profile.slope(high - x)
        return np.asarray(strain - (last - first) / (high - low))

    def _profile(self, axis: int, s: Array) -> ExponentialProfile:
        low, high = self.box[axis]
        return ExponentialProfile(self.soil.decay(axis, s), high - low, open_end=True)
