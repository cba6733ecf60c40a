"""Mandel's specimen between smooth rigid plates."""

from dataclasses import dataclass

import numpy as np

from consol.arrays import Array
from consol.problem.exact.response import Excitation, Transfer, Unforced, spread_over
from consol.problem.exact.soil import ExponentialProfile, UniformGround


@dataclass(frozen=True, eq=False)
class Mandel(Unforced):
    """The solution for plane strain under a plate with the mean pressure Q. Water leaves by the free sides.

    The vertical strain is uniform and the horizontal stress zero, so `M div u = alpha p +
    2 mu strain`. The flow equation then gives p for any strain, and the force the strain.
    """

    soil: UniformGround
    axis: int
    """The horizontal axis along which the water flows."""
    centre: float
    half_width: float
    base: float
    loads: tuple[Excitation, ...]
    prescribes = False

    def pressure(self, points: tuple[Array, ...], time: float) -> Array:
        depth = self.half_width - np.abs(points[self.axis] - self.centre)
        return spread_over(points, self.axis, self._superpose(self._pressure, time, depth))

    def displacement(self, component: int, points: tuple[Array, ...], time: float) -> Array:
        if component == len(points) - 1:
            values = self._superpose(self._strain, time) * (points[-1] - self.base)
        elif component == self.axis:
            offset = points[component] - self.centre
            values = np.sign(offset) * self._superpose(self._bulge, time, np.abs(offset))
        else:
            values = np.zeros(1)
        return spread_over(points, component, values)

    def _superpose(self, transfer: Transfer, time: float, *places: Array) -> Array:
        return np.asarray(sum(load.response(transfer, time, *places) for load in self.loads))

    def _pressure(self, depth: Array, s: Array) -> Array:
        return np.asarray(self._strain(s) * self._undrained * (1 - self._profile(s).value(depth)))

    @property
    def _undrained(self) -> float:
        """The undrained pressure for a unit vertical strain."""
        soil = self.soil
        return -2 * soil.shear_modulus * soil.biot_coefficient / (soil.constrained_modulus * soil.capacity)

    def _profile(self, s: Array) -> ExponentialProfile:
        return ExponentialProfile(self.soil.decay(self.axis, s), self.half_width, open_end=False)

    def _strain(self, s: Array) -> Array:
        """Return the vertical strain that makes the mean vertical stress -1."""
        soil = self.soil
        mean = self._undrained * (1 - self._profile(s).integral(self.half_width) / self.half_width)
        stiffness = soil.constrained_modulus + soil.lame_lambda - soil.biot_coefficient * mean
        return np.asarray(-soil.constrained_modulus / (2 * soil.shear_modulus * stiffness))

    def _bulge(self, distance: Array, s: Array) -> Array:
        """Return the outward displacement at a distance from the centre."""
        soil, profile = self.soil, self._profile(s)
        relief = profile.integral(self.half_width) - profile.integral(self.half_width - distance)
        stress = soil.biot_coefficient * self._undrained * (distance - relief) - soil.lame_lambda * distance
        return np.asarray(self._strain(s) * stress / soil.constrained_modulus)
