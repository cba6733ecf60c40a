"""Uniform ground, and the profile in a layer from which most exact solutions are built."""

from dataclasses import dataclass

import numpy as np

from consol.arrays import Array


@dataclass(frozen=True)
class UniformGround:
    """Uniform material values. `s` is the variable of the Laplace transform in time."""

    lame_lambda: float
    shear_modulus: float
    mobility: tuple[float, ...]
    biot_coefficient: float = 1.0
    storage: float = 0.0
    secondary_viscosity: float = 0.0

    @property
    def constrained_modulus(self) -> float:
        return self.lame_lambda + 2 * self.shear_modulus

    @property
    def capacity(self) -> float:
        """The water that confined ground takes up for a unit rise of pressure."""
        return self.biot_coefficient**2 / self.constrained_modulus + self.storage

    def consolidation_coefficient(self, axis: int) -> float:
        return self.mobility[axis] / self.capacity

    def modulus(self, s: Array) -> Array:
        """Return the transformed constrained modulus, with its viscous part."""
        return np.asarray(self.constrained_modulus + self.secondary_viscosity * s)

    def decay(self, axis: int, s: Array) -> Array:
        """Return the `q` of the transformed flow equation `p'' = q² p` along an axis."""
        capacity = self.biot_coefficient**2 / self.modulus(s) + self.storage
        return np.asarray(np.sqrt(s * capacity / self.mobility[axis]))


@dataclass(frozen=True, eq=False)
class ExponentialProfile:
    """The solution of `f'' = q² f` with f = 1 at depth 0, and f = 0 (`open_end`) or f' = 0 at `length`.

    The hyperbolic functions are written with decaying exponentials, which neither overflow at
    early times nor cancel at late ones.
    """

    q: Array
    length: float
    open_end: bool

    def _echo(self, path: Array | float) -> Array:
        """Return one plus the reflection from the far end."""
        return _rise(self.q * path) if self.open_end else 1 + _fall(self.q * path)

    def value(self, depth: Array) -> Array:
        wave = _fall(self.q * depth)
        return np.asarray(wave * self._echo(2 * (self.length - depth)) / self._echo(2 * self.length))

    def slope(self, depth: Array) -> Array:
        wave = -self.q * _fall(self.q * depth)
        return np.asarray(wave * (2 - self._echo(2 * (self.length - depth))) / self._echo(2 * self.length))

    def integral(self, depth: Array | float) -> Array:
        """Return the integral of f from depth 0 to a depth."""
        wave = _rise(self.q * depth) / self.q
        return np.asarray(wave * self._echo(2 * self.length - depth) / self._echo(2 * self.length))


def _fall(x: Array) -> Array:
    """Return `exp(-x)`. The slow complex function is skipped where that is negligible, as at early times."""
    return np.asarray(np.exp(-x, out=np.zeros_like(x), where=x.real < 50))


def _rise(x: Array) -> Array:
    """Return `1 - exp(-x)`."""
    return np.asarray(-np.expm1(-x, out=np.full_like(x, -1), where=x.real < 50))
