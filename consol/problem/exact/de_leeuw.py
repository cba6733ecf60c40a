"""De Leeuw's cylinder, which is squeezed all round and drains there."""

from dataclasses import dataclass

import numpy as np

from consol.arrays import Array
from consol.problem.exact.response import Excitation, Transfer, Unforced, spread_over
from consol.problem.exact.soil import UniformGround

# Past this the library's Bessel functions lose their digits, and two terms of the expansion have them all.
_LARGE = 1e6


@dataclass(frozen=True, eq=False)
class DeLeeuw(Unforced):
    """The solution for a cylinder between smooth fixed ends, whose displacement is radial.

    The displacement has no curl, so `M div u - alpha p` is the same everywhere. The flow equation then gives
    `p = P (1 - I0(q r) / I0(q a))`, and the radial stress at the rim `a` gives P.
    """

    soil: UniformGround
    radius: float
    loads: tuple[Excitation, ...]
    prescribes = False

    def pressure(self, points: tuple[Array, ...], time: float) -> Array:
        return self._superpose(self._pressure, points, time)

    def displacement(self, component: int, points: tuple[Array, ...], time: float) -> Array:
        return spread_over(points, 0, 0.0) if component else self._superpose(self._radial, points, time)

    def _superpose(self, transfer: Transfer, points: tuple[Array, ...], time: float) -> Array:
        return spread_over(points, 0, sum(load.response(transfer, time, points[0]) for load in self.loads))

    def _pressure(self, radii: Array, s: Array) -> Array:
        return np.asarray(self._amplitude(s) * (1 - self._bessel(0, radii, s)))

    def _radial(self, radii: Array, s: Array) -> Array:
        return np.asarray(self._amplitude(s) * self._widening(radii, s))

    def _bessel(self, order: int, radii: Array | float, s: Array) -> Array:
        """Return `I(q r) / I0(q a)`, where I is the modified Bessel function of that order."""
        q = self.soil.decay(0, s)
        ratio = _scaled(order, q * radii) / _scaled(0, q * self.radius)
        return np.asarray(ratio * np.exp(q * (radii - self.radius)))

    def _widening(self, radii: Array | float, s: Array) -> Array:
        """Return the radial displacement over P."""
        soil = self.soil
        drained = (
            soil.biot_coefficient / soil.constrained_modulus * self._bessel(1, radii, s) / soil.decay(0, s)
        )
        return np.asarray(-soil.storage / soil.biot_coefficient * radii / 2 - drained)

    def _amplitude(self, s: Array) -> Array:
        """Return P under a unit pressure on the rim."""
        soil = self.soil
        hoop = 2 * soil.shear_modulus * self._widening(self.radius, s) / self.radius
        return np.asarray(1 / (soil.constrained_modulus * soil.capacity / soil.biot_coefficient + hoop))


def _scaled(order: int, z: Array) -> Array:
    """Return `I(z) exp(-z)`, where z has no negative real part."""
    from scipy.special import ive

    large = np.abs(z) > _LARGE
    near, far = np.where(large, 1, z), np.where(large, z, 1)
    expansion = (1 - (4 * order**2 - 1) / (8 * far)) / np.sqrt(2 * np.pi * far)
    return np.asarray(np.where(large, expansion, ive(order, near) * np.exp(-1j * near.imag)))
