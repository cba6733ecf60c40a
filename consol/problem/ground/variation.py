"""Material values that vary from cell to cell: with depth, at random, or as a file says."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from consol.arrays import Array, along
from consol.problem.grid.tensor import slabs
from consol.problem.ground.gaussian import GaussianField


class Variation(Protocol):
    """One value of a material that varies from cell to cell, in the SI unit of its key.

    A value of the flow, such as the conductivity, comes as a tuple if it differs between the axes.

    Examples
    --------
    A modulus grows from 2 MPa at the top to 6 MPa at a depth of 4 m, over two cells.

    >>> modulus = LinearVariation(2e6, 6e6, levels=(-4, 0), centres=np.array([-3.0, -1.0]), middle=-2)
    >>> modulus.values((np.arange(2),)).tolist(), modulus.mean
    ([5000000.0, 3000000.0], 4000000.0)
    """

    @property
    def mean(self) -> Any:
        """The one value that stands for the field in reports and in rough rules."""

    def values(self, cells: tuple[Array, ...]) -> Any:
        """Return the values on a block of cells. A cell's value must not depend on the rest of the block.

        Parameters
        ----------
        cells : tuple of ndarray
            Ascending cell indices, one vector for each axis.

        Returns
        -------
        ndarray or tuple of ndarray
            Values that broadcast to the tensor product of the indices.
        """


class Distribution(Protocol):
    """The probability distribution of a material value, in the SI unit of its key."""

    @property
    def mean(self) -> float:
        """The expected value."""

    def from_normal(self, normal: Array) -> Array:
        """Map standard normal values to the values that have the same quantiles in this distribution.

        Parameters
        ----------
        normal : ndarray
            Values of a standard normal variable.

        Returns
        -------
        ndarray
            Material values, in the same shape.
        """


@dataclass(frozen=True)
class Weibull:
    """The Weibull distribution. A smaller shape gives more scatter."""

    mean: float
    shape: float

    def from_normal(self, normal: Array) -> Array:
        from scipy.special import log_ndtr

        scale = self.mean / math.gamma(1 + 1 / self.shape)
        return np.asarray(scale * (-log_ndtr(-normal)) ** (1 / self.shape))


@dataclass(frozen=True)
class Lognormal:
    """The distribution of a value whose logarithm is normal."""

    mean: float
    cov: float
    """The coefficient of variation: standard deviation over mean."""

    def from_normal(self, normal: Array) -> Array:
        variance = math.log1p(self.cov**2)
        return np.asarray(self.mean * np.exp(math.sqrt(variance) * normal - variance / 2))


@dataclass(frozen=True, eq=False)
class RandomVariation:
    """A random field: a standard normal one, mapped cell by cell to a distribution."""

    distribution: Distribution
    gaussian: GaussianField

    @property
    def mean(self) -> float:
        return self.distribution.mean

    def values(self, cells: tuple[Array, ...]) -> Array:
        values = self.gaussian.values(cells)
        for rows in slabs(values.shape):
            values[rows] = self.distribution.from_normal(values[rows])
        return values


@dataclass(frozen=True, eq=False)
class FileVariation:
    """A field that is read from a file."""

    stored: Array
    """One value for each cell of the grid, mapped from a file and never copied whole."""
    mean: float

    def values(self, cells: tuple[Array, ...]) -> Array:
        return np.asarray(self.stored[np.ix_(*cells)], dtype=np.float64)


@dataclass(frozen=True, eq=False)
class LinearVariation:
    """A value that varies linearly with depth. A tuple holds one for each axis."""

    top: float | tuple[float, ...]
    bottom: float | tuple[float, ...]
    levels: tuple[float, float]
    """The z at which it has the values `bottom` and `top`."""
    centres: Array
    """The z of the centres of all the grid's cells."""
    middle: float
    """The z of the middle of the material, where it has its mean."""

    @property
    def mean(self) -> Any:
        return self._between(min(max(self._share(self.middle), 0), 1))

    def values(self, cells: tuple[Array, ...]) -> Any:
        shares = self._share(self.centres[cells[-1]]).clip(0, 1)
        return self._between(along(shares, len(cells) - 1, len(cells)))

    def at(self, z: float | Array) -> Any:
        """Return the value at a level. Unlike `values`, it goes on linearly beyond `levels`."""
        return self._between(self._share(z))

    def _share(self, z: float | Array) -> Any:
        low, high = self.levels
        return (z - low) / (high - low)

    def _between(self, share: float | Array) -> Any:
        values = tuple(
            float(low) + float(high - low) * share for high, low in np.broadcast(self.top, self.bottom)
        )
        return values if len(values) > 1 else values[0]
