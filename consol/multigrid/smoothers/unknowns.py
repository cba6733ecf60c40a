"""The fields of a level, and the orders in which a sweep may visit them."""

from functools import cached_property
from typing import cast

import numpy as np

from consol.arrays import Array, at
from consol.discretization.sparse_level import PointValues, Sparse, SparseLevel
from consol.errors import CaseError
from consol.problem.grid.tensor import AXIS_NAMES


def visiting_order(index: Array, order: str, field: Array | int = 0) -> Array:
    """Return the permutation that puts points into a named order, field by field.

    `index` has the shape (point, axis). The points must come field by field, and lexicographically within
    each.
    """
    if order == "lexicographic":
        return np.arange(len(index))
    return np.argsort((2 * field + index.sum(axis=1) % 2).astype(np.int8), kind="stable")


def named_axes(names: str | None, dimension: int) -> list[int]:
    """Return the numbers of the named axes, or of all axes for None."""
    return [AXIS_NAMES[dimension].index(name) for name in names or AXIS_NAMES[dimension]]


def control_volumes(level: SparseLevel) -> Array:
    """Return, for each unknown, the volume of the half cells that touch it."""
    volumes = np.ones(len(level.field))
    for axis, lines in enumerate(level.lines):
        halves = np.repeat(np.diff(lines) / 2, 2)
        volumes *= (np.append(0, halves) + np.append(halves, 0))[level.position[:, axis]]
    return volumes


class UnknownBlocks:
    """Splits a level into displacements and the pressures, one or two, at each pressure point."""

    def __init__(self, level: SparseLevel) -> None:
        self.level, self.dimension, self.size = level, len(level.lines), len(level.field)
        first, second = (int(n) for n in np.searchsorted(level.field, [self.dimension, self.dimension + 1]))
        self.points = second - first
        self.mixed = second < self.size
        """Whether the system has a total pressure beside the pore pressure."""
        self.u, self.pressures = slice(0, first), slice(first, self.size)
        self.total = slice(first, second)
        """The pressure that acts on the displacements."""
        self.pore = slice(self.size - self.points, self.size)

    def require_both(self) -> None:
        if self.level.values is None:
            raise CaseError("this smoother needs displacements and a pressure, and the problem has only one")

    @property
    def values(self) -> PointValues:
        self.require_both()
        return cast(PointValues, self.level.values)

    @cached_property
    def diagonal(self) -> Array:
        return np.asarray(self.level.matrix.diagonal())

    @cached_property
    def coupling(self) -> Sparse:
        """The block B: minus the divergence, integrated around each pressure point."""
        return self.level.matrix[self.total, self.u]

    @cached_property
    def point_index(self) -> Array:
        """The grid index of each pressure point."""
        return self.level.position[self.total] // 2

    def displacement_order(self, order: str) -> Array:
        """Return an order of the displacements: one component after the other, each in the named order."""
        return visiting_order(self.level.position[self.u] // 2, order, self.level.field[self.u])

    def least_nearby(self, values: Array) -> Array:
        """Return the least value over each pressure point and its neighbours, diagonal ones included."""
        grid, points = np.full(self.point_index.max(axis=0) + 1, np.inf), tuple(self.point_index.T)
        grid[points] = values
        for axis in range(self.dimension):
            low, high = at(axis, slice(None, -1)), at(axis, slice(1, None))
            pairs = np.minimum(grid[low], grid[high])
            grid[low] = pairs
            grid[high] = np.minimum(grid[high], pairs)
        return np.asarray(grid[points])

    def local_schur(self) -> Array:
        """Return the diagonal of `B diag(A)^-1 B'`."""
        return np.asarray(self.coupling.power(2) @ (1 / self.diagonal[self.u]))
