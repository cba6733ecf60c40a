"""The direct solver of the coarsest level, as a band matrix that is found by probing.

A probing vector is the sum of unit vectors whose columns share no row. Its product with the operator
therefore shows all those columns at once, and a few such products give the whole matrix without any assembly.

The cells are taken along the shortest axis first, and each cell's pressures follow all of its faces. Then no
leading block is singular unless the whole is, so that no pivoting is needed.
"""

import itertools
import math

import numpy as np

from consol.arrays import Array, aligned_zeros
from consol.discretization.staggered.levels.coefficients import LevelCoefficients
from consol.kernels import band
from consol.kernels.lanes import WIDTH
from consol.kernels.staggered import operator, stencil
from consol.problem.grid.tensor import Grid

# Past this, the ordering of a sparse LU saves more than its bookkeeping costs.
_WIDEST = 400
# Multiplications in a factorisation that cost less than the cycle's visits to the levels below.
_CHEAP = 2e6


def _reach(grid: Grid) -> int:
    """Return roughly the half-bandwidth of the grid's matrix."""
    return (grid.dimension + 2) * (grid.size // max(grid.shape))


def is_cheap(grid: Grid) -> bool:
    """Return whether the grid is so cheap to factorise that a cycle should end on it."""
    return (grid.dimension + 2) * grid.size * _reach(grid) ** 2 / 2 <= _CHEAP


def suits_band(level: LevelCoefficients) -> bool:
    """Return whether the band is narrow and regular. Confined ground may have a singular matrix."""
    return not level.confined and _reach(level.layout.grid) <= _WIDEST


def _steps(dimension: int, field: int, other: int) -> list[tuple[int, ...]]:
    """Return the offsets from an unknown of one field to those of the other that it is coupled to."""
    if dimension + 1 in (field, other) and min(field, other) < dimension:
        return []
    return [
        step
        for step in itertools.product((-1, 0, 1), repeat=dimension)
        if sum(abs(2 * s - (a == other) + (a == field)) for a, s in enumerate(step)) <= 2
        and (field == other != dimension or min(field, other) < dimension or not any(step))
    ]


class BandedSolver:
    """The band factors of one level, which must be whole on this rank."""

    def __init__(self, level: LevelCoefficients) -> None:
        self._level, layout = level, level.layout
        d, size = layout.dimension, math.prod(layout.shape)
        fields, indices = self._unknowns()
        place = (indices[0] if d > 1 else 1, fields, indices[1] if d > 2 else 0, indices[-1])
        entries = np.ravel_multi_index(place, layout.shape)
        # No row involves two unknowns of one colour, so each colour's probing vector shows single entries.
        colours = fields * (2 * d + 1) + (np.arange(1, d + 1) @ indices) % (2 * d + 1)
        count = (d + 2) * (2 * d + 1)
        # The probing vectors lie side by side along x, as one vector. In 1D they need no ghost planes.
        planes = layout.shape[0] if d > 1 else 1
        self._probing_vectors = aligned_zeros((count * planes + 2 * (d == 1), *layout.shape[1:]))
        self._images, starts = (
            aligned_zeros(self._probing_vectors.shape),
            colours * (size // layout.shape[0] * planes),
        )
        self._probing_vectors.reshape(-1)[starts + entries] = -1
        self._zero = aligned_zeros(self._probing_vectors.shape)
        self._rows, self._metric = self._repeated(level.stencil, planes, len(self._probing_vectors))

        rows, columns = self._pattern(fields, indices)
        self._reach = int((columns - rows).max())
        self._upper = aligned_zeros(band.shape(len(entries), self._reach))
        self._per_pivot, length = np.zeros(len(entries)), self._upper.shape[1]
        self._work, self._entries = aligned_zeros((len(entries) + length,)), entries.astype(np.uint32)
        self._sources = (starts[columns] + entries[rows]).astype(np.uint32)
        self._targets = (rows * length + columns).astype(np.uint32)

    def _unknowns(self) -> tuple[Array, Array]:
        """Return the unknowns' fields and their indices, as (axis, unknown), in the order of the matrix."""
        layout, d = self._level.layout, self._level.layout.dimension
        found = []
        for field in range(d + 2):
            free = np.ones(layout.grid.shape, bool)
            if field < d:
                real = [axis.real(a == field) for a, axis in enumerate(layout.axes)]
                free = layout.expand(self._level.column(stencil.FREE + field), real) > 0
            found.append(np.array(np.nonzero(free)) + 1)
        fields, indices = np.repeat(np.arange(d + 2), [f.shape[1] for f in found]), np.hstack(found)
        cells = indices - (np.arange(d)[:, None] == fields)
        order = np.lexsort((fields, *cells[np.argsort(layout.grid.shape, kind="stable")]))
        return fields[order], indices[:, order]

    def _pattern(self, fields: Array, indices: Array) -> tuple[Array, Array]:
        """Return the rows and columns of the entries on and above the diagonal."""
        d = len(indices)
        numbers = np.full((d + 2, *(indices.max(axis=1) + 2)), -1)
        places = np.ravel_multi_index((fields, *indices), numbers.shape)
        numbers.flat[places] = np.arange(len(fields))
        strides, rows, columns = np.array(numbers.strides) // numbers.itemsize, [], []
        for field in range(d + 2):
            moves = [(other - field, *step) for other in range(d + 2) for step in _steps(d, field, other)]
            own = np.flatnonzero(fields == field)[:, None]
            others = numbers.reshape(-1)[places[own] + np.array(moves) @ strides]
            rows.append(np.broadcast_to(own, others.shape)[others >= own])
            columns.append(others[others >= own])
        return np.concatenate(rows), np.concatenate(columns)

    @staticmethod
    def _repeated(s: stencil.Stencil, planes: int, total: int) -> tuple[Array, Array]:
        """Return the stencil's rows and metric, with those along x repeated for each probing vector."""
        if s.axes.ndim == 1:
            return np.repeat(s.rows[:, 1:2], total, axis=1), s.metric
        rows = np.zeros((2, max(total, s.rows.shape[1])), s.rows.dtype)
        metric = aligned_zeros((*s.metric.shape[:2], s.metric.shape[2] + -(-total // WIDTH) * WIDTH))
        for new, old in (rows, s.rows), (metric, s.metric):
            new[..., : old.shape[-1]] = old
            new[0, ..., :total] = np.tile(old[0, ..., :planes], total // planes)
        return rows, metric

    def factorise(self) -> None:
        """Probe and factorise the matrix, for the level's present step and materials."""
        repeated = self._level.stencil._replace(rows=self._rows, metric=self._metric)
        operator.residual(repeated, self._probing_vectors, self._zero, self._images, 1)
        band.factorise(
            self._images.reshape(-1), self._sources, self._targets, self._reach, self._upper, self._per_pivot
        )

    def solve(self, b: Array, x: Array) -> None:
        """Write the solution into the unknowns of x, and leave its other entries as they are."""
        band.solve(
            self._upper, self._per_pivot, self._reach, self._entries, b.reshape(-1), x.reshape(-1), self._work
        )
