"""The staggered discretization as sparse matrices, for the direct solver and the other smoothers.

The matrix is the second derivative of the energy, `left' diag(weights) right`, where each row of `left` and
`right` is a strain or a pressure at one point. Only the weights depend on the step. The equations are those
of `staggered.system`.
"""

import itertools
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
import scipy.sparse as sp

from consol.arrays import Array, along, at, outer
from consol.discretization.sparse_level import PointValues, SparseLevel
from consol.discretization.staggered.levels.coefficients import LevelCoefficients
from consol.discretization.staggered.levels.transfers import Factors
from consol.kernels.staggered import stencil

LinearForm = list[tuple[Array, Array]]
"""A strain or a pressure at some points, as a sum of terms: unknowns' numbers (-1 if held) and factors."""

_NEARLY_FREE = 1e-6


class Assembly:
    """The matrices of one level, which must be whole on this process."""

    def __init__(self, level: LevelCoefficients) -> None:
        self.level, self.layout = level, level.layout
        layout, d = level.layout, level.layout.dimension
        self._numbers = np.full(layout.shape, -1)
        flat = np.arange(self._numbers.size).reshape(layout.shape)
        entries, positions, self._free = [], [], []
        for field in range(d + 2):
            free = (
                self._values(stencil.FREE + field, field) > 0
                if field < d
                else np.ones(layout.grid.shape, bool)
            )
            entries.append(layout.view(flat, field)[layout.mine(field)][free])
            positions.append(2 * np.argwhere(free) + (np.arange(d) != field))
            self._free.append(np.flatnonzero(free))
        self.entries, self._position = np.concatenate(entries), np.concatenate(positions)
        self._field = np.repeat(np.arange(d + 2), [len(numbers) for numbers in entries])
        self._numbers.flat[self.entries] = np.arange(len(self.entries))
        self._left, self._right = self._quantities()

    def _values(self, column: int, *face_axes: int) -> Array:
        real = [axis.real(a in face_axes) for a, axis in enumerate(self.layout.axes)]
        return self.layout.expand(self.level.column(column), real)

    def _lengths(self, axis: int, on_faces: bool) -> Array:
        line = self.layout.axes[axis]
        return (line.spans if on_faces else line.widths)[line.real(on_faces)] / self.level.units.length

    def _volumes(self, *face_axes: int) -> Array:
        axes = enumerate(self.layout.axes)
        return (
            outer(line.measures(a in face_axes)[line.real(a in face_axes)] for a, line in axes)
            / self.level.units.volume
        )

    def _flow_volumes(self, axis: int) -> Array:
        lines = self.layout.axes
        factors = [line.measures(False)[line.real(False)] for line in lines]
        factors[axis] = (lines[axis].spans * lines[axis].flow_girths)[lines[axis].real(True)]
        return outer(factors) / self.level.units.volume

    def _hoop_strain(self) -> LinearForm:
        radial = self.layout.axes[0]
        factor = along(self.level.units.length / (2 * radial.centres[radial.real(False)]), 0, 2)
        return [(numbers, factor) for numbers, _ in self._derivative(0, 0)]

    def _derivative(self, field: int, axis: int, *face_axes: int) -> LinearForm:
        """Return a field's derivative along an axis, at points that lie on faces along `face_axes`."""
        on_faces = axis in face_axes
        index = [line.local(line.real(a in face_axes)) for a, line in enumerate(self.layout.axes)]
        index[axis] = slice(1 - on_faces, self.layout.axes[axis].cells + 2)
        numbers = self.layout.view(self._numbers, field)[tuple(index)]
        factor = along(1 / self._lengths(axis, on_faces), axis, numbers.ndim)
        return [(numbers[at(axis, slice(1, None))], factor), (numbers[at(axis, slice(-1))], -factor)]

    def _quantities(self) -> tuple[Any, Any]:
        """Return the matrices `left'` and `right`, with the quantities in the order of `_weights`."""
        d, cells = self.layout.dimension, self.layout.mine(-1)
        xi, p = ([(self.layout.view(self._numbers, field)[cells], np.ones(1))] for field in (d, d + 1))
        stretches = [self._derivative(a, a) for a in range(d)]
        stretches += [self._hoop_strain()] if self.layout.grid.axisymmetric else []
        dilatation = [term for stretch in stretches for term in stretch]
        shears = [self._derivative(a, b, a, b) + self._derivative(b, a, a, b) for a, b in self._pairs]
        excess = [*xi, (p[0][0], -self._values(stencil.BIOT))]
        squares = [
            *stretches,
            *shears,
            dilatation,
            excess,
            p,
            *(self._derivative(d + 1, a, a) for a in range(d)),
        ]
        return self._stack([*squares, dilatation, xi]).T.tocsr(), self._stack([*squares, xi, dilatation])

    @property
    def _pairs(self) -> list[tuple[int, int]]:
        return list(itertools.combinations(range(self.layout.dimension), 2))

    def _stack(self, quantities: Sequence[LinearForm]) -> Any:
        rows, columns, factors, count = [], [], [], 0
        for quantity in quantities:
            for numbers, factor in quantity:
                free = numbers >= 0
                rows.append(count + np.flatnonzero(free))
                columns.append(numbers[free])
                factors.append(np.broadcast_to(factor, numbers.shape)[free])
            count += quantity[0][0].size
        where = np.concatenate(rows), np.concatenate(columns)
        return sp.csr_array((np.concatenate(factors), where), shape=(count, len(self.entries)))

    def _weights(self, values: PointValues, with_remainder: bool) -> Array:
        d, step, volume = self.layout.dimension, self.level.stencil.step, values.volume
        normal_strains = d + 1 if self.layout.grid.axisymmetric else d
        weights = [
            *[2 * values.shear_modulus * volume] * normal_strains,
            *(self._values(stencil.EDGE_MU + a + b - 1, a, b) * self._volumes(a, b) for a, b in self._pairs),
            self._values(stencil.REMAINDER).ravel() * volume * with_remainder,
            -volume / values.lame_lambda,
            -volume * values.storage,
            *(-step * self._values(stencil.MOBILITY + a, a) * self._flow_volumes(a) for a in range(d)),
            -volume,
            -volume,
        ]
        return np.concatenate([weight.ravel() for weight in weights])

    def _point_values(self) -> PointValues:
        d, step, shape = self.layout.dimension, self.level.stencil.step, self.layout.grid.shape
        faces = [self._values(stencil.MOBILITY + a, a) for a in range(d)]
        return PointValues(
            volume=self._volumes().ravel(),
            widths=tuple(
                np.broadcast_to(along(self._lengths(a, False), a, d), shape).ravel() for a in range(d)
            ),
            shear_modulus=self._values(stencil.TWO_MU).ravel() / 2,
            lame_lambda=1 / self._values(stencil.COMPLIANCE).ravel(),
            flow=tuple(
                step * (k[at(a, slice(1, None))] + k[at(a, slice(-1))]).ravel() / 2
                for a, k in enumerate(faces)
            ),
            biot_coefficient=self._values(stencil.BIOT).ravel(),
            storage=(self._values(stencil.STORAGE) + step * self._values(stencil.DRAINS)).ravel(),
        )

    def _null_vector(self, matrix: Any, values: PointValues) -> Array | None:
        """Return the constant pressure if the matrix is singular for it, or None.

        Under a held plate it is enough that next to nothing resists the constant, since the plate's force
        then sets it.
        """
        if not self.level.confined or not values.biot_coefficient.all():
            return None
        cells = len(values.volume)
        null = np.r_[np.zeros(len(self.entries) - 2 * cells), np.ones(cells), 1 / values.biot_coefficient]
        if any(load.rigid for load in self.level.problem.loads):
            compliance = min(-null @ (matrix @ null), np.sum(values.volume / values.lame_lambda))
            return null if compliance < _NEARLY_FREE * np.sum(values.volume / values.shear_modulus) else None
        is_free = not values.storage.any() and np.all(np.abs(matrix @ null) <= 1e-13 * (abs(matrix) @ null))
        return null if is_free else None

    def sparse_level(self, with_remainder: bool = False) -> SparseLevel:
        """Return the system of the present step.

        `with_remainder` adds the part of lambda that the total pressure does not carry; see
        `units.carried_lambda`. A cycle does without it.
        """
        values = self._point_values()
        weighted = self._right.copy()
        weighted.data *= np.repeat(self._weights(values, with_remainder), np.diff(weighted.indptr))
        matrix = self._left @ weighted
        matrix.sort_indices()
        cells, scales = len(values.volume), np.abs(matrix.diagonal())
        coupling = values.biot_coefficient**2 * values.volume
        flow = np.maximum(scales[-cells:] - coupling / values.lame_lambda, 0)
        scales[-cells:] = flow + coupling / (values.lame_lambda + 2 * values.shear_modulus)
        scales[-2 * cells : -cells] += values.volume / (2 * values.shear_modulus)
        return SparseLevel(
            layout="staggered",
            matrix=matrix,
            lines=tuple(lines / self.level.units.length for lines in self.layout.grid.lines),
            field=self._field,
            position=self._position,
            weights=scales**-0.5,
            entries=self.entries,
            values=values,
            null_vector=self._null_vector(matrix, values),
        )

    def transfer_from(self, source: Assembly, factors: Factors) -> Any:
        """Return the transfer from another level to this one, as Kronecker products of its 1D factors."""
        blocks = []
        for field, by_axis in enumerate(factors):
            matrices = []
            for a, (factor, into, out_of) in enumerate(
                zip(by_axis, self.layout.axes, source.layout.axes, strict=True)
            ):
                real = into.local(into.real(a == field)), out_of.local(out_of.real(a == field))
                matrices.append(factor.matrix(into.size, out_of.size)[real])
            whole = reduce(lambda a, b: sp.kron(a, b, format="csr"), matrices)
            blocks.append(whole[self._free[field]][:, source._free[field]])
        matrix = sp.block_diag(blocks, format="csr")
        matrix.eliminate_zeros()
        return matrix
