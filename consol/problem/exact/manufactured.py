"""The manufactured solution of Gaspar et al., section 4.3. docs/theory.md has the reference."""

from dataclasses import dataclass

import numpy as np

from consol.arrays import Array, outer
from consol.problem.exact.soil import UniformGround


def _sines(points: tuple[Array, ...], cosine: int | None = None) -> Array:
    return outer((np.cos if axis == cosine else np.sin)(np.pi * x) for axis, x in enumerate(points))


@dataclass(frozen=True)
class Manufactured:
    """The solution `u = grad(sin(pi x) sin(pi z)) sin(pi t) / pi` and `p = M div u + lambda* div u_t`.

    The product of sines runs over all axes. The body force is zero where alpha is 1.
    """

    soil: UniformGround
    prescribes = True

    def pressure(self, points: tuple[Array, ...], time: float) -> Array:
        return _sines(points) * self._pressure(len(points), time)

    def displacement(self, component: int, points: tuple[Array, ...], time: float) -> Array:
        return np.asarray(_sines(points, component) * np.sin(np.pi * time))

    def body_force(self, component: int, points: tuple[Array, ...], time: float) -> Array:
        amplitude = (self.soil.biot_coefficient - 1) * np.pi * self._pressure(len(points), time)
        return _sines(points, component) * amplitude

    def source(self, points: tuple[Array, ...], time: float) -> Array:
        soil, dimension = self.soil, len(points)
        swelling = -dimension * np.pi**2 * np.cos(np.pi * time)
        # A quarter period ahead is the time derivative over pi.
        rise = np.pi * self._pressure(dimension, time + 0.5)
        outflow = np.pi**2 * sum(soil.mobility) * self._pressure(dimension, time)
        return np.asarray(_sines(points) * (soil.biot_coefficient * swelling + soil.storage * rise + outflow))

    def _pressure(self, dimension: int, time: float) -> float:
        elastic = self.soil.constrained_modulus * np.sin(np.pi * time)
        viscous = self.soil.secondary_viscosity * np.pi * np.cos(np.pi * time)
        return float(-dimension * np.pi * (elastic + viscous))
