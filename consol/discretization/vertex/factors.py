"""The 1D factors of every operator, and the integrals of their tensor products.

Each value and derivative is constant on half a cell along each axis. So a factor is a matrix
from the nodes of an axis to its half cells, and materials need no averaging before an integral.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import scipy.sparse as sp

from consol.arrays import Array, apply_along
from consol.discretization.sparse_level import Sparse

CANCELLED = 1e-11
"""A sum this far below the size of its terms is a zero with round-off."""


def difference(nodes: Array) -> Sparse:
    """Return the matrix that turns values at the nodes into the slopes between them."""
    inverse = 1 / np.diff(nodes)
    return sp.diags_array([-inverse, inverse], offsets=[0, 1], shape=(len(inverse), len(nodes)), format="csr")


def interpolation(points: Array, nodes: Array) -> Sparse:
    """Return the matrix of linear interpolation from the nodes to points that lie among them."""
    left = (np.searchsorted(nodes, points, side="right") - 1).clip(0, len(nodes) - 2)
    share = (points - nodes[left]) / (nodes[left + 1] - nodes[left])
    entries = np.tile(np.arange(len(points)), 2), np.r_[left, left + 1]
    matrix = sp.csr_array((np.r_[1 - share, share], entries), shape=(len(points), len(nodes)))
    matrix.eliminate_zeros()
    return matrix


def kron(factors: Iterable[Sparse]) -> Sparse:
    return sp.csr_array(reduce(lambda left, right: sp.kron(left, right, format="csr"), factors))


def apply(factors: Iterable[Sparse], array: Array) -> Array:
    """Return the tensor product of the factors times an array, without forming that product."""
    for axis, factor in enumerate(factors):
        array = apply_along(factor, array, axis)
    return array


class AxisFactors:
    """The factors along one axis. Positions count half cells."""

    def __init__(self, lines: Array) -> None:
        count = len(lines) - 1
        self.coordinates = np.insert(lines, np.arange(1, count + 1), (lines[1:] + lines[:-1]) / 2)
        self.vertices = np.arange(0, 2 * count + 1, 2)
        self.centres = self.vertices[:-1] + 1
        self.centres_and_ends = np.r_[0, self.centres, 2 * count]
        self.lengths = np.diff(self.coordinates)
        half = np.arange(2 * count)
        cell, vertex = half // 2, (half + 1) // 2
        self.cell_of = sp.eye_array(count, format="csr")[cell]
        self.factors = {
            "vertex": sp.eye_array(count + 1, format="csr")[vertex],
            "slope": difference(lines)[cell],
            "centre": sp.eye_array(count + 2, format="csr")[cell + 1],
            "dual slope": difference(self.coordinates[self.centres_and_ends])[vertex],
            # The slopes of hats that are one at a vertex, or at a centre, and zero half a cell away.
            "kink": difference(self.coordinates)[:, self.vertices],
            "bubble": difference(self.coordinates)[:, self.centres],
        }
        self.vertex_shares = sp.csr_array(self.factors["vertex"].T.multiply(self.lengths) @ self.cell_of)
        """The length of each cell that belongs to each vertex."""
        self._products: dict[tuple[str, str], tuple[Array, Array, Sparse]] = {}

    def products(self, test: str, trial: str) -> tuple[Array, Array, Sparse]:
        """Return the pairs of nodes that two factors couple, and their product's integral over each cell."""
        if (test, trial) not in self._products:
            left, right = (self.factors[name].T.tocsr() for name in (test, trial))
            pairs = (abs(left) @ abs(right).T).tocoo()
            by_half = left[pairs.row].multiply(right[pairs.col]).multiply(self.lengths)
            self._products[test, trial] = pairs.row, pairs.col, sp.csr_array(by_half @ self.cell_of)
        return self._products[test, trial]

    def cell_mean(self, name: str) -> Sparse:
        return self.cell_of.T @ self.factors[name] / 2

    def node_lengths(self, name: str, low: float = -np.inf, high: float = np.inf) -> Array:
        """Return the length that belongs to each node, between two coordinates."""
        return np.asarray(np.diff(self.coordinates.clip(low, high)) @ self.factors[name])


@dataclass(frozen=True, eq=False)
class Block:
    """The values of one field in a state, on the tensor product of positions."""

    start: int
    positions: tuple[Array, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.positions))

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + math.prod(self.shape))

    @property
    def entries(self) -> Array:
        return np.arange(self.span.start, self.span.stop)

    def of(self, state: Array) -> Array:
        """Return a view of the field in a state."""
        return state[self.span].reshape(self.shape)

    def places(self) -> Array:
        """Return the position of each value, as (value, axis), in half cells."""
        return np.stack([index.ravel() for index in np.meshgrid(*self.positions, indexing="ij")], axis=1)


@dataclass(frozen=True)
class Term:
    """A value or a derivative of a field: the name of a factor for each axis."""

    block: Block
    factors: tuple[str, ...]


def integral(axes: Sequence[AxisFactors], test: Term, coefficient: Array, trial: Term, size: int) -> Sparse:
    """Return the matrix of the integral of `test * coefficient * trial`, for a coefficient by cell."""
    rows, columns, parts = zip(
        *map(AxisFactors.products, axes, test.factors, trial.factors, strict=True), strict=True
    )
    values = apply(parts, coefficient)
    kept = np.abs(values) > CANCELLED * apply(map(abs, parts), np.abs(coefficient))
    entries = tuple(
        (term.block.entries.reshape(term.block.shape).astype(np.int32)[np.ix_(*nodes)][kept])
        for nodes, term in ((rows, test), (columns, trial))
    )
    return sp.csr_array((values[kept], entries), shape=(size, size))
