"""Barry and Mercer's well in a drained rectangle whose sides slide along their normals."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial import legendre

from consol.arrays import Array
from consol.problem.exact.response import Excitation, Unforced, spread_over
from consol.problem.exact.soil import UniformGround
from consol.problem.grid.tensor import Box

_ORDER = 12
_GAUSS, _GAUSS_WEIGHTS = legendre.leggauss(_ORDER)
_TO_NODES = np.linalg.inv(legendre.legvander(_GAUSS, _ORDER - 1))


@dataclass(frozen=True, eq=False)
class BarryMercer(Unforced):
    """The solution for wells in a drained rectangle.

    Its supports make u a gradient with `M div u = alpha p`, so that p simply diffuses.

    The published double series hardly converges near the well. Here the fields are integrals
    over the age of the injected water, of the heat kernel of the rectangle, which is a product
    of two 1D kernels. They are good to about 1e-8.
    """

    soil: UniformGround
    box: Box
    wells: tuple[tuple[tuple[float, ...], Excitation], ...]
    core: float
    """The pressure in a well is infinite. It is reported as that at this distance."""
    prescribes = False

    def pressure(self, points: tuple[Array, ...], time: float) -> Array:
        total = spread_over(points, 0, 0.0)
        for well, rate in self.wells:
            weights = self._weights(rate, time)[0] / self.soil.capacity
            part = self._integrate(well, points, weights)
            inside = [np.abs(x - at) < 1e-3 * self.core for x, at in zip(points, well, strict=True)]
            if all(mask.any() for mask in inside):
                beside = (well[0] + np.array([-self.core, self.core]), np.array([well[1]]))
                part[np.ix_(*inside)] = self._integrate(well, beside, weights).mean()
            total += part
        return total

    def displacement(self, component: int, points: tuple[Array, ...], time: float) -> Array:
        # Undoing the Laplacian is one more integral over the age, which turns rate into volume.
        soil = self.soil
        scale = -soil.biot_coefficient * self._diffusivity / (soil.constrained_modulus * soil.capacity)
        total = spread_over(points, 0, 0.0)
        for well, rate in self.wells:
            total += self._integrate(well, points, scale * self._weights(rate, time)[1], component)
        return total

    @property
    def _diffusivity(self) -> float:
        return self.soil.consolidation_coefficient(0)

    @cached_property
    def _edges(self) -> Array:
        """The ends of the panels of the quadrature, in the logarithm of the age.

        They reach from water that is still within the core to water of which nothing is left.
        """
        shortest = min(high - low for low, high in self.box)
        youngest, oldest = np.log(np.array([1e-4 * self.core, 2 * shortest]) ** 2 / self._diffusivity)
        return np.linspace(youngest, oldest, int((oldest - youngest) / 1.2) + 2)

    def _weights(self, rate: Excitation, time: float) -> tuple[Array, Array]:
        """Return two sets of quadrature weights for a smooth function of the age.

        The first integrates it against the well's rate at that age, and the second against the volume
        injected since.
        """
        edges = self._edges
        ages, rates = (column[::-1] for column in rate.rows(time))
        volumes = np.r_[0.0, np.cumsum(np.diff(ages) * (rates[1:] + rates[:-1]) / 2)]
        # Only the kernel is smooth: integrate its interpolant between the corners of the history.
        cuts = np.union1d(edges, np.clip(np.log(ages[ages > 0]), edges[0], edges[-1]))
        logs = _gauss_points(cuts)
        age = np.exp(logs)
        measure = age * np.outer(np.diff(cuts) / 2, _GAUSS_WEIGHTS).ravel()
        row = np.searchsorted(ages, age) - 1
        then = np.interp(age, ages, rates, right=0.0)
        since = volumes[row] + np.where(age < ages[-1], (age - ages[row]) * (rates[row] + then) / 2, 0.0)
        panel = np.clip(np.searchsorted(edges, logs) - 1, 0, len(edges) - 2)
        local = 2 * (logs - edges[panel]) / (edges[1] - edges[0]) - 1
        basis = legendre.legvander(local, _ORDER - 1) @ _TO_NODES
        weights = np.zeros((2, len(edges) - 1, _ORDER))
        for out, values in zip(weights, (then, since), strict=True):
            np.add.at(out, panel, basis * (values * measure)[:, None])
        return weights[0].ravel(), weights[1].ravel()

    def _integrate(
        self, well: tuple[float, ...], points: tuple[Array, ...], weights: Array, derived: int | None = None
    ) -> Array:
        spreads = tuple(self._diffusivity * np.exp(_gauss_points(self._edges)))
        along_x, along_z = (
            _heat_kernel(tuple(x - low), at - low, high - low, spreads)[int(axis == derived)]
            for axis, (x, at, (low, high)) in enumerate(zip(points, well, self.box, strict=True))
        )
        return np.asarray((along_x * weights) @ along_z.T)


def _gauss_points(edges: Array) -> Array:
    return np.asarray(edges[:-1, None] + np.outer(np.diff(edges), (_GAUSS + 1) / 2)).ravel()


@lru_cache(maxsize=32)
def _heat_kernel(
    points: tuple[float, ...], origin: float, length: float, spreads: tuple[float, ...]
) -> tuple[Array, Array]:
    """Return the heat kernel that is zero at 0 and `length`, and its slope.

    Both have a row for each point, and a column for each spread, which is `cv` times an age.
    """
    x, spread = np.array(points)[:, None], np.array(spreads)
    value, slope = np.zeros((2, len(x), len(spread)))
    # Images converge fast while the water has not spread far, and sines once it has.
    early = spread < length**2 / 20
    for shift in (-2 * length, 0.0, 2 * length):
        for sign in (1, -1):
            offset = x - sign * origin - shift
            bell = sign * np.exp(-(offset**2) / (4 * spread[early])) / np.sqrt(4 * np.pi * spread[early])
            value[:, early] += bell
            slope[:, early] -= bell * offset / (2 * spread[early])
    waves = np.pi / length * np.arange(1, 10)
    modes = 2 / length * np.sin(waves * origin)[:, None] * np.exp(-np.outer(waves**2, spread[~early]))
    value[:, ~early] = np.sin(x * waves) @ modes
    slope[:, ~early] = (waves * np.cos(x * waves)) @ modes
    return value, slope
