"""Standard normal fields of which any block can be drawn alone, bit for bit.

White noise is read from a stream that can jump to any position. The correlation
`exp(-sum((distance / length)²))` is a product over the axes, so one sparse factor `F` for each
axis, with `F F'` that axis's correlation matrix, turns the noise into the field.
"""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from consol.arrays import Array, apply_along
from consol.problem.grid.tensor import Grid, slabs

NODES_PER_LENGTH = 2
"""The nodes of the noise's lattice in each correlation length. Two give the correlation to 2e-4."""
KERNEL_REACH = 2
"""The kernel is cut off after so many correlation lengths. It is exp(-8) there, and its square 1e-7."""
BAND_REACH = 6
"""The correlation is cut off after so many correlation lengths. It has fallen to round-off there."""
NUGGET = 1e-9
"""This is added to the variance, since a Gaussian correlation matrix is singular to round-off."""


@dataclass(frozen=True, eq=False)
class GaussianField:
    """A standard normal field on the cells of a grid. Without correlation lengths, cells are independent."""

    grid: Grid
    seed: int
    stream: str
    """Fields with different streams are independent."""
    correlation_lengths: tuple[float, ...] | None = None

    def values(self, cells: tuple[Array, ...]) -> Array:
        """Return the values on the tensor product of ascending cell indices."""
        first, *others = (factor[rows] for factor, rows in zip(self._factors, cells, strict=True))
        plane = tuple(factor.shape[1] for factor in others)
        needed = np.unique(first.indices)
        planes = np.empty((len(needed), *(len(rows) for rows in cells[1:])))
        for rows in slabs((len(needed), *plane)):
            block = self._noise(needed[rows], plane)
            for axis, factor in enumerate(others, start=1):
                block = apply_along(factor, block, axis)
            planes[rows] = block
        # Sparse products add in a fixed order, which threaded dense ones do not.
        return apply_along(first[:, needed], planes, 0)

    def _noise(self, planes: Array, plane: tuple[int, ...]) -> Array:
        """Return white noise on some planes across the first axis. Each value takes one raw draw."""
        from scipy.special import ndtri

        size = math.prod(plane)
        entropy = hashlib.sha256(f"{self.seed}/{self.stream}".encode()).digest()
        draws = []
        for run in np.split(planes, np.flatnonzero(np.diff(planes) > 1) + 1):
            bits = np.random.PCG64(int.from_bytes(entropy, "big"))
            bits.advance(int(run[0]) * size)
            draws.append(bits.random_raw(len(run) * size))
        uniform = ((np.concatenate(draws) >> np.uint64(12)) + 0.5) / 2.0**52
        return np.asarray(ndtri(uniform)).reshape(len(planes), *plane)

    @cached_property
    def _factors(self) -> list[Any]:
        from scipy.sparse import eye_array

        if self.correlation_lengths is None:
            return [eye_array(count, format="csr") for count in self.grid.shape]
        return [
            correlation_factor(lines, length)
            for lines, length in zip(self.grid.lines, self.correlation_lengths, strict=True)
        ]


def correlation_factor(lines: Array, length: float) -> Any:
    """Return a sparse `F`, for which `F F'` is the correlation between the centres of an axis's cells."""
    centres = ((lines[1:] + lines[:-1]) / 2 - lines[0]) / length
    extent = (lines[-1] - lines[0]) / length
    # For a length below the mean cell size, the lattice would need many nodes for each cell.
    if extent > len(centres) * (1 + 1e-9):
        return _cholesky_factor(centres)
    return _moving_average(centres, extent)


def _moving_average(points: Array, extent: float) -> Any:
    """Return weights `exp(-2 d²)` on a lattice. That kernel convolved with itself is `exp(-d²)`.

    The lattice does not depend on the grid, so that a finer grid samples the same ground.
    """
    from scipy.sparse import csr_array

    reach = KERNEL_REACH * NODES_PER_LENGTH
    # The margins keep round-off, as in a change of units, from picking other nodes.
    nearest = np.floor(points * NODES_PER_LENGTH + 0.5 + 1e-6).astype(np.intp)
    count = math.floor(extent * NODES_PER_LENGTH + 0.5 + 1e-6) + 2 * reach + 1
    nodes = nearest[:, None] + np.arange(-reach, reach + 1)
    weights = np.exp(-2 * (nodes / NODES_PER_LENGTH - points[:, None]) ** 2)
    weights /= np.sqrt(np.sum(weights**2, axis=1, keepdims=True))
    starts = np.arange(len(points) + 1) * nodes.shape[1]
    return csr_array((weights.ravel(), nodes.ravel() + reach, starts), shape=(len(points), count))


def _cholesky_factor(points: Array) -> Any:
    from scipy.linalg import cholesky_banded
    from scipy.sparse import dia_array
    from threadpoolctl import threadpool_limits

    count = len(points)
    width = max(1, int(np.max(np.searchsorted(points, points + BAND_REACH) - np.arange(count))))
    band = np.zeros((width, count))
    band[0] = 1 + NUGGET
    for offset in range(1, width):
        band[offset, :-offset] = np.exp(-((points[offset:] - points[:-offset]) ** 2))
    with threadpool_limits(1):
        factor = cholesky_banded(band, lower=True)
    return dia_array((factor, -np.arange(width)), shape=(count, count)).tocsr()
